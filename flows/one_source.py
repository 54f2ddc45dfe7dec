"""The flow's work on a source that is not listed: the job of `syncbus optimize`, with results under `outputs/`."""

import re
from pathlib import PurePath

from prefect import get_run_logger

from flows.tasks import Tasks, show_result
from pipeline.gtfs.urls import source_name
from pipeline.job import run_job
from pipeline.nightly.config import OUTPUTS
from pipeline.nightly.history import History
from pipeline.results.words import closing_lines
from pipeline.settings import load_settings


def run_source(source: str) -> str:
    """Returns the closing summary. A folder that is published nightly is left to its own runs."""
    name = re.sub(r"[^\w.-]+", "-", PurePath(source_name(source)).stem).strip(".-") or "feed"
    while History(OUTPUTS / name).root.exists():
        name += "-trial"
    result = run_job(source, OUTPUTS / name, load_settings(), Tasks(name))
    lines = closing_lines(result.summary, result.folder)
    get_run_logger().info("%s: the results are in %s", name, result.folder)
    show_result(name, "**Optimized** once, outside the nightly feeds", lines)
    return "\n".join(lines)
