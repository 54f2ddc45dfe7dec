"""The Prefect flow `optimize-feed`."""

import logging
import re
from functools import partial
from pathlib import PurePath
from typing import Any

from prefect import Flow, get_client, get_run_logger
from prefect.context import FlowRunContext
from prefect.states import State

from flows.faults import FORESEEN
from flows.nightly.listed_feeds import run_listed
from flows.nightly.tasks import Tasks, failure, show_result
from pipeline.errors import InputError
from pipeline.export.terminal import closing_lines
from pipeline.jobs.optimize import optimize_source
from pipeline.printable import printable
from pipeline.publishing.config import OUTPUTS
from pipeline.publishing.history import History
from pipeline.settings import load_settings
from pipeline.stages import present_watcher, watched_by
from pipeline.tables.urls import source_name, with_public_addresses


class _Discreet(Flow):
    """Prefect stores a run's parameters, and an address may hold a key."""

    def serialize_parameters(self, parameters: dict[str, Any]) -> dict[str, Any]:
        return _public(super().serialize_parameters(parameters))


def _public(parameters: dict[str, Any]) -> dict[str, Any]:
    return {
        name: with_public_addresses(source_name(each)) if isinstance(each, str) else each
        for name, each in parameters.items()
    }


def _forget_keys() -> None:
    """A deployment's run is stored by whoever starts it, before any code of ours sees its parameters."""
    if (context := FlowRunContext.get()) and (run := context.flow_run) and _public(run.parameters) != run.parameters:
        with get_client(sync_client=True) as client:
            client.update_flow_run(run.id, parameters=_public(run.parameters))


@partial(_Discreet, name="optimize-feed", persist_result=False)
def optimize_feed(feed: str | int | None = None, source: str | None = None) -> str | State:
    """Publish the feeds of feeds/feeds.toml with better connections.

    Args:
        feed: The name of one listed feed. By default, all of them run.
        source: A GTFS zip, folder or URL that is not listed. It is optimized once, with default settings.
    """
    _forget_keys()
    try:
        if not source:
            # Prefect's command line reads a name such as 20260105 as a number.
            return run_listed(None if feed in (None, "") else str(feed))
        if feed is not None:
            raise InputError("give either feed or source, not both")
        return run_source(source)
    except FORESEEN as error:
        return failure(error)


def run_once(source: str) -> str:
    """Run the flow in this process."""
    for name in ("prefect.flow_runs", "prefect.task_runs"):
        logging.getLogger(name).addFilter(lambda record: "Finished in state Failed" not in record.getMessage())
    ended: State = optimize_feed(source=source, return_state=True)  # type: ignore[assignment]
    return str(ended.result())


def run_source(source: str) -> str:
    """Returns the closing summary. A folder that is published nightly is left to its own runs."""
    name = re.sub(r"[^\w.-]+", "-", PurePath(source_name(source)).stem).strip(".-") or "feed"
    while History(OUTPUTS / name).root.exists():
        name += "-trial"
    with watched_by(Tasks(name, present_watcher())):
        lines = closing_lines(optimize_source(source, OUTPUTS / name, load_settings()), OUTPUTS / name)
    get_run_logger().info("%s: the results are in %s", name, OUTPUTS / name)
    show_result(name, "Optimized", "once, outside the nightly feeds", lines)
    return printable(*lines)
