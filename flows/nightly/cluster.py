"""Sending each feed's revision to a Dask cluster, as a Prefect task."""

from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager

from distributed import KilledWorker
from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect_dask import DaskTaskRunner

from flows.nightly.dask_workers import revise_on_worker
from flows.nightly.tasks import Sealed, Tasks
from pipeline.errors import SyncbusError
from pipeline.jobs.nightly import Reviser
from pipeline.publishing.candidate import Candidate, Order
from pipeline.stages import watched_by
from pipeline.version import VERSION

WAIT_FOR_WORKERS_SECONDS = 600


@task(name="revise", task_run_name="{feed}: revise", cache_policy=NO_CACHE, persist_result=False)
def revise_feed(feed: str, order: Sealed[Order], version: str) -> Sealed[Candidate]:
    with watched_by(Tasks(feed)):
        return Sealed(revise_on_worker(order.value, version))


@contextmanager
def cluster_reviser(address: str) -> Iterator[Reviser]:
    with DaskTaskRunner(address=address) as runner:
        try:
            runner.client.wait_for_workers(1, timeout=WAIT_FOR_WORKERS_SECONDS)
        except (OSError, ValueError) as error:
            raise SyncbusError(f"cannot use the Dask scheduler at {address}: {error}") from None

        def reviser(order: Order) -> Candidate:
            parameters = {"feed": order.entry.name, "order": Sealed(order), "version": VERSION}
            try:
                state = runner.submit(revise_feed, parameters).wrapped_future.result()
            except KilledWorker:
                raise SyncbusError("Dask workers keep dying on this feed; they may be short of memory") from None
            except CancelledError:
                raise SyncbusError("the work on Dask was cancelled, or its scheduler was lost") from None
            return state.result().value

        yield reviser
