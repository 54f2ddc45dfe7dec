"""The command-line flags that stand for settings. A flag wins over the settings file."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    from pipeline.settings import Settings

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"

FEED_HELP = "a GTFS zip, folder or URL"

FLAGS: dict[str, tuple[str, str | None, Any, str]] = {
    "--max-shift": ("rules.max_shift_minutes", "MINUTES", int, "the most that a trip moves either way (default: 5)"),
    "--max-moved": ("rules.max_moved", "N", str, "move at most this many trips, such as 40 or 25%%"),
    "--clock-face": ("rules.clock_face", None, bool, "move trips that leave every 15, 20, 30 or 60 minutes together"),
    "--free-form": ("rules.free_form", None, bool, "let every trip move on its own, whatever the timetable's shape"),
    "--max-edits": ("rules.max_edits", "N", int, "the best result within this many edits"),
    "--holds": ("holds.mode", "MODE", str, "advise (default): drivers' waits come on top; rely: plan on them; off"),
    "--max-holds": ("holds.max_holds", "N", int, "propose at most this many rules for drivers to wait"),
    "--accept-late": ("search.accept_late_percent", "PERCENT", float, "let this many more of 100 riders be late"),
    "--connect-to": ("input.connect_to", "OTHER_FEED", list, "time the buses to this feed's trips; repeatable"),
    "--expand-frequencies": (
        "input.expand_frequencies",
        None,
        bool,
        "ADD a trip for each departure of frequencies.txt",
    ),
    "--write-transfers": ("output.write_transfers", None, bool, "add the planned connections to transfers.txt"),
    "--transfer-counts": ("data.transfer_counts", "FILE", Path, "counted transfers between routes"),
    "--boardings": ("data.boardings", "FILE", Path, "a passenger counter's export, or boardings by route or stop"),
    "--fare-taps": ("data.fare_taps", "FILE", Path, "fare cards' taps, which show the transfers"),
    "--transferring": ("demand.transferring_percent", "PERCENT", float, "of 100 journeys, this many have a transfer"),
    "--journeys-a-day": ("demand.journeys_a_day", "N", float, "your ridership, to give gains in rider-hours a year"),
    "--areas": ("data.areas", "FILE", Path, "people, jobs and groups by area, to show who gains and loses"),
    "--origin-destination": ("data.origin_destination", "FILE", Path, "journeys between stops"),
    "--lateness": ("data.lateness", "FILE", Path, "observed lateness by route and period"),
    "--observed": ("data.observed", "PATH", list, "TIDES stop visits or GTFS-Realtime TripUpdates; repeatable"),
    "--running-times": ("running_times.enabled", None, bool, "with timepoints and new running times; needs --observed"),
    "--streets": ("walking.streets", "FILE", Path, "an OpenStreetMap extract (.osm.pbf) to measure walks on"),
    "--duties": ("data.duties", "PATH", Path, "drivers' duties to keep: a TODS zip, folder or run_events.txt"),
    "--seed": ("search.seed", "N", int, "the same seed gives the same result (default: 0)"),
    "--processes": ("search.processes", "N", int, "default: one for each core, up to one for each agent"),
    "--time-limit": ("search.time_limit_seconds", "SECONDS", float, "stop the search after this long"),
    "--effort": ("search.effort", "FACTOR", float, "route and search this many times as much (default: 1)"),
    "--agents": ("search.agents", "N", int, "agents in the coalition (default: 4)"),
    "--objective": ("search.objective", "NAME", str, "riders (default), paper or classical"),
    "--solver": ("search.solver", "NAME", str, "coalition (default), or exact for small feeds"),
    "--asynchronous": ("search.asynchronous", None, bool, "let agents exchange out of turn; not reproducible"),
}
"""For each flag: its setting, its value's name (None for a switch) and type (list if it repeats), and its help."""

SEARCH_ONLY = (
    "--write-transfers",
    "--max-edits",
    "--holds",
    "--max-holds",
    "--accept-late",
    "--time-limit",
    "--agents",
    "--objective",
    "--solver",
    "--asynchronous",
)


def add_command(
    commands: Commands, name: str, run: Callable[[argparse.Namespace], None], text: str, details: str = ""
) -> argparse.ArgumentParser:
    parser = commands.add_parser(name, help=text, description=f"{text.capitalize()}. {details}")
    parser.set_defaults(run=run)
    return parser


def add_settings(parser: argparse.ArgumentParser, without: tuple[str, ...] = ()) -> None:
    parser.add_argument("--config", metavar="FILE", type=Path, help="a TOML file of settings")
    for flag, (setting, value, kind, text) in FLAGS.items():
        if flag in without:
            continue
        if value is None:
            parser.add_argument(flag, dest=setting, action="store_const", const=True, help=text)
        elif kind is list:
            parser.add_argument(flag, dest=setting, metavar=value, action="append", help=text)
        else:
            parser.add_argument(flag, dest=setting, metavar=value, type=kind, help=text)


def settings_from(options: argparse.Namespace) -> "Settings":
    from pipeline.settings import load_settings

    return load_settings(options.config, flagged_settings(options))


def flagged_settings(options: argparse.Namespace) -> dict[str, Any]:
    return {name: value for name, value in vars(options).items() if "." in name}
