"""Serving the flows `optimize-feed` and `collect-delays`, until Ctrl-C or SIGTERM."""

import asyncio
import multiprocessing.connection
import signal
import threading
from contextlib import ExitStack, suppress
from datetime import timedelta
from multiprocessing.process import BaseProcess

from prefect import Flow, get_client
from prefect.exceptions import ObjectNotFound
from prefect.runner import Runner
from prefect.schedules import Cron, Interval, Schedule
from prefect.settings import get_current_settings
from prefect.types.entrypoint import EntrypointType

from flows.nightly.collect_delays import RUN_MINUTES, collect_delays
from flows.nightly.server import api_url, own_server, server_answers
from flows.showing import show
from pipeline.errors import InputError, SyncbusError
from pipeline.publishing.config import FEEDS_FILE, FeedsFile, entry_of

DEFAULT_PORT = 4200
POLL_SECONDS = 3


def serve(flow: Flow, listed: FeedsFile, port: int | None, deployment: str) -> None:
    """Join the server in PREFECT_API_URL. Start one if there is none, or if it is silent and a port is given."""
    schedule = _schedule(listed)
    for name in listed.names():
        try:
            entry_of(listed, name)
        except InputError as error:
            show(f"Warning: {error}")
    with ExitStack() as stack:
        url, server = get_current_settings().api.url, None
        if not url or not server_answers():
            if url and port is None:
                raise SyncbusError(f"no Prefect server answers at {url}; start it, or give --port to start one here")
            url = api_url(port := port or DEFAULT_PORT)
            server = stack.enter_context(own_server(port))
        runner = Runner("syncbus", query_seconds=POLL_SECONDS, pause_on_shutdown=False)
        runner.add_flow(flow, deployment, schedule=schedule, paused=False, entrypoint_type=EntrypointType.MODULE_PATH)
        _add_collection(runner, listed, deployment)
        _greet(listed, f"{flow.name}/{deployment}", url, own=server is not None)
        _run(runner, server)


def _add_collection(runner: Runner, listed: FeedsFile, nightly: str) -> None:
    """Its first run starts at once. With nothing to collect, a schedule that an earlier `serve` left is paused."""
    name = collect_delays.name if nightly == "nightly" else f"{collect_delays.name}-{nightly}"
    with get_client(sync_client=True) as client:
        if not listed.realtime_names():
            with suppress(ObjectNotFound):
                client.pause_deployment(client.read_deployment_by_name(f"{collect_delays.name}/{name}").id)
            return
        schedule = Interval(timedelta(minutes=RUN_MINUTES), slug="continuous")
        added = runner.add_flow(
            collect_delays, name, schedule=schedule, paused=False, entrypoint_type=EntrypointType.MODULE_PATH
        )
        client.create_flow_run_from_deployment(added)  # type: ignore[arg-type]
    print(f"Serving {collect_delays.name}/{name} for {', '.join(listed.realtime_names())}, all day.", flush=True)


def _schedule(listed: FeedsFile) -> Schedule:
    try:
        return Cron(listed.cron, timezone=listed.timezone, slug="nightly")
    except ValueError:
        raise InputError(f'{FEEDS_FILE}: cron "{listed.cron}" is not a cron time; write it as "0 3 * * *"') from None


def _greet(listed: FeedsFile, deployment: str, url: str, own: bool) -> None:
    ui = url.removesuffix("/api") if own else get_current_settings().ui_url
    lines = [
        f'Serving {deployment} for {", ".join(listed.names())}, at "{listed.cron}" ({listed.timezone}).',
        f"The UI:      {ui}",
        f"Run it now:  PREFECT_API_URL={url} prefect deployment run {deployment} --watch",
        "Stop with Ctrl-C.",
    ]
    print("\n".join(lines), flush=True)


def _run(runner: Runner, server: BaseProcess | None) -> None:
    """Without its server no schedule fires, so the command then fails, for systemd to start it again."""
    stopped, lost = threading.Event(), threading.Event()

    def watch(sentinel: int) -> None:
        multiprocessing.connection.wait([sentinel])
        if not stopped.is_set():
            lost.set()
            signal.raise_signal(signal.SIGTERM)

    if server:
        threading.Thread(target=watch, args=(server.sentinel,), daemon=True).start()
    # Not os.kill, which on Windows ends the process without calling its handler.
    signal.signal(signal.SIGINT, lambda *_: signal.raise_signal(signal.SIGTERM))
    try:
        asyncio.run(runner.start())
    finally:
        stopped.set()
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)
        if lost.is_set():
            raise SyncbusError("the Prefect server ended unexpectedly")
