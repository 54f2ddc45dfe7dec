"""`syncbus evaluate` and `syncbus compare`."""

import argparse
from pathlib import Path

from flows.options import FEED_HELP, SEARCH_ONLY, Commands, add_settings, settings_from


def register(commands: Commands) -> None:
    text = "score a timetable, and list its worst connections and near misses"
    parser = commands.add_parser("evaluate", help=text, description=f"{text.capitalize()}.")
    parser.add_argument("feed", metavar="FEED", help=FEED_HELP)
    parser.add_argument("--out", metavar="DIR", type=Path, default="outputs/evaluation", help="default: %(default)s")
    add_settings(parser, (*SEARCH_ONLY, "--max-shift", "--max-moved", "--clock-face", "--write-transfers"))
    parser.set_defaults(run=evaluate)

    text = "score two versions of a feed, and list the rules that the second breaks"
    parser = commands.add_parser("compare", help=text, description=f"{text.capitalize()}.")
    parser.add_argument("before", metavar="BEFORE", help=FEED_HELP)
    parser.add_argument("after", metavar="AFTER", help="another version of it")
    parser.add_argument("--out", metavar="DIR", type=Path, default="outputs/comparison", help="default: %(default)s")
    add_settings(parser, (*SEARCH_ONLY, "--write-transfers"))
    parser.set_defaults(run=compare)


def evaluate(options: argparse.Namespace) -> None:
    settings = settings_from(options)

    from flows.progress import progress_bars
    from pipeline.judging import evaluate_feed
    from pipeline.results.words import evaluation_lines

    with progress_bars() as observer:
        result = evaluate_feed(options.feed, options.out, settings, observer)
    print("\n".join(evaluation_lines(result.summary, result.folder)))


def compare(options: argparse.Namespace) -> None:
    settings = settings_from(options)

    from flows.progress import progress_bars
    from pipeline.judging import compare_feeds
    from pipeline.results.words import comparison_lines

    with progress_bars() as observer:
        result = compare_feeds(options.before, options.after, options.out, settings, observer)
    print("\n".join(comparison_lines(result.summary, result.folder)))
