"""The command `fix`: one connection, mended with the least change."""

import argparse
from pathlib import Path

from flows.cli.options import FEED_HELP, SEARCH_ONLY, Commands, add_command, add_settings, settings_from
from flows.cli.progress import progress_bars
from flows.showing import show

CONNECTION = ("from_route", "to_route", "at", "days", "between", "from_direction", "to_direction", "for_each")
"""The options that are keys of `rules.connections`."""


def register(commands: Commands) -> None:
    details = (
        "It shows today's waits and up to three ways to mend them, and writes the retiming that moves fewest trips."
    )
    parser = add_command(commands, "fix", fix, "mend one connection, and touch nothing else", details)
    parser.add_argument("feed", metavar="FEED", help=FEED_HELP)
    parser.add_argument(
        "--from", dest="from_route", metavar="ROUTE", required=True, help="the route that riders get off"
    )
    parser.add_argument("--to", dest="to_route", metavar="ROUTE", required=True, help="the route that they board")
    parser.add_argument("--at", metavar="STOP", required=True, help="a stop, station or zone, by name or id")
    parser.add_argument("--wait", metavar="MINUTES", required=True, help="after the walk, such as 2-6")
    parser.add_argument("--days", metavar="DAYS", help="such as Mon-Fri or Sat+Sun (default: all)")
    parser.add_argument("--between", metavar="TIMES", help="such as 17:30-19:30 (default: all day)")
    for end in ("from", "to"):
        parser.add_argument(
            f"--{end}-direction", metavar="SIGN", help=f"a headsign or direction_id of the --{end} route"
        )
    each = "give each arrival a departure (default), or each departure an arrival"
    parser.add_argument("--for-each", choices=("arrival", "departure"), help=each)
    parser.add_argument("--way", metavar="N", type=int, default=1, help="write this way in place of the first")
    parser.add_argument("--out", metavar="DIR", type=Path, default="outputs/fix", help="default: %(default)s")
    add_settings(parser, tuple(flag for flag in SEARCH_ONLY if flag not in ("--write-transfers", "--holds")))


def fix(options: argparse.Namespace) -> None:
    settings = settings_from(options)
    from pipeline.export.hold_lines import hold_lines
    from pipeline.export.rider_lines import gain_lines
    from pipeline.export.terminal import warning_lines
    from pipeline.fixing.request import read_request
    from pipeline.jobs.fix import fix_connection

    connection = read_request({key: getattr(options, key) for key in CONNECTION}, options.wait)
    with progress_bars():
        fixed = fix_connection(options.feed, connection, options.out, settings, options.way)
    summary = fixed.summary
    figures = gain_lines(summary) if summary.outcome == "revised" else []
    told = {line.strip() for line in fixed.lines}
    warnings = [line for line in warning_lines(summary) if line not in told]
    show(*warnings, *fixed.lines, *figures, *hold_lines(summary), f"Results:             {options.out}")
