"""Serving one folder's workbench on loopback, until the user stops it."""

import secrets
import socket
import threading
import webbrowser
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import uvicorn
from filelock import FileLock, Timeout

from flows.showing import show
from flows.workbench.app import workbench_app
from pipeline.errors import InputError
from pipeline.workbench.folder import OWN, WorkFolder
from pipeline.workbench.session import Session

LOOPBACK = "127.0.0.1"


def serve_workbench(source: str | None, folder: Path, config: Path | None, port: int, opens_browser: bool) -> None:
    """Port 0 is any free one."""
    with _only_user_of(folder), _listening(port) as listener:
        session = Session(WorkFolder(folder, config), source)
        token, key = secrets.token_urlsafe(24), secrets.token_urlsafe(24) if opens_browser else ""
        home = f"http://{LOOPBACK}:{listener.getsockname()[1]}"
        show(f"The workbench is at {home}/{token}/", f"Each change is saved at once in {folder}. Ctrl-C stops it.")
        if opens_browser:
            threading.Thread(target=webbrowser.open, args=(f"{home}/{key}",), daemon=True).start()
        app = workbench_app(session, token, key)
        options = uvicorn.Config(app, log_level="warning", lifespan="off", ws="none", timeout_graceful_shutdown=2)
        try:
            with suppress(KeyboardInterrupt):
                uvicorn.Server(options).run([listener])
        finally:
            session.cancel()


@contextmanager
def _only_user_of(folder: Path) -> Iterator[None]:
    (folder / OWN).mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / OWN / "lock", timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(
            f"{folder} is open in another workbench; use that one, or name another with --folder"
        ) from None
    try:
        yield
    finally:
        lock.release()


def _listening(port: int) -> socket.socket:
    try:
        listener = socket.create_server((LOOPBACK, port))
    except (OSError, OverflowError):
        raise InputError(f"cannot listen on port {port}; name another with --port, or leave that out") from None
    # Connections inherit this. Without it, a short answer waits for the browser to acknowledge its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
