"""What `make run` runs: the flow, once. It shows its progress from before the slow imports and Prefect's start."""

import argparse
import gc
import os
import sys
from functools import partial
from importlib import import_module

from flows.cli.progress import progress_bars
from flows.compiling import compiling_ahead
from flows.demo_town import demo_town
from flows.faults import exit_status


def main() -> None:
    parser = argparse.ArgumentParser(description="Run the flow optimize-feed once, and write to outputs/.")
    parser.add_argument("feed", metavar="FEED", nargs="?", default=str(demo_town()), help="a GTFS zip, folder or URL")
    source = parser.parse_args().feed
    os.environ.update(DO_NOT_TRACK="1", PREFECT_SERVER_ANALYTICS_ENABLED="false")
    if sys.stderr.isatty():
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "WARNING")  # Its log would tear the bars.
    with progress_bars("start Prefect") as say:
        from pipeline.gtfs.feed import read_feed
        from pipeline.settings import SearchSettings
        from pipeline.tables.urls import is_url

        if not is_url(source):
            read_feed(source)  # A mistyped name should not wait for a server to start.
        with compiling_ahead(SearchSettings().cores, say):
            from flows.nightly.server import some_server

            flow = partial(import_module, "flows.optimize_feed")
            with some_server(meanwhile=flow):
                closing = flow().run_once(source)
    print(f"\n{closing}")


if __name__ == "__main__":
    gc.set_threshold(1_000_000)  # Imports make many objects and free few.
    sys.exit(exit_status(main))
