"""The `syncbus` command. Exit status: 0 done, 2 bad input, 1 anything else. Heavy imports wait until a command runs."""

import argparse
from collections.abc import Sequence

from flows.cli import feeds, fix, nightly, paper, runtimes, try_idea, workbench
from flows.faults import exit_status
from pipeline.version import VERSION


def main(arguments: Sequence[str] | None = None) -> int:
    options = build_parser().parse_args(arguments)
    return exit_status(lambda: options.run(options))


def build_parser() -> argparse.ArgumentParser:
    description = "Moves the bus trips of a GTFS feed by a few minutes, so that riders who change buses wait less."
    parser = argparse.ArgumentParser(prog="syncbus", description=description)
    parser.add_argument("--version", action="version", version=f"syncbus {VERSION}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (workbench, feeds, runtimes, try_idea, fix, nightly, paper):
        module.register(commands)
    return parser
