"""A server on loopback answers its own pages and local programs, and no other page."""

import asyncio

import pytest

from flows.local_only import local_only

OWN = {"host": "127.0.0.1:4200"}


def sent_to(kind, headers, method="GET"):
    """The first message of the answer. The app behind the guard says "served"."""
    sent = []

    async def app(scope, receive, send):
        await send({"type": "served"})

    async def send(message):
        sent.append(message)

    pairs = [(name.encode(), value.encode()) for name, value in headers.items()]
    asyncio.run(local_only(app)({"type": kind, "method": method, "headers": pairs}, None, send))
    return sent[0]


@pytest.mark.parametrize(
    "headers",
    [
        OWN,
        OWN | {"origin": "http://127.0.0.1:4200", "sec-fetch-site": "same-origin"},
        {"host": "localhost:9000", "origin": "http://localhost:9000"},
        OWN | {"sec-fetch-site": "cross-site", "sec-fetch-dest": "document"},
    ],
)
def test_programs_own_pages_tunnels_and_links_are_served(headers):
    assert sent_to("http", headers) == {"type": "served"}


@pytest.mark.parametrize(
    "headers",
    [
        {},
        {"host": "example.org:4200", "origin": "http://example.org:4200"},
        {"host": "localhost.example.org"},
        OWN | {"origin": "https://example.org"},
        OWN | {"origin": "http://127.0.0.1:8000"},
        OWN | {"origin": "null"},
        OWN | {"sec-fetch-site": "cross-site", "sec-fetch-dest": "iframe"},
        OWN | {"sec-fetch-site": "same-site", "sec-fetch-dest": "image"},
    ],
)
def test_other_names_and_other_pages_are_refused(headers):
    assert sent_to("http", headers)["status"] == 403
    assert sent_to("websocket", headers)["type"] == "websocket.close"
