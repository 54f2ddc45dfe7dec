"""The Prefect flow `optimize-feed`. `python -m flows.optimize_feed [FEED]` runs it once."""

import sys
from pathlib import Path

from prefect import flow

from flows.cli import exit_status
from flows.demo_town import demo_town
from flows.tasks import Tasks
from pipeline.job import run_job
from pipeline.results.words import closing_lines
from pipeline.settings import load_settings


@flow(name="optimize-feed", log_prints=True)
def optimize_feed(feed: str) -> None:
    result = run_job(feed, Path("outputs") / Path(feed).stem, load_settings(), Tasks())
    print("\n".join(closing_lines(result.summary, result.folder)))


if __name__ == "__main__":
    sys.exit(exit_status(lambda: optimize_feed(sys.argv[1] if len(sys.argv) > 1 else str(demo_town()))))
