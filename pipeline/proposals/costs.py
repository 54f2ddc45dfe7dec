"""What a change does to the agency's side of the timetable: layovers, gaps, first and last trips, vehicle minutes."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pipeline.network.pairing import Pairing
from pipeline.network.plan import Plan
from pipeline.network.words import TripWords, clock, span
from pipeline.plurals import counted
from pipeline.rules.vehicles import vehicle_seconds


@dataclass(frozen=True)
class CostLine:
    """`kind` is "layover", "gap", "first trip" or "last trip". `before` and `after` are the seconds, in words.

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


class _Found(NamedTuple):
    """On one day: departures' calls, and a figure of each in the two timetables."""

    kind: str
    calls: np.ndarray
    before: np.ndarray
    after: np.ndarray


class Costs:
    """Only day types that count are told of."""

    def __init__(self, pairing: Pairing, words: TripWords) -> None:
        self.pairing, self.words, self.network = pairing, words, pairing.network

    def between(self, base: Plan, plan: Plan) -> list[CostLine]:
        """First and last trips, then layovers with the shortest first, then gaps with the greatest change first."""
        moved = self._moved(base, plan)
        days: dict[tuple[str, str, str, int, int, int, int], tuple[int, list[int]]] = {}
        for day in self._days(base, plan):
            for kind, calls, before, after in self._found(day, *moved):
                alike = defaultdict(list)
                leaves = self.network.calls.departure[calls] + self.pairing.moved_seconds(base, calls)
                for at in sorted(np.flatnonzero(before != after), key=leaves.__getitem__):
                    alike[*self._named(kind, calls[at]), int(before[at]), int(after[at])].append(at)
                for key, own in alike.items():
                    days.setdefault((kind, *key, int(leaves[own[0]]), len(own)), (int(calls[own[0]]), []))[1].append(
                        day
                    )
        lines = [self._line(*key, call, own) for key, (call, own) in days.items()]
        order = {"layover": 1, "gap": 2}
        return sorted(lines, key=lambda line: (order.get(line.kind, 0), _urgency(line)))

    def vehicle_minutes(self, base: Plan, plan: Plan) -> dict[str, float]:
        """For days with blocks, how much longer these take from first departure to last arrival."""
        own = self.network.own
        before, after = (moved[: len(own.vehicle_journeys)] for moved in self._moved(base, plan))
        by_dates = {date: day for day in own.days for date in day.dates}
        days = defaultdict(list)
        for number in self._days(base, plan):
            day = by_dates[self.network.days[number].dates[0]]
            if (own.column("block")[day.vehicle_journeys] >= 0).any():
                days[(vehicle_seconds(own, day, after) - vehicle_seconds(own, day, before)) / 60].append(number)
        return {self.words.on_days(numbers): minutes for minutes, numbers in days.items()}

    def _moved(self, *plans: Plan) -> list[np.ndarray]:
        return [60 * plan.shifts[self.network.column("trip")].astype(np.int64) for plan in plans]

    def _days(self, base: Plan, plan: Plan) -> list[int]:
        moves = (base.shifts != plan.shifts)[self.network.column("trip")]
        days = np.flatnonzero(self.pairing.runs[:, moves].any(axis=1)).tolist()
        return [day for day in days if self.network.days[day].share > 0]

    def _found(self, day: int, before: np.ndarray, after: np.ndarray) -> Iterator[_Found]:
        network, calls = self.network, self.network.calls
        start, end, first_call = (network.column(name) for name in ("start", "end", "first_call"))
        running = network.days[day].vehicle_journeys
        running = running[self._exact[running]]
        moving = running[before[running] != after[running]]
        line = network.column("line")
        on_lines = running[np.isin(line[running], line[moving])]
        in_order = on_lines[np.lexsort((start[on_lines] + before[on_lines], line[on_lines]))]
        for kind, journeys in (("first trip", in_order), ("last trip", in_order[::-1])):
            ends = journeys[np.unique(line[journeys], return_index=True)[1]]
            yield _Found(kind, first_call[ends], start[ends] + before[ends], start[ends] + after[ends])
        block = network.column("block")
        in_blocks = running[np.isin(block[running], block[moving]) & (block[running] >= 0)]
        a, b = _neighbours(in_blocks, block[in_blocks], start[in_blocks] + before[in_blocks])
        yield _Found("layover", first_call[b], *(start[b] + by[b] - end[a] - by[a] for by in (before, after)))
        starts = np.unique([line[moving], network.column("first_stop")[moving]], axis=1)
        leaving, place = self.pairing.departures(*starts)
        runs = self.pairing.runs[day, calls.vehicle_journey[leaving]]
        leaving, bus = leaving[runs], calls.vehicle_journey
        a, b = _neighbours(leaving, place[runs], calls.departure[leaving] + before[bus[leaving]])
        gaps = (calls.departure[b] + by[bus[b]] - calls.departure[a] - by[bus[a]] for by in (before, after))
        yield _Found("gap", b, *gaps)

    @cached_property
    def _exact(self) -> np.ndarray:
        return self.network.exact_journeys()

    def _named(self, kind: str, call: int) -> tuple[str, str]:
        journey = self.network.calls.vehicle_journey[call]
        name = self.words.route_names[self.network.column("route")[journey]]
        return name if kind == "layover" else f"{name} (for {self.words.towards[journey]})", self.words.place(call)

    def _line(
        self,
        kind: str,
        route: str,
        place: str,
        before: int,
        after: int,
        first: int,
        trips: int,
        call: int,
        days: Iterable[int],
    ) -> CostLine:
        say = clock if kind.endswith("trip") else span
        on_days = self.words.on_days(days, int(self.network.column("route")[self.network.calls.vehicle_journey[call]]))
        return CostLine(kind, route, place, on_days, clock(first), trips, say(before), say(after), before, after, call)


def _neighbours(items: np.ndarray, groups: np.ndarray, seconds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each item with the next of its group."""
    order = np.lexsort((seconds, groups))
    follows = np.diff(groups[order]) == 0
    return items[order[:-1][follows]], items[order[1:][follows]]


def _urgency(line: CostLine) -> float:
    if line.kind == "layover":
        return min(line.seconds_before, line.seconds_after)
    return -abs(line.seconds_after - line.seconds_before) * line.trips
