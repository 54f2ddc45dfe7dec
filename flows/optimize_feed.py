"""The Prefect flow `optimize-feed`. `python -m flows.optimize_feed [FEED]` runs it once, on one source."""

import argparse
import logging
import os
import re
import sys
from pathlib import Path, PurePath

from prefect import flow, get_run_logger
from prefect.settings import PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS, temporary_settings
from prefect.states import State

from flows.cli import exit_status
from flows.demo_town import demo_town
from flows.options import FEED_HELP
from flows.tasks import FORESEEN, Tasks, failure
from pipeline.gtfs.feed import read_feed
from pipeline.gtfs.source import is_url, source_name
from pipeline.job import run_job
from pipeline.results.words import closing_lines
from pipeline.settings import load_settings

SERVER_START_SECONDS = 300


@flow(name="optimize-feed", persist_result=False)
def optimize_feed(source: str) -> str | State:
    try:
        return _optimize_once(source)
    except FORESEEN as error:
        return failure(error)


def _optimize_once(source: str) -> str:
    name = re.sub(r"[^\w.-]+", "-", PurePath(source_name(source)).stem).strip(".-") or "feed"
    result = run_job(source, Path("outputs") / name, load_settings(), Tasks(name))
    get_run_logger().info("Results are in %s", result.folder)
    return "\n".join(closing_lines(result.summary, result.folder))


def main() -> None:
    parser = argparse.ArgumentParser(description="Run the flow optimize-feed once, and write to outputs/.")
    parser.add_argument("feed", metavar="FEED", nargs="?", default=str(demo_town()), help=FEED_HELP)
    source = parser.parse_args().feed
    if not is_url(source):
        read_feed(source)  # A mistyped name should not wait for a server to start.
    os.environ.update(DO_NOT_TRACK="1", PREFECT_SERVER_ANALYTICS_ENABLED="false")
    for name in ("prefect.flow_runs", "prefect.task_runs"):
        logging.getLogger(name).addFilter(lambda record: "Finished in state Failed" not in record.getMessage())
    with temporary_settings(set_defaults={PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS: SERVER_START_SECONDS}):
        closing = optimize_feed(source=source, return_state=True).result()
    print(f"\n{closing}")


if __name__ == "__main__":
    sys.exit(exit_status(main))
