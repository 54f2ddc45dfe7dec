"""What every notice for riders has: an index, and a sheet for each route with its buses by their days."""

from collections import defaultdict
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

from pipeline.export.report.page import write_page
from pipeline.network.days import DAY_SECONDS
from pipeline.network.words import TripWords, clock, move_words


class Bus(NamedTuple):
    """`times` are today's minutes of the service day at the `stops`, and `later` the minutes that each gains."""

    way: str
    stops: tuple[str, ...]
    times: tuple[int, ...]
    later: tuple[int, ...]


def route_sheet(words: TripWords, route: int, buses: dict[int, list[Bus]]) -> dict[str, Any]:
    """The `buses` are by day type. Days with the same ones make a part, so that a rider need look in only one."""
    days: dict[tuple[Bus, ...], list[int]] = defaultdict(list)
    for day, own in buses.items():
        days[tuple(sorted(own))].append(day)
    parts = [{"ways": _ways(own), **_when(words, route, numbers)} for own, numbers in days.items()]
    return {
        "name": words.route_words[route],
        "long_name": words.network.routes.long_name.array[route],
        "parts": sorted(parts, key=lambda part: part["order"]),
    }


def write_sheets(template: str, head: dict[str, Any], sheets: list[dict[str, Any]], path: Path) -> None:
    """`head` is the `feed_context` with the summary."""
    write_page(template, {**head, "routes": sheets, "clock": _by_the_clock, "move_words": move_words}, None, (), path)


def _by_the_clock(minutes: int) -> str:
    return clock(60 * minutes % DAY_SECONDS)


def _ways(buses: tuple[Bus, ...]) -> list[dict[str, Any]]:
    ways = groupby(buses, lambda bus: (bus.way, bus.stops))
    return [{"way": way, "stops": stops, "buses": list(own)} for (way, stops), own in ways]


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
