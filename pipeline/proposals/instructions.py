"""Edits in a scheduler's words: "Route 12 to Airport, Mon-Fri 09:10 to 15:10: 3 minutes later." """

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.arrays import grouped, members
from pipeline.network.plan import Plan
from pipeline.network.words import TripWords, and_words, clock, move_words
from pipeline.planning.edits import find_edits, patterns_of


class Edit(NamedTuple):
    """`way` is a part of its `words`. The rest are its rows of `find_edits`, the commonest day first."""

    words: str
    way: str
    day: np.ndarray
    trip: np.ndarray
    journey: np.ndarray


class Instructions:
    """Each names the trips of its edit and no other, so no trip is moved twice, whichever of them are followed."""

    def __init__(self, words: TripWords) -> None:
        self.words = words if words.network.alone is None else TripWords(words.network.own)
        words, self.network = self.words, self.words.network
        self.first = words.stops[self.network.column("first_stop")]
        names = words.route_names[self.network.column("route")], words.towards, self.first
        route, sign, stop = (pd.factorize(each)[0] for each in names)
        (_, signed), (ways, self.way) = grouped(route, sign), grouped(route, sign, stop)
        self.starts_vary, self.on_way = np.bincount(signed[ways])[signed] > 1, members(self.way)
        self.stops_of = cache(self._stops_of)

    def of(self, plan: Plan) -> list[Edit]:
        """By their commonest day, their route and their time."""
        rows = find_edits(self.network, patterns_of(self.network), plan.shifts)
        day, trip, journey, edit = (rows[name].to_numpy() for name in ("day", "trip", "journey", "edit"))
        route, pattern, start = map(self.network.column, ("route", "pattern", "start"))
        edits = [Edit(*self._said(trip[at], day[at], plan), day[at], trip[at], journey[at]) for at in members(edit)]
        return sorted(edits, key=lambda own: (own.day[0], *(key[own.journey[0]] for key in (route, pattern, start))))

    def _said(self, trips: np.ndarray, days: np.ndarray, plan: Plan) -> tuple[str, str]:
        words, on_days = self.words, sorted(set(days.tolist()))
        trip, start = self.network.column("trip"), self.network.column("start")
        journey = words.first_journey[trips[0]]
        alike = self.on_way[self.way[journey]]
        alike = alike[words.runs[:, trip[alike]][on_days].any(axis=0)]
        moved = set(trips.tolist())
        is_own = np.array([each in moved for each in trip[alike].tolist()])
        own, first, last = alike[is_own], start[words.first_journey[trips]].min(), start[alike[is_own]].max()
        others = alike[~is_own & (start[alike] // 60 >= first // 60) & (start[alike] // 60 <= last // 60)]
        way, times = self._way(journey), " to ".join(dict.fromkeys([clock(first), clock(last)]))
        if len(others) and (variant := self._variant(journey, others)):
            way = f"{way} {variant}"
        elif set(start[others] // 60).intersection(start[own] // 60):
            times += f", only trip_id {and_words(self.network.trips.trip_id.iloc[sorted(moved)].tolist())}"
        elif len(others):
            times = and_words([clock(seconds) for seconds in np.unique(start[own])])
        route = self.network.column("route")[journey]
        name, when = words.route_words[route], words.on_days(on_days, route)
        return f"{name[:1].upper()}{name[1:]} {way}, {when} {times}: {move_words(plan.shifts[trips[0]])}.", way

    def _way(self, journey: int) -> str:
        first, sign = self.first[journey], self.words.towards[journey]
        if sign == first:
            return f"round trip from {first}"
        to = sign if sign.lower().endswith("bound") else f"to {sign}"
        return f"from {first} {to}" if self.starts_vary[journey] else to

    def _variant(self, journey: int, others: np.ndarray) -> str:
        """A stop that tells this journey from all the others, if there is one."""
        own, theirs = self.stops_of(journey), [self.stops_of(other) for other in others]
        if only := [stop for stop in own if not any(stop in stops for stops in theirs)]:
            return f"via {only[len(only) // 2]}"
        shared = [stop for stop in theirs[0] if stop not in own and all(stop in stops for stops in theirs)]
        return f"not via {shared[len(shared) // 2]}" if shared else ""

    def _stops_of(self, journey: int) -> list[str]:
        calls = slice(self.network.column("first_call")[journey], self.network.column("last_call")[journey] + 1)
        return self.words.stops[self.network.calls.stop[calls]].tolist()
