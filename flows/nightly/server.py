"""A Prefect server of our own, on loopback, that never outlives the process that started it."""

import gc
import logging
import multiprocessing
import os
import signal
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

import sqlalchemy
import uvicorn
from prefect.client.orchestration import get_client
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import PREFECT_API_URL, PREFECT_UI_API_URL, get_current_settings, temporary_settings

from flows.local_only import local_only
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
def some_server(meanwhile: Callable[[], object]) -> Iterator[None]:
    """The server that Prefect's settings name, or else a temporary one. Prefect's own would answer any web page."""
    if get_current_settings().api.url:
        yield
        return
    with socket.create_server((HOST, 0)) as listener:
        port = listener.getsockname()[1]
    # A temporary server has no UI.
    logging.getLogger("prefect.flow_runs").addFilter(lambda record: not record.getMessage().startswith("View at "))
    with own_server(port, is_temporary=True, meanwhile=meanwhile):
        try:
            yield
        finally:
            for worker in (APILogWorker, EventsWorker):
                worker.drain_all(timeout=STOP_SECONDS)


@contextmanager
def own_server(
    port: int, is_temporary: bool = False, meanwhile: Callable[[], object] = lambda: None
) -> Iterator[multiprocessing.process.BaseProcess]:
    """Prefect's settings name it. A temporary one has no UI, and fires no schedule.

    It takes seconds to start, so this process does something else `meanwhile`.
    """
    _check_port(port)
    # The environment is for the processes that start from here, and the settings are for this one.
    os.environ.update({PREFECT_API_URL.name: api_url(port), PREFECT_UI_API_URL.name: "/api"})
    process = multiprocessing.get_context("spawn").Process(target=_run_server, args=(port, is_temporary))
    process.start()
    try:
        with temporary_settings({PREFECT_API_URL: api_url(port)}):
            meanwhile()
            deadline = time.monotonic() + START_SECONDS
            while not server_answers():
                process.join(0.1)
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


def _run_server(port: int, is_temporary: bool) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "setsid"):
        os.setsid()
    threading.Thread(target=_end_with_parent, daemon=True).start()
    gc.set_threshold(100_000)  # Imports make many objects and free few.

    from prefect.server.api.server import create_app

    if not is_temporary:
        sqlalchemy.event.listen(sqlalchemy.Engine, "connect", _leave_no_traces)
    app = local_only(create_app(ephemeral=is_temporary, final=True))
    _Server(uvicorn.Config(app, host=HOST, port=port, log_level="warning", timeout_graceful_shutdown=5)).run()


def _leave_no_traces(connection: Any, _: object) -> None:
    """A run overwrites a key in its parameters, which SQLite would keep in its free pages and its log."""
    if "sqlite" in type(connection).__module__:
        cursor = connection.cursor()
        for pragma in ("secure_delete = ON", "wal_autocheckpoint = 1", "journal_size_limit = 0"):
            cursor.execute(f"PRAGMA {pragma}")
        cursor.close()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        signal.raise_signal(signal.SIGTERM)
        time.sleep(STOP_SECONDS)
        os._exit(1)
