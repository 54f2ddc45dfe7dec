"""Revising a feed on a Dask cluster. All that a worker needs travels with its tasks, so no disk is shared."""

import pickle
import queue
import tempfile
import time
import uuid
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from distributed import Client, Future, KilledWorker, get_worker, worker_client
from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect_dask import DaskTaskRunner

from flows.nightly.tasks import Sealed, Tasks
from optimizer.scratch import scratch_folder
from optimizer.search.workers import Job, TaskQueue
from pipeline.errors import InputError, SyncbusError
from pipeline.gtfs.writer import write_zip
from pipeline.jobs.baseline import Baseline, build_baseline
from pipeline.jobs.next_version import revise
from pipeline.jobs.nightly import Reviser
from pipeline.observations.files import observed_files
from pipeline.publishing.candidate import Candidate, Order
from pipeline.settings.loading import relocated
from pipeline.stages import watched_by
from pipeline.tables.decoding import read_bytes
from pipeline.tables.limits import MOST_BYTES
from pipeline.tables.maps import side_files
from pipeline.tables.urls import source_name
from pipeline.version import VERSION

WAIT_FOR_WORKERS_SECONDS = 600
POLL_SECONDS = 5

Packed = dict[Path, dict[Path, bytes]]
"""For each path of `data.observed`, and each other with files beside it that belong to it, those files by
their places from that path's parent."""


class DaskWorkers:
    """Runs agents as Dask tasks. If a worker dies, Dask runs its tasks again elsewhere, with the same results."""

    def __init__(self, client: Client) -> None:
        self.client = client

    @contextmanager
    def sharing(self, job: Job, shared: Any) -> Iterator[TaskQueue]:
        done: queue.SimpleQueue[Future] = queue.SimpleQueue()
        running: dict[Future, int] = {}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # A task's result and not scattered data, which Dask could not make again after losing it.
            problem = self.client.submit(bytes, pickle.dumps(shared), key=f"problem-{uuid.uuid4()}")

        def start(key: int, task: Any) -> None:
            future = self.client.submit(_run, job, problem, pickle.dumps(task), key=f"agent-{uuid.uuid4()}")
            running[future] = key
            future.add_done_callback(done.put)

        def wait() -> tuple[int, Any]:
            _stop_if_abandoned()
            future = done.get()
            try:
                return running.pop(future), future.result()
            except KilledWorker:
                raise SyncbusError("Dask workers keep dying in the search; they may be short of memory") from None

        try:
            yield TaskQueue(start, wait)
        finally:
            self.client.cancel([problem, *running])


def _revise_on_worker(order: Order, observed: Packed, version: str) -> Candidate:
    """To be called within a Dask task. `version` is the release of Syncbus that sent the order."""
    if version != VERSION:
        raise SyncbusError(f"a Dask worker has Syncbus {VERSION} and not {version}; install the same release on all")
    baseline = _baseline(order, observed)
    with worker_client() as client:
        return revise(order, baseline, DaskWorkers(client))


def _run(job: Job, shared: bytes, task: bytes) -> Any:
    # Unpickled here, so that each task has writable arrays of its own: Dask hands out shared, read-only ones.
    return job(pickle.loads(shared), pickle.loads(task))


def _stop_if_abandoned() -> None:
    """Dask cannot interrupt a task, so the feed's task looks for itself whether its run was cancelled."""
    try:
        worker = get_worker()
    except ValueError:
        return
    task = worker.state.tasks.get(worker.get_current_task())
    if task is None or task.state in ("cancelled", "released", "forgotten"):
        raise SyncbusError("the run was cancelled")


def _packed(order: Order) -> Packed:
    data = order.entry.settings.data
    found = {path: observed_files(path) for path in data.observed}
    for path in (data.boardings, data.fare_taps):
        if path and (beside := observed_files(path)[1:]):
            found.setdefault(path, beside)
    if data.areas and (beside := side_files(data.areas)):
        found[data.areas] = beside
    return {
        path: {file.relative_to(path.parent): read_bytes(file, MOST_BYTES) for file in files}
        for path, files in found.items()
    }


def _baseline(order: Order, observed: Packed) -> Baseline:
    """The files that the settings name are read from copies here, but results and errors name the user's own."""
    inputs, settings = order.inputs, order.entry.settings
    with scratch_folder() as scratch:
        files = {path: _place(scratch, path.name) for path in (*inputs.files, *observed)}
        feeds = {source: _place(scratch, Path(feed.name).name) for source, feed in inputs.others.items()}
        for path, content in inputs.files.items():
            files[path].write_bytes(content)
        for path, contents in observed.items():
            for name, content in contents.items():
                (files[path].parent / name).parent.mkdir(parents=True, exist_ok=True)
                (files[path].parent / name).write_bytes(content)
            if not contents:
                files[path].mkdir()
        for source, copy in feeds.items():
            write_zip(inputs.others[source], copy)
        here = relocated(settings, files.__getitem__, lambda source: str(feeds[source]))
        try:
            return build_baseline(inputs.feed, here, order.in_force, order.today, order.standing)
        except InputError as error:
            message = str(error)
            for own, copy in ({str(path): copy for path, copy in files.items()} | feeds).items():
                message = message.replace(str(copy), source_name(own))
            raise InputError(message) from None


def _place(scratch: Path, name: str) -> Path:
    return Path(tempfile.mkdtemp(dir=scratch), name or "feed")


@task(name="revise", task_run_name="{feed}: revise", cache_policy=NO_CACHE, persist_result=False)
def revise_feed(feed: str, order: Sealed[tuple[Order, Packed]], version: str) -> Sealed[Candidate]:
    with watched_by(Tasks(feed)):
        return Sealed(_revise_on_worker(*order.value, version))


@contextmanager
def cluster_reviser(address: str) -> Iterator[Reviser]:
    """A cluster that is down fails the feeds that need a search, and the rest of each feed's night goes on."""
    with DaskTaskRunner(address=address) as runner:
        try:
            client, fault = runner.client, None
        except (OSError, ValueError) as error:
            fault = f"cannot use the Dask scheduler at {address}: {error}"

        def reviser(order: Order) -> Candidate:
            if fault:
                raise SyncbusError(fault)
            parameters = {"feed": order.entry.name, "order": Sealed((order, _packed(order))), "version": VERSION}
            try:
                state = _result(client, runner.submit(revise_feed, parameters).wrapped_future)
            except KilledWorker:
                raise SyncbusError("Dask workers keep dying on this feed; they may be short of memory") from None
            except CancelledError:
                raise SyncbusError("the work on Dask was cancelled, or its scheduler was lost") from None
            return state.result().value

        yield reviser


def _result(client: Client, future: Future) -> Any:
    """Dask would keep a task for ever, in the hope of a worker."""
    last_seen = time.monotonic()
    while time.monotonic() - last_seen < WAIT_FOR_WORKERS_SECONDS:
        with suppress(TimeoutError):
            return future.result(timeout=POLL_SECONDS)
        with suppress(OSError):
            last_seen = time.monotonic() if client.nthreads() else last_seen
    with suppress(OSError):
        future.cancel()
    raise SyncbusError(f"the Dask cluster has had no worker for {WAIT_FOR_WORKERS_SECONDS / 60:g} minutes; start one")
