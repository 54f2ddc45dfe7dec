"""Edits in a scheduler's words: "Route 12 to Airport, Mon-Fri 09:10 to 15:10: 3 minutes later." """

from collections import Counter
from collections.abc import Iterable
from functools import cache, partial

import numpy as np
import pandas as pd

from pipeline.network.days import usual_weekdays, weekday_words
from pipeline.network.network import Network
from pipeline.network.plan import Plan
from pipeline.network.signs import destinations as destinations
from pipeline.planning.edits import find_edits, patterns_of
from pipeline.plurals import counted
from pipeline.tables.cells import format_time

MODES = {0: "tram", 1: "metro", 2: "rail", 4: "ferry", 5: "cable tram", 7: "funicular", 11: "trolleybus"}
EXTENDED_MODES = {1: "rail", 2: "coach", 4: "metro", 8: "trolleybus", 9: "tram", 10: "ferry", 12: "ferry"}
"""By the hundreds of an extended route type."""
USUAL_SHARE = 0.9
"""An edit goes by its weekdays alone if it holds on this share of them. The others are holidays."""
LONGEST_CODE = 6
"""A name this short needs the word "route" in front of it."""


def instructions(network: Network, plan: Plan) -> pd.DataFrame:
    """A row for each edit, by its commonest day, its route and its time. The index is its number in `find_edits`.

    Columns: words, and of those the way and the days; journey (its first vehicle journey), and that one's trip and day.
    """
    own = network.own
    rows = find_edits(network, patterns_of(network), plan.shifts)
    last_start = own.vehicle_journeys.groupby("trip").start.max().to_numpy()
    groups = rows.assign(last=last_start[rows.trip]).groupby("edit")
    edits = groups[["journey", "trip", "day"]].first().assign(last=groups["last"].max(), days=groups.day.unique())
    edits = edits.join(own.vehicle_journeys[["route", "pattern", "start"]], on="journey")
    edits = edits.sort_values(["day", "route", "pattern", "start"], kind="stable")
    ways = _Ways(own, plan.shifts)
    on_days = cache(partial(days_words, own))
    said = []
    for edit in edits.itertuples():
        times = " to ".join(dict.fromkeys([clock(edit.start), clock(edit.last)]))
        way = ways.words(edit.journey, edit.last, edit.day)
        days = on_days(edit.route, tuple(edit.days))
        route = ways.routes[edit.route]
        words = f"{route[:1].upper()}{route[1:]} {way}, {days} {times}: {move_words(plan.shifts[edit.trip])}."
        said.append((words, way, days))
    return edits[["journey", "trip", "day"]].join(pd.DataFrame(said, edits.index, ["words", "way", "days"], object))


def move_words(shift: int) -> str:
    return f"{minutes(abs(shift))} {'later' if shift > 0 else 'earlier'}"


def clock(seconds: float) -> str:
    return format_time(seconds)[:-3]


def minutes(count: int) -> str:
    return counted(count, "minute")


def route_names(routes: pd.DataFrame) -> pd.Series:
    """Where a bus and a tram share a number, the tram's name says what it is."""
    mode = routes.route_type.map(lambda kind: MODES.get(kind) or EXTENDED_MODES.get(kind // 100, ""))
    shared = mode.groupby(routes["name"]).transform("nunique") > 1
    return routes["name"].where(~shared | (mode == ""), routes["name"] + " " + mode)


def route_words(network: Network) -> list[str]:
    """For each route, what to call it within a sentence: "route 12", but "Airport Express"."""
    return [
        f"route {name}" if len(name) <= LONGEST_CODE or name[0].isdigit() else name
        for name in route_names(network.routes)
    ]


def days_words(network: Network, route: int, days: Iterable[int]) -> str:
    """The weekdays, and the dates too where the route has another timetable on other dates of those weekdays."""
    dates = sorted(date for day in days for date in network.days[day].dates)
    weekdays = usual_weekdays(dates)
    name = weekday_words(weekdays)
    on_route = network.column("route") == route
    served = [day for day in network.days if on_route[day.vehicle_journeys].any()]
    alike = [date for day in served for date in day.dates if date.weekday() in weekdays]
    own = sum(date.weekday() in weekdays for date in dates)
    if own >= USUAL_SHARE * len(alike):
        return name
    if len(dates) == 1:
        return f"{name} ({dates[0]})"
    period = f"{dates[0]} to {dates[-1]}"
    if own < USUAL_SHARE * sum(dates[0] <= date <= dates[-1] for date in alike):
        period = f"{len(dates)} dates, {period}"
    elif dates[0] <= min(alike):
        period = f"until {dates[-1]}"
    elif dates[-1] >= max(alike):
        period = f"from {dates[0]}"
    return f"{name} ({period})"


class _Ways:
    """Names the trips of an edit by their sign, and by as much more as tells them from others of their route."""

    def __init__(self, network: Network, shifts: np.ndarray) -> None:
        self.network = network
        self.routes = route_words(network)
        self.stops = network.stops["name"].to_numpy()
        self.route, self.start, self.pattern = (network.column(name) for name in ("route", "start", "pattern"))
        self.first, self.sign = self.stops[network.column("first_stop")], destinations(network)
        self.shift = shifts[network.column("trip")]
        groups = pd.Series(self.first).groupby([np.array(self.routes)[self.route], self.sign])
        self.group = groups.ngroup().to_numpy()
        self.starts_vary = groups.transform("nunique").to_numpy() > 1
        self.first_call, self.last_call = network.column("first_call"), network.column("last_call")
        self.alike_on = cache(self._alike_on)

    def words(self, journey: int, until: int, day: int) -> str:
        first, sign = self.first[journey], self.sign[journey]
        if sign == first:
            way = f"round trip from {first}"
        else:
            way = f"from {first} " * bool(self.starts_vary[journey]) + (
                sign if sign.lower().endswith("bound") else f"to {sign}"
            )
        alike = self.alike_on(day, self.group[journey])
        others = alike[(self.start[alike] >= self.start[journey]) & (self.start[alike] <= until)]
        others = others[(self.shift[others] != self.shift[journey]) & (self.pattern[others] != self.pattern[journey])]
        others = others[self.first[others] == self.first[journey]]
        return way + (self._variant(journey, others) if len(others) else "")

    def _alike_on(self, day: int, group: int) -> np.ndarray:
        running = self.network.days[day].vehicle_journeys
        return running[self.group[running] == group]

    def _variant(self, journey: int, others: np.ndarray) -> str:
        own = self._stops(journey)
        theirs = Counter(stop for other in others for stop in set(self._stops(other)))
        if only := [stop for stop in own if stop not in theirs]:
            return f" via {only[len(only) // 2]}"
        left_out = [stop for stop in self._stops(others[0]) if stop not in own]
        return f" not via {max(left_out, key=theirs.__getitem__)}" if left_out else f" ({len(own)} stops)"

    def _stops(self, journey: int) -> list[str]:
        return self.stops[self.network.calls.stop[self.first_call[journey] : self.last_call[journey] + 1]].tolist()
