"""The command `runtimes`."""

import argparse
from pathlib import Path

from flows.cli.options import FEED_HELP, SEARCH_ONLY, Commands, add_command, add_settings, settings_from
from flows.cli.progress import progress_bars
from flows.showing import show


def register(commands: Commands) -> None:
    details = "It needs --observed. No trip starts at another time, and no bus is added."
    parser = add_command(commands, "runtimes", runtimes, "write a feed with timepoints and new running times", details)
    parser.add_argument("feed", metavar="FEED", help=FEED_HELP)
    parser.add_argument("--out", metavar="DIR", type=Path, default="outputs/runtimes", help="default: %(default)s")
    add_settings(parser, (*SEARCH_ONLY, "--running-times", "--max-shift", "--max-moved", "--clock-face"))


def runtimes(options: argparse.Namespace) -> None:
    settings = settings_from(options)
    from pipeline.export.running_time_lines import running_time_lines
    from pipeline.export.terminal import warning_lines
    from pipeline.jobs.runtimes import write_runtimes

    with progress_bars():
        summary = write_runtimes(options.feed, options.out, settings)
    show(*warning_lines(summary), *running_time_lines(summary), f"Results:             {options.out}")
