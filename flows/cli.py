"""The `syncbus` command. Exit status: 0 done, 2 bad input, 1 anything else."""

import argparse
import importlib
import pkgutil
import sys
from collections.abc import Sequence

from flows import commands
from flows.faults import exit_status
from pipeline.version import VERSION

FIRST_COMMANDS = ("optimize", "judge")


def main(arguments: Sequence[str] | None = None) -> int:
    options = build_parser().parse_args(arguments)
    return exit_status(lambda: options.run(options))


def build_parser() -> argparse.ArgumentParser:
    description = "Moves the bus trips of a GTFS feed by a few minutes, so that riders who change buses wait less."
    parser = argparse.ArgumentParser(prog="syncbus", description=description)
    parser.add_argument("--version", action="version", version=f"syncbus {VERSION}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in sorted(names, key=lambda name: [*FIRST_COMMANDS, name].index(name)):
        importlib.import_module(f"{commands.__name__}.{name}").register(subparsers)
    return parser


if __name__ == "__main__":
    sys.exit(main())
