"""The commands on the feeds that are published nightly: `serve`, `collect`, `history`, `approve` and `rollback`."""

import argparse
import math
import os
import re
import signal
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING

from flows.cli.options import Commands, add_command
from flows.showing import show
from pipeline.errors import InputError

if TYPE_CHECKING:
    from pipeline.publishing.config import Entry, FeedsFile

NAME_HELP = "a feed of feeds/feeds.toml; not needed if it lists only one"


def register(commands: Commands) -> None:
    details = (
        "It serves the Prefect deployment optimize-feed/nightly for the feeds of feeds/feeds.toml. It joins the server"
        " in PREFECT_API_URL, or else starts one on loopback."
    )
    parser = add_command(commands, "serve", run_serve, "publish the listed feeds every night", details)
    parser.add_argument("--port", metavar="N", type=port, help="the port of the server to start (default: 4200)")
    text = "the deployment's name; each serve on one server needs its own (default: %(default)s)"
    parser.add_argument("--name", metavar="NAME", type=deployment_name, default="nightly", help=text)

    details = "It polls the realtime addresses of feeds/feeds.toml as `syncbus serve` does, but without Prefect."
    parser = add_command(commands, "collect", run_collect, "collect the listed feeds' delays", details)
    parser.add_argument("name", metavar="NAME", nargs="?", help="a feed of feeds/feeds.toml (default: all)")
    text = "stop after this long; 0 reads one message (default: go on until Ctrl-C)"
    parser.add_argument("--minutes", metavar="N", type=minutes, default=math.inf, help=text)

    parser = add_command(commands, "history", run_history, "list the versions of the nightly feeds")
    parser.add_argument("name", metavar="NAME", nargs="?", help="a feed of feeds/feeds.toml (default: all)")

    details = "It also ends the hold that follows a rollback."
    parser = add_command(commands, "approve", run_approve, "publish the version that is held", details)
    parser.add_argument("name", metavar="NAME", nargs="?", help=NAME_HELP)

    details = "New versions are then held until `syncbus approve`."
    parser = add_command(commands, "rollback", run_rollback, "publish an earlier version again", details)
    parser.add_argument("name", metavar="NAME", nargs="?", help=NAME_HELP)
    parser.add_argument("--to", metavar="VERSION", type=int, help="default: the one before the published one")


def run_collect(options: argparse.Namespace) -> None:
    from pipeline.publishing.collecting import collect, collectors
    from pipeline.publishing.config import entry_of, read_feeds_file

    listed = read_feeds_file()
    feeds = collectors(listed, options.name)
    for entry in (entry_of(listed, each.name) for each in feeds):
        if (key := entry.options.realtime_key) and key.secret:
            _no_secret(key.secret)
        show(f"Collecting {entry.name} into {entry.collected}. Stop with Ctrl-C.")
    try:
        show(*collect(listed, feeds, _no_secret, time.time() + 60 * options.minutes))
    except KeyboardInterrupt:
        show(*(each.in_words() for each in feeds))


def _no_secret(name: str) -> str:
    raise InputError(f'the secret "{name}" is kept by Prefect; give the API key by "env", or use `syncbus serve`')


def run_history(options: argparse.Namespace) -> None:
    from pipeline.publishing.config import OUTPUTS, read_feeds_file
    from pipeline.publishing.history import History

    for name in read_feeds_file().names(options.name):
        state = History(OUTPUTS / name).load()
        note = f" (rolled back: new versions wait for `syncbus approve {name}`)" if state.rolled_back else ""
        show(f"{name}{note}" if state.versions else f"{name}: no version yet")
        for version in reversed(state.versions):
            status = "held" if version.held_for else "published" if version == state.published else "kept"
            reason = f"; held because {version.held_for}" if version.held_for else ""
            show(f"{version.number:5}  {version.made:%Y-%m-%d %H:%M} UTC  {status:9}  {version.in_words()}{reason}")


def run_approve(options: argparse.Namespace) -> None:
    from pipeline.publishing.approval import approve

    listed, entry = _chosen(options.name)
    show(f"{entry.name}: {approve(entry, listed.today())}")


def run_rollback(options: argparse.Namespace) -> None:
    from pipeline.publishing.approval import roll_back

    listed, entry = _chosen(options.name)
    show(f"{entry.name}: {roll_back(entry, options.to, listed.today())}")


def _chosen(name: str | None) -> tuple["FeedsFile", "Entry"]:
    from pipeline.publishing.config import entry_of, read_feeds_file

    listed = read_feeds_file()
    if len(names := listed.names(name)) > 1:
        raise InputError(f"say which feed: {', '.join(names)}")
    return listed, entry_of(listed, names[0])


def minutes(text: str) -> float:
    if not float(text) >= 0:
        raise ValueError(text)
    return float(text)


def port(text: str) -> int:
    if not 0 < int(text) < 2**16:
        raise ValueError(text)
    return int(text)


def deployment_name(text: str) -> str:
    if not re.fullmatch(r"\w[\w-]*", text):
        raise argparse.ArgumentTypeError("write it with letters, digits, - and _")
    return text


def _refuse_own_packages(folder: Path) -> None:
    """Prefect puts the working folder first on each run's path. A checkout of Syncbus does no harm there."""
    for name in () if (folder / "syncbus.py").exists() else ("flows", "pipeline", "optimizer"):
        if (own := folder / f"{name}.py").exists() or ((own := folder / name) / "__init__.py").exists():
            raise InputError(f'{own} hides Syncbus\'s own package "{name}"; rename it, or serve from another folder')


def run_serve(options: argparse.Namespace) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: sys.exit(0))
    os.environ.update(DO_NOT_TRACK="1", PREFECT_SERVER_ANALYTICS_ENABLED="false")  # Prefect reads them on import.

    from pipeline.publishing.config import read_feeds_file

    listed = read_feeds_file()
    _refuse_own_packages(Path.cwd())

    from flows.nightly.serving import serve
    from flows.optimize_feed import optimize_feed

    serve(optimize_feed, listed, options.port, options.name)
