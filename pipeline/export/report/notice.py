"""`notice.html`: what changes for riders, with an index and a sheet for each route."""

from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pipeline.export.report.page import write_page
from pipeline.network.days import DAY_SECONDS
from pipeline.network.words import TripWords, clock, move_words
from pipeline.network.zones import Zones


class _Bus(NamedTuple):
    """`times` are today's minutes of the service day, at the `stops`: its first, and its hub if it has one."""

    way: str
    stops: tuple[str, ...]
    times: tuple[int, ...]
    shift: int


def write_notice(head: dict[str, Any], words: TripWords, zones: Zones, edits: pd.DataFrame, path: Path) -> None:
    """For `listed_edits`. `head` is the `feed_context` with the summary."""
    hubs = _hubs(words, zones)
    routes = [
        {
            "name": words.route_words[own.route.iloc[0]],
            "long_name": words.network.routes.long_name.array[own.route.iloc[0]],
            "proposals": sorted({name for names in own.proposal_name for name in names.split()}),
            "has_earlier": own["shift"].min() < 0,
            "parts": _parts(words, hubs, own),
        }
        for _, own in edits.groupby(words.route_names[edits.route], sort=False)
    ]
    write_page(
        "notice.html", {**head, "routes": routes, "clock": _by_the_clock, "move_words": move_words}, None, (), path
    )


def _by_the_clock(minutes: int) -> str:
    return clock(60 * minutes % DAY_SECONDS)


def _hubs(words: TripWords, zones: Zones) -> np.ndarray:
    """For each call, how many routes serve its zone. It is 0 with no printed time, and in the trip's first zone."""
    network = words.network
    zone = zones.of_stop[network.calls.stop]
    counts = pd.Series(network.of_calls("route")).groupby(zone).transform("nunique").to_numpy()
    return np.where((zone >= 0) & (zone != zone[network.of_calls("first_call")]) & network.calls.timepoint, counts, 0)


def _parts(words: TripWords, hubs: np.ndarray, edits: pd.DataFrame) -> list[dict[str, Any]]:
    """One for each set of days with the same changes, so that a rider finds all of a day's in one place."""
    buses: dict[int, list[_Bus]] = defaultdict(list)
    for edit in edits.itertuples():
        for day, journeys in edit.journeys.items():
            buses[day] += [_bus(words, hubs, journey, edit.way, edit.shift) for journey in journeys]
    days: dict[tuple[_Bus, ...], list[int]] = defaultdict(list)
    for day, own in buses.items():
        days[tuple(sorted(own))].append(day)
    parts = [{"ways": _ways(own), **_when(words, edits.route.iloc[0], numbers)} for own, numbers in days.items()]
    return sorted(parts, key=lambda part: part["order"])


def _bus(words: TripWords, hubs: np.ndarray, journey: int, way: str, shift: int) -> _Bus:
    network, calls = words.network, words.network.calls
    first, last = network.column("first_call")[journey], network.column("last_call")[journey]
    hub = last - int(hubs[last:first:-1].argmax())
    shown = [first, hub] if hubs[hub] > 1 else [first]
    times = (int(calls.arrival[call] if call == last else calls.departure[call]) // 60 for call in shown)
    stops = (f"{'Arrives at' if call == last else 'Leaves'} {words.stop(call)}" for call in shown)
    return _Bus(way, tuple(stops), tuple(times), shift)


def _ways(buses: tuple[_Bus, ...]) -> list[dict[str, Any]]:
    ways = defaultdict(list)
    for bus in buses:
        ways[bus.way, bus.stops].append(bus)
    return [{"way": way, "stops": stops, "buses": own} for (way, stops), own in ways.items()]


def _when(words: TripWords, route: int, days: list[int]) -> dict[str, Any]:
    """`holidays` are the dates that fall on other weekdays than the words name."""
    network = words.network
    dates = sorted(date for day in days for date in network.days[day].dates)
    weekdays = words.weekdays(days)
    return {
        "days": words.on_days(days, route),
        "holidays": [date for date in dates if date.weekday() not in weekdays and date not in network.past],
        "order": (weekdays[0], dates[0]),
    }
