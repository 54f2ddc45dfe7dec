"""The `syncbus` command. Exit status: 0 done, 2 bad input, 1 anything else."""

import argparse
import importlib
import pkgutil
import sys
from collections.abc import Callable, Sequence

from flows import commands
from optimizer.search.workers import WorkerDiedError
from pipeline.errors import InputError, SyncbusError
from pipeline.version import VERSION

FIRST_COMMANDS = ("optimize", "judge")

FORESEEN = (SyncbusError, OSError, MemoryError, WorkerDiedError)
"""Faults whose message says it all. Any other keeps its traceback."""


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


def exit_status(command: Callable[[], int | None]) -> int:
    """Run a command, and turn the faults that a user can mend into one line."""
    try:
        return command() or 0
    except KeyboardInterrupt:
        print("syncbus: interrupted", file=sys.stderr)
        return 130
    except FORESEEN as error:
        print(f"syncbus: {str(error) or 'out of memory'}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1


if __name__ == "__main__":
    sys.exit(main())
