"""Time and memory of each way into Syncbus, in turns with another checkout. It needs a quiet machine.

Settings are the defaults. What a door needs first, such as a plan to apply, is made once and not timed.
"""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from statistics import median
from typing import Any

import httpx
import pandas as pd

from benchmarks.city import CITIES, write_city
from benchmarks.nightly import edited_feed
from benchmarks.runs import Cost, measured, print_header, print_row
from flows.demo_town import demo_town
from pipeline.gtfs.feed import read_feed
from pipeline.gtfs.writer import write_zip

HERE = Path(__file__).parents[1]
COMMAND = "import sys, syncbus; sys.exit(syncbus._command())"
API = "import syncbus; syncbus.optimize('feed.zip', 'out')"
NIGHT = """
from datetime import date
from pipeline.jobs.nightly import run_feed
from pipeline.publishing.config import entry_of, read_feeds_file
if error := run_feed(entry_of(read_feeds_file(), "feed"), date.today(), str).error:
    raise error
"""
EDITS = 9

Rows = dict[str, Cost]


class ClosedError(Exception):
    """A checkout lacks the door, or refuses the input."""


@dataclass
class Side:
    """A checkout at work on one feed, in a folder of its own."""

    checkout: Path
    folder: Path
    feed: Path

    def __post_init__(self) -> None:
        (self.folder / "feeds").mkdir(parents=True)
        (self.folder / "feeds/feeds.toml").write_text('[feeds.feed]\nsource = "tonight.zip"\n')
        shutil.copy(self.feed, self.folder / "feed.zip")

    def started(self, *arguments: str) -> Any:
        """With the checkout's own environment, if it has one. Bytecode is kept, as it is for users."""
        own = self.checkout / ".venv/bin/python"
        settings = {
            "PYTHONPATH": str(self.checkout),
            "PYTHONDONTWRITEBYTECODE": "",
            "PYTHONUNBUFFERED": "1",
            "PREFECT_API_URL": "",
            "PREFECT_HOME": str(self.folder / "prefect"),
            "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
            "DO_NOT_TRACK": "1",
        }
        command = [own if own.exists() else sys.executable, "-P", *arguments]
        return measured(command, cwd=self.folder, env=os.environ | settings, stderr=subprocess.STDOUT)

    def python(self, *arguments: str) -> tuple[Cost, str]:
        shutil.rmtree(self.folder / "out", ignore_errors=True)
        with self.started(*arguments) as (process, cost):
            printed = process.communicate()[0].strip()
        if process.returncode:
            raise ClosedError(printed.rpartition("\n")[2])
        return cost, printed

    def syncbus(self, *arguments: str) -> Cost:
        return self.python("-c", COMMAND, *arguments)[0]

    def kept(self, command: str, fresh: bool = True) -> Cost:
        """Other doors use these results, which lie in a folder of the command's name."""
        if not fresh and (self.folder / command).exists():
            return Cost()
        shutil.rmtree(self.folder / command, ignore_errors=True)
        return self.syncbus(command, "feed.zip", "--out", command)

    def results(self, command: str, name: str = "") -> str:
        self.kept(command, fresh=False)
        return str(self.folder / command / name)

    @cached_property
    def trips(self) -> pd.DataFrame:
        return read_feed(self.feed).table("trips").rows

    @property
    def route(self) -> str:
        """The id of the one with most trips."""
        return str(self.trips.route_id.value_counts().index[0])

    def fix(self) -> Cost:
        """Of the worst connection."""
        summary = json.loads(Path(self.results("evaluate", "summary.json")).read_bytes())
        if not summary["worst_connections"]:
            raise ClosedError("nobody transfers")
        worst = summary["worst_connections"][0]
        ends = "--from", worst["from_route_id"], "--to", worst["to_route_id"], "--at", worst["zone_id"]
        return self.syncbus("fix", "feed.zip", *ends, "--wait", "0-10", "--out", "out")

    def decide(self) -> Cost:
        (self.folder / "decisions.toml").unlink(missing_ok=True)
        return self.syncbus("decide", self.results("optimize"), "--take", "1")

    def flow(self) -> Cost:
        shutil.rmtree(self.folder / "outputs", ignore_errors=True)
        return self.python("-m", "flows.make_run", "feed.zip")[0]

    def nights(self) -> Rows:
        """Without Prefect, whose own cost is the flow's. On the third, the largest route leaves later."""
        shutil.rmtree(self.folder / "outputs", ignore_errors=True)
        shutil.copy(self.feed, tonight := self.folder / "tonight.zip")
        rows = {name: self.python("-c", NIGHT)[0] for name in ("first night", "unchanged night")}
        ids = self.trips.trip_id
        same = pd.Series(ids.to_numpy(), ids.to_numpy())
        write_zip(edited_feed(read_feed(self.feed), same, ids[self.trips.route_id == self.route]), tonight)
        return rows | {"changed night": self.python("-c", NIGHT)[0]}

    def edit(self) -> Cost:
        cost, printed = self.python("-m", "benchmarks.edit", "feed.zip")
        seconds, cpu_seconds = map(float, printed.split()[-2:])
        return Cost(seconds, cpu_seconds, cost.peak_gb)

    def workbench(self) -> Rows:
        """The server's answers. `benchmarks.workbench` times the page in a browser."""
        shutil.rmtree(self.folder / "bench", ignore_errors=True)
        began = time.monotonic()
        with self.started("-c", COMMAND, "open", "feed.zip", "--folder", "bench", "--no-browser") as (server, whole):
            try:
                if not (address := re.search(r"http://\S+", line := server.stdout.readline())):
                    raise ClosedError(line.strip())
                with httpx.Client(base_url=address[0], timeout=None, trust_env=False) as client:
                    rows = _requests(client, lambda: sum(server.cpu_times()[:2]), began)
            finally:
                server.terminate()
        return {name: Cost(cost.seconds, cost.cpu_seconds, whole.peak_gb) for name, cost in rows.items()}


