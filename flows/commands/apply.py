"""`syncbus apply`."""

import argparse
from pathlib import Path

from flows.options import SEARCH_ONLY, Commands, add_settings, flagged_settings


def register(commands: Commands) -> None:
    text = "write a feed from changes that a scheduler has edited"
    details = "A workbook brings its run's settings. --config replaces them, and other flags win over both."
    parser = commands.add_parser("apply", help=text, description=f"Check the rules, and {text}. {details}")
    parser.add_argument("feed", metavar="FEED", help="the feed that the changes were made for, not the revised one")
    parser.add_argument("changes", metavar="CHANGES", type=Path, help="a run's changes.xlsx or changes.csv")
    parser.add_argument("--out", metavar="DIR", type=Path, default="outputs/applied", help="default: %(default)s")
    parser.add_argument("--allow-breaches", action="store_true", help="write the feed even if it breaks the rules")
    add_settings(parser, without=tuple(flag for flag in SEARCH_ONLY if flag != "--write-transfers"))
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    from flows.progress import progress_bars
    from pipeline.applying.changes import read_changes
    from pipeline.applying.job import applied_lines, apply_changes
    from pipeline.settings import load_settings

    changes = read_changes(options.changes)
    settings = load_settings(options.config or changes.settings, flagged_settings(options), origin=str(options.changes))
    with progress_bars() as observer:
        result = apply_changes(options.feed, changes, options.out, settings, observer, options.allow_breaches)
    print("\n".join(applied_lines(result)))
