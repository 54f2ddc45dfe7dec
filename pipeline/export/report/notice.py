"""`notice.html`: what changes for riders, with a sheet for each route."""

from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from pipeline.export.report.page import write_page
from pipeline.network.days import usual_weekdays
from pipeline.network.network import Network
from pipeline.proposals.instructions import clock, days_words, move_words, route_words


class _Change(NamedTuple):
    """The buses of one way that move alike. `starts` are today's departures from their first `stop`."""

    way: str
    stop: str
    shift: int
    starts: tuple[int, ...]


def write_notice(head: dict[str, Any], network: Network, edits: pd.DataFrame, path: Path) -> None:
    """For `listed_edits`. `head` is the `feed_context` with the summary."""
    network = network.own
    names = route_words(network)
    routes = [
        {
            "name": names[route],
            "long_name": network.routes.long_name.array[route],
            "has_earlier": own["shift"].min() < 0,
            "parts": _parts(network, route, own),
        }
        for route, own in edits.groupby("route", sort=False)
    ]
    write_page("notice.html", {**head, "routes": routes, "clock": clock, "move_words": move_words}, None, (), path)


def _parts(network: Network, route: int, edits: pd.DataFrame) -> list[dict[str, Any]]:
    """One for each set of days with the same changes, so that a rider finds all of a day's in one place."""
    starts: dict[int, dict[tuple[str, str, int], list[int]]] = defaultdict(lambda: defaultdict(list))
    for edit in edits.itertuples():
        stop = network.stops["name"].array[network.column("first_stop")[edit.journey]]
        for day, journeys in edit.journeys.items():
            starts[day][edit.way, stop, edit.shift] += network.column("start")[journeys].tolist()
    days: dict[tuple[_Change, ...], list[int]] = defaultdict(list)
    for day, own in starts.items():
        changes = [_Change(*key, tuple(sorted(times))) for key, times in own.items()]
        days[tuple(sorted(changes, key=lambda change: (change.way, change.stop, change.starts)))].append(day)
    parts = [{"changes": changes, **_when(network, route, own)} for changes, own in days.items()]
    return sorted(parts, key=lambda part: part["order"])


def _when(network: Network, route: int, days: list[int]) -> dict[str, Any]:
    """`holidays` are the dates that fall on other weekdays than the words name."""
    dates = sorted(date for day in days for date in network.days[day].dates)
    weekdays = usual_weekdays(dates)
    return {
        "days": days_words(network, route, days),
        "holidays": [date for date in dates if date.weekday() not in weekdays and date not in network.past],
        "order": (weekdays[0], dates[0]),
    }
