"""The command `try`: what a scheduler's own idea does."""

import argparse
from pathlib import Path

from flows.cli.options import FEED_HELP, SEARCH_ONLY, Commands, add_command, add_settings, settings_from
from flows.cli.progress import progress_bars
from flows.showing import show

IDEA = ("route", "direction", "days", "between", "shift", "hold", "at", "feeder")


def register(commands: Commands) -> None:
    details = "It gives the riders' gain, the connections made and broken, the cost, and each breach with its mend."
    parser = add_command(commands, "try", try_idea, "see what moving or holding some trips of a route does", details)
    parser.add_argument("feed", metavar="FEED", help=FEED_HELP)
    parser.add_argument("--route", metavar="ROUTE", required=True, help="by name or id")
    parser.add_argument("--direction", metavar="SIGN", help="a headsign or direction_id (default: both)")
    parser.add_argument("--days", metavar="DAYS", help="such as Mon-Fri or Sat+Sun (default: all)")
    text = "when the trips start, or for a hold when they leave its stop; such as 15:00-18:00 (default: all day)"
    parser.add_argument("--between", metavar="TIMES", help=text)
    parser.add_argument("--shift", metavar="MINUTES", type=int, help="later, such as 4, or earlier, such as -2")
    parser.add_argument(
        "--hold", metavar="MINUTES", type=int, help="the longest that drivers wait; with --at and --for"
    )
    parser.add_argument("--at", metavar="STOP", help="where they wait: a stop, station or zone")
    parser.add_argument("--for", dest="feeder", metavar="ROUTE", help="the route that they wait for")
    parser.add_argument("--mend", action="store_true", help="also make the least further moves that keep the rules")
    text = "try it on top of what this decisions file takes"
    parser.add_argument("--decisions", dest="decisions.file", metavar="FILE", type=Path, help=text)
    parser.add_argument("--to", metavar="FILE", type=Path, help="record the idea as taken, in this decisions file")
    parser.add_argument("--out", metavar="DIR", type=Path, default="outputs/try", help="default: %(default)s")
    add_settings(parser, tuple(flag for flag in SEARCH_ONLY if flag not in ("--write-transfers", "--holds")))


def try_idea(options: argparse.Namespace) -> None:
    settings = settings_from(options)
    from pipeline.export.terminal import tried_lines
    from pipeline.fixing.idea import read_idea
    from pipeline.jobs.try_idea import try_out

    idea = read_idea({key: getattr(options, key) for key in IDEA})
    with progress_bars():
        summary = try_out(options.feed, idea, options.out, settings, options.mend, options.to)
    show(*tried_lines(summary, options.out, options.to))
