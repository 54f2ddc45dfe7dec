"""A Prefect server of our own, on loopback, that never outlives the process that started it."""

import multiprocessing
import os
import signal
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

import uvicorn
from prefect.client.orchestration import get_client

from pipeline.errors import InputError, SyncbusError

HOST = "127.0.0.1"
START_SECONDS = 300
STOP_SECONDS = 30


def api_url(port: int) -> str:
    return f"http://{HOST}:{port}/api"


def server_answers() -> bool:
    """Whether the server that Prefect's present settings name is up."""
    with get_client(sync_client=True) as client:
        return client.api_healthcheck() is None


@contextmanager
def own_server(port: int) -> Iterator[multiprocessing.process.BaseProcess]:
    """Prefect's present settings must name `api_url(port)`."""
    _check_port(port)
    process = multiprocessing.get_context("spawn").Process(target=_run_server, args=(port,))
    process.start()
    try:
        deadline = time.monotonic() + START_SECONDS
        while not server_answers():
            process.join(0.5)
            if not process.is_alive() or time.monotonic() > deadline:
                raise SyncbusError("the Prefect server did not start")
        yield process
    finally:
        process.terminate()
        process.join(STOP_SECONDS)
        process.kill()
        process.join()


def _check_port(port: int) -> None:
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        remedy = f"choose another with --port, or join a Prefect server there with PREFECT_API_URL={api_url(port)}"
        raise InputError(f"cannot listen on port {port}: {os.strerror(error.errno or 0).lower()}; {remedy}") from None


class _Server(uvicorn.Server):
    """It outlasts Ctrl-C, which Windows sends to every process, to record that the runs were cancelled."""

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        if sig != signal.SIGINT:
            super().handle_exit(sig, frame)


def _run_server(port: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "setsid"):
        os.setsid()
    threading.Thread(target=_end_with_parent, daemon=True).start()

    from prefect.server.api.server import create_app

    app = create_app(final=True)
    _Server(uvicorn.Config(app, host=HOST, port=port, log_level="warning", timeout_graceful_shutdown=5)).run()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        signal.raise_signal(signal.SIGTERM)
        time.sleep(STOP_SECONDS)
        os._exit(1)
