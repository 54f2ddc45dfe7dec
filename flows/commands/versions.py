"""`syncbus history`, `syncbus approve` and `syncbus rollback`: the versions of a feed that is published nightly."""

import argparse
from typing import TYPE_CHECKING

from flows.options import Commands
from pipeline.errors import InputError

if TYPE_CHECKING:
    from pipeline.nightly.config import Entry, FeedsFile

NAME_HELP = "a feed of feeds/feeds.toml; not needed if it lists only one"


def register(commands: Commands) -> None:
    text = "list the versions of the nightly feeds"
    parser = commands.add_parser("history", help=text, description=f"{text.capitalize()}.")
    parser.add_argument("name", metavar="NAME", nargs="?", help="a feed of feeds/feeds.toml (default: all)")
    parser.set_defaults(run=run_history)

    text = "publish the version that is held"
    description = f"{text.capitalize()}, and end the hold that follows a rollback."
    parser = commands.add_parser("approve", help=text, description=description)
    parser.add_argument("name", metavar="NAME", nargs="?", help=NAME_HELP)
    parser.set_defaults(run=run_approve)

    text = "publish an earlier version again"
    description = f"{text.capitalize()}. New versions are then held until `syncbus approve`."
    parser = commands.add_parser("rollback", help=text, description=description)
    parser.add_argument("name", metavar="NAME", nargs="?", help=NAME_HELP)
    parser.add_argument("--to", metavar="VERSION", type=int, help="default: the one before the published one")
    parser.set_defaults(run=run_rollback)


def run_history(options: argparse.Namespace) -> None:
    from pipeline.nightly.config import OUTPUTS, read_feeds_file
    from pipeline.nightly.history import History

    for name in read_feeds_file().names(options.name):
        state = History(OUTPUTS / name).load()
        note = f" (rolled back: new versions wait for `syncbus approve {name}`)" * state.rolled_back
        print(f"{name}{note}" if state.versions else f"{name}: no version yet")
        for version in reversed(state.versions):
            status = "held" if version.held_for else "published" if version == state.published else "kept"
            reason = f"; held because {version.held_for}" if version.held_for else ""
            print(f"{version.number:5}  {version.made:%Y-%m-%d %H:%M} UTC  {status:9}  {version.in_words()}{reason}")


def run_approve(options: argparse.Namespace) -> None:
    from pipeline.nightly.decisions import approve

    listed, entry = _chosen(options.name)
    print(f"{entry.name}: {approve(entry, listed.today())}")


def run_rollback(options: argparse.Namespace) -> None:
    from pipeline.nightly.decisions import roll_back

    _, entry = _chosen(options.name)
    print(f"{entry.name}: {roll_back(entry, options.to)}")


def _chosen(name: str | None) -> tuple["FeedsFile", "Entry"]:
    from pipeline.nightly.config import entry_of, read_feeds_file

    listed = read_feeds_file()
    if len(names := listed.names(name)) > 1:
        raise InputError(f"say which feed: {', '.join(names)}")
    return listed, entry_of(listed, names[0])
