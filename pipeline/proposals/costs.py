"""What a change does to the agency's side of the timetable: layovers, gaps, first and last trips, vehicle minutes."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeline.arrays import firsts, grouped, members
from pipeline.network.pairing import Pairing
from pipeline.network.plan import Plan
from pipeline.network.words import TripWords, clock, span
from pipeline.plurals import counted
from pipeline.rules.vehicles import vehicle_seconds

KINDS = ("first trip", "last trip", "layover", "gap")


@dataclass(frozen=True)
class CostLine:
    """`kind` is among KINDS. `before` and `after` are the seconds, in words.

    So many `trips` a day fare alike. The first of them leaves at `first`, from the `call`.
    """

    kind: str
    route: str
    place: str
    days: str
    first: str
    trips: int
    before: str
    after: str
    seconds_before: int
    seconds_after: int
    call: int

    def said(self, before: str = "today") -> str:
        change = f"{self.before} {before}, {self.after} after"
        if self.kind.endswith("trip"):
            return f"{self.kind.capitalize()} of {self.route} from {self.place}: {change}, {self.days}"
        when = f"{counted(self.trips, 'trip')} {'from' if self.trips > 1 else 'at'} {self.first}, {self.days}"
        return f"{self.kind.capitalize()} before {self.route} at {self.place}: {change}, {when}"


class Costs:
    """Only day types that count are told of."""

    def __init__(self, pairing: Pairing, words: TripWords) -> None:
        self.pairing, self.words, self.network = pairing, words, pairing.network

    def between(self, base: Plan, plan: Plan) -> list[CostLine]:
        """First and last trips, then layovers with the shortest first, then gaps with the greatest change first."""
        parts = [np.vstack([np.full(len(own[0]), kind), *own]) for kind, own in enumerate(self._found(base, plan))]
        kind, day, call, old, new = np.hstack([part[:, part[-2] != part[-1]] for part in parts])
        leaves = self.network.calls.departure[call] + self.pairing.moved_seconds(base, call)
        distinct, of_call = grouped(kind, call)
        named = np.fromiter(map(self._named, kind[distinct].tolist(), call[distinct].tolist()), object)
        _, alike = grouped(kind, pd.factorize(named)[0][of_call], old, new)
        # The first of a day's trips that fare alike stands for them, and days that are alike in that share a line.
        _, of_day = grouped(day, alike)
        trips, order = np.bincount(of_day)[of_day], np.argsort(grouped(day, kind, leaves)[1], kind="stable")
        first = order[firsts(of_day[order])]
        groups = sorted(members(grouped(alike[first], leaves[first], trips[first])[1]), key=lambda own: own[0])
        figures = np.column_stack([each[first] for each in (kind, old, new, leaves, trips, call)])
        lines = [self._line(figures[own[0]], named[of_call[first[own[0]]]], day[first[own]]) for own in groups]
        return sorted(lines, key=lambda line: ({"layover": 1, "gap": 2}.get(line.kind, 0), _urgency(line)))

    def vehicle_minutes(self, base: Plan, plan: Plan) -> dict[str, float]:
        """For days with blocks, how much longer these take from first departure to last arrival."""
        own = self.network.own
        before, after = (moved[: len(own.vehicle_journeys)] for moved in self._moved(base, plan))
        by_dates, block = {date: day for day in own.days for date in day.dates}, own.column("block")
        moves, days = np.isin(block, block[before != after]), defaultdict(list)
        for number in self._days(base, plan):
            day = by_dates[self.network.days[number].dates[0]]
            if (block[day.vehicle_journeys] >= 0).any():
                day = replace(day, vehicle_journeys=day.vehicle_journeys[moves[day.vehicle_journeys]])
                days[(vehicle_seconds(own, day, after) - vehicle_seconds(own, day, before)) / 60].append(number)
        return {self.words.on_days(numbers): minutes for minutes, numbers in days.items()}

    def _moved(self, *plans: Plan) -> list[np.ndarray]:
        return [60 * plan.shifts[self.network.column("trip")].astype(np.int64) for plan in plans]

    def _days(self, base: Plan, plan: Plan) -> list[int]:
        moves = (base.shifts != plan.shifts)[self.network.column("trip")]
        days = np.flatnonzero(self.pairing.runs[:, moves].any(axis=1)).tolist()
        return [day for day in days if self.network.days[day].share > 0]

    def _found(self, base: Plan, plan: Plan) -> Iterator[tuple[np.ndarray, ...]]:
        """For each of the KINDS: days, departures' calls, and a figure of each in the two timetables."""
        network, calls, bus = self.network, self.network.calls, self.network.calls.vehicle_journey
        start, end, first_call, line, block = map(network.column, ("start", "end", "first_call", "line", "block"))
        moved = before, after = self._moved(base, plan)
        moves = before != after
        day, journey = self._running(np.isin(line, line[moves]), start + before, line)
        opens = (np.diff(line[journey], prepend=-1) != 0) | (np.diff(day, prepend=-1) != 0)
        for ends in (opens, np.roll(opens, -1)):
            yield day[ends], first_call[journey[ends]], *((start + by)[journey[ends]] for by in moved)
        day, journey = self._running(np.isin(block, block[moves]) & (block >= 0), start + before, block)
        day, a, b = _neighbours(day, journey, block[journey])
        yield day, first_call[b], *((start + by)[b] - (end + by)[a] for by in moved)
        day, journey = self._running(moves)
        first, place = grouped(line[journey], network.column("first_stop")[journey])
        starts = np.zeros((len(network.days), len(first)), bool)
        starts[day, place] = True
        leaving, place = self.pairing.departures(line[journey[first]], network.column("first_stop")[journey[first]])
        order = np.lexsort((calls.departure[leaving] + before[bus[leaving]], place))
        day, at = np.nonzero(starts[:, place[order]] & self.pairing.runs[:, bus[leaving[order]]])
        day, a, b = _neighbours(day, leaving[order][at], place[order][at])
        yield day, b, *(calls.departure[b] + by[bus[b]] - calls.departure[a] - by[bus[a]] for by in moved)

    def _running(self, among: np.ndarray, *keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Those of a mask that have exact times, on each day that counts. By day, and then the last key first."""
        journeys = np.flatnonzero(among & self.network.exact_journeys())
        keys = (self.network.column("end"), self.network.column("start"), *keys)
        journeys = journeys[np.lexsort([key[journeys] for key in keys])]
        counts = np.array([day.share > 0 for day in self.network.days])
        day, at = np.nonzero(self.pairing.runs[:, journeys] & counts[:, None])
        return day, journeys[at]

    def _named(self, kind: int, call: int) -> tuple[str, str]:
        journey = self.network.calls.vehicle_journey[call]
        name = self.words.route_names[self.network.column("route")[journey]]
        sign = "" if KINDS[kind] == "layover" else f" (for {self.words.towards[journey]})"
        return name + sign, self.words.place(call)

    def _line(self, figures: np.ndarray, named: tuple[str, str], days: np.ndarray) -> CostLine:
        kind, old, new, first, trips, call = figures.tolist()
        say = clock if KINDS[kind].endswith("trip") else span
        on_days = self.words.on_days(days.tolist(), int(self.network.of_calls("route", call)))
        return CostLine(KINDS[kind], *named, on_days, clock(first), trips, say(old), say(new), old, new, call)


def _neighbours(day: np.ndarray, items: np.ndarray, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each item's day, the item, and the next of its group on that day."""
    follows = (np.diff(groups) == 0) & (np.diff(day) == 0)
    return day[1:][follows], items[:-1][follows], items[1:][follows]


def _urgency(line: CostLine) -> float:
    if line.kind == "layover":
        return min(line.seconds_before, line.seconds_after)
    return -abs(line.seconds_after - line.seconds_before) * line.trips
