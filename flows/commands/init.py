"""`syncbus init`: a settings file to start from."""

import argparse
from pathlib import Path

from flows.options import FEED_HELP, Commands
from pipeline.errors import InputError


def register(commands: Commands) -> None:
    text = "write a commented settings file with a feed's routes, days and main zones"
    parser = commands.add_parser("init", help=text, description=f"{text.capitalize()}.")
    parser.add_argument("feed", metavar="FEED", help=FEED_HELP)
    parser.add_argument("--out", metavar="FILE", type=Path, default="syncbus.toml", help="default: %(default)s")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    if options.out.exists():
        raise InputError(f"{options.out} exists already; remove it, or name another file with --out")

    from pipeline.gtfs.feed import read_feed
    from pipeline.starter import starter_settings

    feed = read_feed(options.feed)
    text = starter_settings(feed)
    try:
        options.out.parent.mkdir(parents=True, exist_ok=True)
        options.out.write_text(text, encoding="utf-8", errors="replace")
    except OSError as error:
        raise InputError(f"cannot write {options.out}: {(error.strerror or str(error)).lower()}") from None
    print(
        f"Wrote {options.out}. Edit it, then run:\n  syncbus optimize {feed.name} --config {options.out} --out results"
    )
