"""A web server on loopback that answers as a test tells it to."""

import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace


class Site(ThreadingHTTPServer):
    """Gives its `answers` in turn, and the last one again and again. `requests` holds what it was asked."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.answers, self.requests = [], []
        self.dripped_to_the_end = False
        self.url = f"http://127.0.0.1:{self.server_port}/gtfs.zip"

    def handle_error(self, request, client_address):
        """Clients hang up on purpose."""


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        body = self.rfile.read(int(self.headers.get("content-length", 0)))
        self.server.requests.append(SimpleNamespace(path=self.path, headers=self.headers, body=body))
        answers = self.server.answers
        (answers.pop(0) if len(answers) > 1 else answers[0])(self)

    do_POST = do_GET

    def log_message(self, *arguments):
        pass


def answer(body=b"", status=200, **headers):
    """Without a `content_length`, the end of the connection ends the body."""

    def send(handler):
        unchanged = "etag" in headers and handler.headers["if-none-match"] == headers["etag"]
        handler.send_response(304 if unchanged else status)
        for name, value in headers.items():
            handler.send_header(name.replace("_", "-"), str(value))
        handler.end_headers()
        handler.wfile.write(b"" if unchanged else body)

    return send


def dripping(opening):
    """An answer that goes on a byte at a time until the client hangs up, or else for some seconds."""

    def send(handler):
        handler.wfile.write(opening)
        for _ in range(1000):
            threading.Event().wait(0.01)
            handler.wfile.write(b"x")
        handler.server.dripped_to_the_end = True

    return send


@contextmanager
def web_site():
    with Site() as site:
        threading.Thread(target=site.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield site
        finally:
            site.shutdown()