def _requests(client: httpx.Client, cpu_seconds: Callable[[], float], began: float) -> Rows:
    while (state := client.get("state").json())["is_loading"]:
        time.sleep(0.1)
    if state["fault"]:
        raise ClosedError(state["fault"])
    rows = {"workbench: opening": Cost(time.monotonic() - began, cpu_seconds())}

    def timed(method: str, path: str, **body: Any) -> tuple[Cost, httpx.Response]:
        began, used = time.monotonic(), cpu_seconds()
        if (answer := client.request(method, path, json=body or None)).is_error:
            raise ClosedError(answer.text)
        return Cost(time.monotonic() - began, cpu_seconds() - used), answer

    rows["workbench: the page"] = timed("GET", "")[0]
    moves, undoings = [], []
    for trip in range(EDITS):
        cost, answer = timed("POST", "move", version=state["version"], trips=[trip], minutes=1)
        moves.append(cost)
        cost, answer = timed("POST", "undo", version=answer.json()["version"])
        undoings.append(cost)
        state = answer.json()
    return rows | {"workbench: a move": _median(moves), "workbench: undo": _median(undoings)}


DOORS: dict[str, Callable[[Side], Cost | Rows]] = {
    "optimize": lambda side: side.kept("optimize"),
    "evaluate": lambda side: side.kept("evaluate"),
    "compare": lambda side: side.syncbus("compare", "feed.zip", side.results("optimize", "gtfs.zip"), "--out", "out"),
    "apply": lambda side: side.syncbus(
        "apply", "feed.zip", side.results("optimize", "changes.xlsx"), "--proposals", "1", "--out", "out"
    ),
    "decide": Side.decide,
    "try": lambda side: side.syncbus("try", "feed.zip", "--route", side.route, "--shift", "1", "--out", "out"),
    "fix": Side.fix,
    "init": lambda side: side.syncbus("init", "feed.zip", "--out", "out/syncbus.toml"),
    "scenarios": lambda side: side.syncbus("scenarios", "feed.zip", "--out", "out"),
    "api": lambda side: side.python("-c", API)[0],
    "flow": Side.flow,
    "nights": Side.nights,
    "edit": Side.edit,
    "workbench": Side.workbench,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    text = f"a GTFS zip or folder, or a generated city: {', '.join(CITIES)}"
    parser.add_argument("feeds", nargs="+", metavar="FEED", help=text)
    parser.add_argument("--other", type=Path, metavar="CHECKOUT", help="it runs in its own .venv, if it has one")
    text = f"of {', '.join(DOORS)} (default: all)"
    parser.add_argument("--doors", nargs="+", choices=DOORS, default=list(DOORS), metavar="DOOR", help=text)
    parser.add_argument("--turns", type=int, default=3, help="runs of each; medians are shown (default: %(default)s)")
    parser.add_argument("--warm", action="store_true", help="skip the first, untimed runs that compile the kernels")
    options = parser.parse_args()
    checkouts = [HERE, options.other.absolute()] if options.other else [HERE]
    needed = [*(each / "syncbus.py" for each in checkouts), *(each for each in options.feeds if each not in CITIES)]
    if missing := [str(path) for path in needed if not Path(path).exists()]:
        parser.error(f"cannot find {', '.join(missing)}")
    if options.turns < 1:
        parser.error("--turns must be at least 1")
    if not options.warm:
        with tempfile.TemporaryDirectory(prefix="syncbus-") as folder:
            for side in _sides(str(demo_town()), checkouts, Path(folder)):
                side.kept("optimize")
    others = ["Other, s", "CPU", "GB", "Times as fast", "Times the memory"] if options.other else []
    print_header("Feed", "Door", "Seconds", "CPU", "GB", *others)
    for feed in options.feeds:
        with tempfile.TemporaryDirectory(prefix="syncbus-") as folder:
            sides = _sides(feed, checkouts, Path(folder))
            for door in options.doors:
                _print_door(
                    Path(feed).stem, door, [[_through(door, each) for each in sides] for _ in range(options.turns)]
                )


def _sides(feed: str, checkouts: list[Path], folder: Path) -> list[Side]:
    if feed in CITIES:
        write_city(CITIES[feed], folder / "city")
    if (zipped := Path(feed)).suffix != ".zip":
        write_zip(read_feed(folder / "city" if feed in CITIES else feed), zipped := folder / "feed.zip")
    return [Side(checkout, folder / str(number), zipped) for number, checkout in enumerate(checkouts)]


def _through(door: str, side: Side) -> Rows:
    try:
        found = DOORS[door](side)
    except ClosedError as error:
        print(f"{door} in {side.checkout}: {error}", file=sys.stderr)
        return {}
    return found if isinstance(found, dict) else {door: found}


def _print_door(feed: str, door: str, turns: list[list[Rows]]) -> None:
    """A dash stands where a checkout has no figure."""
    for row in dict.fromkeys(row for turn in turns for rows in turn for row in rows) or [door]:
        sides = [[rows[row] for rows in side if row in rows] for side in zip(*turns, strict=True)]
        cells = [cell for costs in sides for cell in _cells(costs)]
        if len(sides) == 2:
            pairs = list(zip(*sides, strict=False))
            cells.append(_spread([other.seconds / this.seconds for this, other in pairs]))
            cells.append(_spread([this.peak_gb / other.peak_gb for this, other in pairs]))
        print_row(feed, row, *cells)


def _median(costs: list[Cost]) -> Cost:
    return Cost(*map(median, zip(*(vars(cost).values() for cost in costs), strict=True)))


def _cells(costs: list[Cost]) -> list[str]:
    return [f"{figure:.3g}" for figure in vars(_median(costs)).values()] if costs else ["-", "-", "-"]


def _spread(ratios: list[float]) -> str:
    if len(ratios) < 2:
        return f"{ratios[0]:.2f}" if ratios else "-"
    return f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"


if __name__ == "__main__":
    main()
