"""An HTTP client with a limit on its whole time. httpx limits each read alone, which an answer that drips escapes."""

import socket
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import httpx

from pipeline.gtfs.api_keys import requests_unlogged
from pipeline.version import VERSION

SILENCE_SECONDS = 60


@contextmanager
def timed_client(seconds: float) -> Iterator[httpx.Client]:
    """When the time is up its connections are cut, and whatever that leads to ends as an httpx.TimeoutException."""
    connections: list[socket.socket] = []
    is_up = threading.Event()

    def cut() -> None:
        is_up.set()
        for connection in connections:
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def trace(event: str, details: dict[str, Any]) -> None:
        if event.endswith("connect_tcp.complete"):
            # A copy, since TLS takes the original over.
            connections.append(opened.enter_context(details["return_value"].get_extra_info("socket").dup()))
            if is_up.is_set():
                cut()

    client = httpx.Client(
        headers={"user-agent": f"syncbus/{VERSION}"},
        timeout=min(seconds, SILENCE_SECONDS),
        event_hooks={"request": [lambda request: request.extensions.update(trace=trace)]},
    )
    timer = threading.Timer(min(seconds, threading.TIMEOUT_MAX), cut)
    timer.daemon = True
    with ExitStack() as opened, client, requests_unlogged():
        timer.start()
        try:
            yield client
        except Exception:
            if not is_up.is_set():
                raise
        finally:
            timer.cancel()
    if is_up.is_set():
        raise httpx.TimeoutException(f"it took longer than {seconds:g} s")
