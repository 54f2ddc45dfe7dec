"""The flow's work on the feeds of `feeds/feeds.toml`: run each, show its result, and sum the night up."""

import contextvars
import logging
import queue
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib.util import find_spec

from prefect import get_run_logger
from prefect.blocks.system import Secret
from prefect.states import Completed, State

from flows.faults import FORESEEN
from flows.nightly.tasks import Tasks, cause, failure, show_result
from pipeline.errors import InputError, SyncbusError
from pipeline.export.decision_lines import decision_lines
from pipeline.export.hold_lines import hold_lines
from pipeline.export.rider_lines import gain_lines
from pipeline.export.terminal import proposal_lines, warning_lines
from pipeline.jobs.nightly import NightResult, Reviser, revise_here, run_feed
from pipeline.printable import printable
from pipeline.publishing.config import FeedsFile, entry_of, read_feeds_file
from pipeline.stages import watched_by


def run_listed(chosen: str | None) -> State:
    listed = read_feeds_file()
    names = listed.names(chosen)
    with logs_forwarded():
        if listed.dask_scheduler is None:
            outcomes = [_run(listed, revise_here, name) for name in names]
        else:
            outcomes = _run_on_cluster(listed, listed.dask_scheduler, names)
    if failed := [outcome for outcome in outcomes if outcome.error]:
        return failure(SyncbusError("; ".join(f"{outcome.name}: {outcome.message}" for outcome in failed)))
    message = "; ".join(f"{each.name}: {', and '.join([each.status, *each.warnings])}" for each in outcomes)
    is_held = any(each.status == "held" for each in outcomes)
    return Completed(name="Held" if is_held else "Completed", message=printable(message))


def _run(listed: FeedsFile, reviser: Reviser, name: str) -> NightResult:
    try:
        with watched_by(Tasks(name)):
            outcome = run_feed(entry_of(listed, name), listed.today(), secret, reviser)
    except InputError as error:
        outcome = NightResult(name, error=error)
    log = get_run_logger()
    if outcome.error:
        outcome.message = cause(outcome.error)
        log.error(
            "%s: %s", name, outcome.message, exc_info=None if isinstance(outcome.error, FORESEEN) else outcome.error
        )
    else:
        level = logging.WARNING if outcome.status == "held" else logging.INFO
        log.log(level, "%s: %s", name, printable(outcome.message))
    for warning in outcome.warnings:
        log.warning("%s: %s", name, printable(warning))
    parts = (proposal_lines, gain_lines, hold_lines, decision_lines, warning_lines)
    figures = [line for lines in parts for line in lines(outcome.summary)] if outcome.summary else []
    warnings = [f"Warning: {warning}" for warning in outcome.warnings]
    show_result(name, outcome.status.capitalize(), outcome.message, warnings + figures)
    return outcome


def _run_on_cluster(listed: FeedsFile, address: str, names: list[str]) -> list[NightResult]:
    if not find_spec("prefect_dask"):
        raise InputError('dask_scheduler is set, but Dask is not installed; run: pip install "syncbus[dask]"')
    from flows.nightly.cluster import cluster_reviser

    with cluster_reviser(address) as reviser:
        return _side_by_side(partial(_run, listed, reviser), names)


def _side_by_side(run: Callable[[str], NightResult], names: list[str]) -> list[NightResult]:
    """On daemon threads: an executor's would keep a cancelled run alive until every feed was done."""
    ended: queue.SimpleQueue[NightResult] = queue.SimpleQueue()

    def work(name: str) -> None:
        try:
            ended.put(run(name))
        except BaseException as error:
            ended.put(NightResult(name, message=cause(error), error=SyncbusError(cause(error))))

    for name in names:
        threading.Thread(target=contextvars.copy_context().run, args=(work, name), daemon=True).start()
    return sorted((ended.get() for _ in names), key=lambda outcome: names.index(outcome.name))


def secret(name: str) -> str:
    try:
        return str(Secret.load(name).get())  # type: ignore[union-attr]
    except ValueError:
        raise InputError(f'Prefect has no Secret block "{name}"; create it under Blocks in the UI') from None


class _RunLog(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        get_run_logger().log(record.levelno, "%s", printable(record.getMessage()))


@contextmanager
def logs_forwarded() -> Iterator[None]:
    """The pipeline's own notices, such as a wait for another run, go to the run's log."""
    logger = logging.getLogger("syncbus")
    handler = _RunLog()
    logger.addHandler(handler)
    logger.propagate = False
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.propagate = True
