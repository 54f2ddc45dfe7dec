"""Edits in a scheduler's words: "Route 12 to Airport, Mon-Fri 09:10 to 15:10: 3 minutes later." """

from functools import cache

import numpy as np
import pandas as pd

from pipeline.network.plan import Plan
from pipeline.network.words import TripWords, and_words, clock, move_words
from pipeline.planning.edits import find_edits, patterns_of


class Instructions:
    """Each names the trips of its edit and no other, so no trip is moved twice, whichever of them are followed."""

    def __init__(self, words: TripWords) -> None:
        self.words = words if words.network.alone is None else TripWords(words.network.own)
        words, self.network, self.patterns = self.words, self.words.network, patterns_of(words.network)
        self.first = words.stops[self.network.column("first_stop")]
        groups = pd.Series(self.first).groupby([words.route_names[self.network.column("route")], words.towards])
        self.starts_vary = groups.transform("nunique").to_numpy() > 1
        self.way = pd.Series(self.first).groupby([groups.ngroup(), self.first]).ngroup().to_numpy()
        self.stops_of = cache(self._stops_of)

    def of(self, plan: Plan) -> pd.DataFrame:
        """A row for each edit, by its commonest day, its route and its time. The index is its number in `find_edits`.

        Columns: words, and of those the way and the days; journey (its first vehicle journey), and its trip and day.
        """
        rows = find_edits(self.network, self.patterns, plan.shifts)
        edits = rows.groupby("edit")[["journey", "trip", "day"]].first()
        keys = [self.network.column(name)[edits.journey] for name in ("start", "pattern", "route")]
        edits = edits.iloc[np.lexsort([*keys, edits.day])]
        trips, days, of_edit = rows.trip.to_numpy(), rows.day.to_numpy(), rows.groupby("edit").indices
        said = [self._said(trips[of_edit[edit]], days[of_edit[edit]], plan) for edit in edits.index]
        return edits.join(pd.DataFrame(said, edits.index, ["words", "way", "days"], object))

    def _said(self, trips: np.ndarray, days: np.ndarray, plan: Plan) -> tuple[str, str, str]:
        words = self.words
        trip, start = self.network.column("trip"), self.network.column("start")
        journey = words.first_journey[trips[0]]
        running = np.concatenate([self.network.days[day].vehicle_journeys for day in np.unique(days)])
        alike = np.unique(running[self.way[running] == self.way[journey]])
        is_own = np.isin(trip[alike], trips)
        own, first, last = alike[is_own], start[words.first_journey[trips]].min(), start[alike[is_own]].max()
        others = alike[~is_own & (start[alike] // 60 >= first // 60) & (start[alike] // 60 <= last // 60)]
        way, times = self._way(journey), " to ".join(dict.fromkeys([clock(first), clock(last)]))
        if len(others) and (variant := self._variant(journey, others)):
            way = f"{way} {variant}"
        elif np.isin(start[others] // 60, start[own] // 60).any():
            times += f", only trip_id {and_words(self.network.trips.trip_id.iloc[np.unique(trips)].tolist())}"
        elif len(others):
            times = and_words([clock(seconds) for seconds in np.unique(start[own])])
        route = self.network.column("route")[journey]
        name, when = words.route_words[route], words.on_days(np.unique(days).tolist(), route)
        return f"{name[:1].upper()}{name[1:]} {way}, {when} {times}: {move_words(plan.shifts[trips[0]])}.", way, when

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
