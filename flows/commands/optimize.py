"""`syncbus optimize`, and `syncbus demo`, which is the same on the demo town."""

import argparse
from pathlib import Path

from flows.demo_town import demo_town
from flows.options import FEED_HELP, Commands, add_settings, settings_from


def register(commands: Commands) -> None:
    text = "write a feed with better connections"
    parser = commands.add_parser("optimize", help=text, description=f"Read a GTFS feed and {text}.")
    parser.add_argument("feed", metavar="FEED", help=FEED_HELP)
    parser.add_argument("--out", metavar="DIR", type=Path, required=True, help="the folder for the results")
    add_settings(parser)
    parser.set_defaults(run=run)

    parser = commands.add_parser("demo", help="optimize the demo town", description="Optimize a made-up town's feed.")
    parser.add_argument("--out", metavar="DIR", type=Path, default="outputs/demo-town", help="default: %(default)s")
    add_settings(parser)
    parser.set_defaults(run=run, feed=demo_town())


def run(options: argparse.Namespace) -> None:
    settings = settings_from(options)

    from flows.progress import progress_bars
    from pipeline.job import run_job
    from pipeline.results.words import closing_lines

    with progress_bars() as observer:
        result = run_job(options.feed, options.out, settings, observer)
    print("\n".join(closing_lines(result.summary, result.folder)))
