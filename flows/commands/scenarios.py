"""`syncbus scenarios`."""

import argparse
from pathlib import Path

from flows.options import FEED_HELP, Commands, add_settings, settings_from


def register(commands: Commands) -> None:
    text = "optimize a feed under several settings, and show them side by side"
    usual = "By default: shifts of 2, 5 and 10 minutes, clock-face, and the best 10, 25 and 50 percent of trips."
    parser = commands.add_parser("scenarios", help=text, description=f"{text.capitalize()}. {usual}")
    parser.add_argument("feed", metavar="FEED", help=FEED_HELP)
    parser.add_argument("--out", metavar="DIR", type=Path, default="outputs/scenarios", help="default: %(default)s")
    own = "a TOML file of settings to lay over the others, in place of the default scenarios; repeat it for each"
    parser.add_argument("--scenario", metavar="FILE", type=Path, action="append", default=[], help=own)
    add_settings(parser)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    base = settings_from(options)

    from flows.progress import progress_bars
    from pipeline.results.words import warning_lines
    from pipeline.scenarios.choices import choose_scenarios
    from pipeline.scenarios.comparison import comparison_lines
    from pipeline.scenarios.job import run_scenarios

    scenarios = choose_scenarios(base, options.scenario)
    with progress_bars() as observer:
        results = run_scenarios(options.feed, options.out, scenarios, observer)
    summaries = {name: result.summary for name, result in results.items()}
    warnings = dict.fromkeys(line for summary in summaries.values() for line in warning_lines(summary))
    print("\n".join([*warnings, *comparison_lines(summaries, options.out)]))
