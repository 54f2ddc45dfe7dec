"""The command `open`."""

import argparse
import gc
import os
import re
from pathlib import Path

from flows.cli.options import FEED_HELP, Commands, add_command
from pipeline.errors import InputError


def register(commands: Commands) -> None:
    details = "Each change is saved at once to the folder's settings and decisions file. Start it again to go on."
    parser = add_command(
        commands, "open", open_workbench, "try changes in the workbench, and see their effect", details
    )
    parser.add_argument("feed", metavar="FEED", nargs="?", help=f"{FEED_HELP}; by default the folder's last one")
    text = "where the work is saved (default: FEED's name and -workbench, or just workbench)"
    parser.add_argument("--folder", metavar="DIR", type=Path, help=text)
    text = "the settings to use and to change (default: syncbus.toml in the folder)"
    parser.add_argument("--config", metavar="FILE", type=Path, help=text)
    parser.add_argument("--port", metavar="N", type=int, default=0, help="default: any free one")
    parser.add_argument("--no-browser", action="store_true", help="only print the address")


def open_workbench(options: argparse.Namespace) -> None:
    from flows.workbench.serving import serve_workbench
    from pipeline.tables.urls import is_url, source_name

    feed = options.feed
    if feed and not is_url(feed) and not os.path.exists(feed):  # noqa: PTH110 (a Path would raise on a name too long)
        raise InputError(f"{feed} does not exist; name a GTFS zip, folder or URL")
    name = re.sub(r"[^\w-]+", "-", Path(source_name(feed)).stem) if feed else ""
    folder = options.folder or Path(f"{name}-workbench" if name else "workbench")
    gc.set_threshold(100_000)  # A command seldom collects, but this one runs all day.
    serve_workbench(feed, folder, options.config, options.port, not options.no_browser)
