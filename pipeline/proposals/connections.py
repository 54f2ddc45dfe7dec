"""The connections that a change makes and breaks. Riders' plans say which matter; the figures are the printed ones."""

import math
from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace

import numpy as np
import pandas as pd

from pipeline.arrays import Columns, as_records, firsts, grouped, picked, sums
from pipeline.network.pairing import Arrivals, Pairing
from pipeline.network.plan import Plan
from pipeline.network.words import TripWords, clock, span
from pipeline.network.zones import Zones
from pipeline.plurals import counted

BETTER, WORSE = ("made", "held", "safer", "shorter"), ("broken", "unheld", "tighter", "longer")
SAME = "same"
TIGHT_MINUTES = 4
"""With less to spare, more time is a gain, although riders then wait longer."""
NEAR_MISS_MINUTES = 10
MOST_CONNECTIONS = 300
MOST_LINES = 20
"""Of those that get better, and of those that get worse."""
LONGEST_WAIT_MINUTES = 60
"""A longer wait, or no bus at all, weighs as much."""
WAY = ("day", "from_line", "from_stop", "line", "stop")
PLANNED = ("day", "feeder_call", "departure_call")
FARING = ("spare_before", "spare_after", "held_before", "held_after", "is_last", "takes")


@dataclass(frozen=True)
class ConnectionLine:
    """The arrivals of one route that fare alike with one other: `arrivals` a day, the first of them at `first`.

    `kind` is among BETTER or WORSE, or SAME. The spare minutes are to the bus that is made or broken, or else to the
    first that riders reach, beyond the `change_seconds` of the walk and the margin. Below zero, it is missed or waits.
    `weight` orders the lines: it is roughly the minutes a journey at stake. The last three locate the first arrival.
    """

    kind: str
    from_route: str
    to_route: str
    place: str
    days: str
    first: str
    arrivals: int
    before: str
    after: str
    spare_before: int
    spare_after: int
    change_seconds: int
    weight: float
    day: int
    feeder_call: int
    departure_call: int

    @property
    def is_better(self) -> bool:
        return self.kind in BETTER

    @property
    def subject(self) -> str:
        takes = f" ({span(self.change_seconds)} to change)" if self.change_seconds > 60 else ""
        return f"{self.from_route} to {self.to_route} at {self.place}{takes}"

    @property
    def when(self) -> str:
        return f"{counted(self.arrivals, 'arrival')} {'from' if self.arrivals > 1 else 'at'} {self.first}, {self.days}"

    def said(self, before: str = "today") -> str:
        return f"{self.subject}: {self.before} {before}, {self.after} after, {self.when}"


class Connections:
    def __init__(self, pairing: Pairing, zones: Zones, words: TripWords) -> None:
        self.pairing, self.words, self.network = pairing, words, pairing.network
        self.area = np.where(zones.of_stop >= 0, zones.of_stop, len(zones.table) + self.network.stops.station)
        self._route_names = pd.factorize(words.route_names)[0]

    def between(self, base: Plan, plan: Plan, before: pd.DataFrame, after: pd.DataFrame) -> list[ConnectionLine]:
        """`before` and `after` are the transfers that riders plan, as `Measure.transfers` lists them."""
        planned = self._planned(base, plan, before, after)
        first, way = grouped(*(planned[name] for name in WAY))
        ways = picked(planned, first[np.argsort(-sums(way, planned["share"]), kind="stable")])
        # Two routes that share a street meet at many stops. The busiest stands for the others of its zone.
        busiest = firsts(ways["day"], ways["from_line"], ways["line"], self.area[ways["from_stop"]])
        ways = picked(ways, busiest[:MOST_CONNECTIONS])
        # Every arrival counts, whether or not riders were seen to plan on it.
        call, way = self.pairing.arrivals(ways["from_line"], ways["from_stop"])
        wanted = Arrivals(ways["day"][way], call, ways["line"][way], ways["stop"][way])
        runs = self.pairing.runs[wanted.day, self.network.calls.vehicle_journey[call]]
        cases = self._cases(base, plan, wanted.only(runs))
        cases = picked(cases, cases["kind"] != SAME)
        old, new = (_shares(planned, side, cases, bus) for side, bus in enumerate(("was", "now")))
        cases["weight"] *= np.where(
            cases["kind"] == "made", new, np.where(cases["kind"] == "broken", old, np.fmax(old, new))
        )
        return self._lines(base, plan, cases, MOST_LINES)

    def of(self, base: Plan, plan: Plan, wanted: Arrivals) -> list[ConnectionLine]:
        """For these arrivals, whether or not they change. By time."""
        cases = self._cases(base, plan, wanted)
        if plan == base:
            # Where nothing changes, a near miss says more than the wait for the next bus.
            near = cases["missed"] < np.fmin(cases["spare_before"], NEAR_MISS_MINUTES)
            cases["spare_before"][near] = cases["spare_after"][near] = -cases["missed"][near]
            cases["departure_call"][near] = cases["missed_call"][near]
            cases["takes"] = np.nan_to_num(cases["takes"])
        lines = self._lines(base, plan, cases, len(wanted.day))
        return sorted(lines, key=lambda line: (line.day, self.network.calls.arrival[line.feeder_call]))

    def _lines(self, base: Plan, plan: Plan, cases: Columns, most: int) -> list[ConnectionLine]:
        told = np.flatnonzero(~np.isnan(cases["spare_before"] + cases["spare_after"] + cases["takes"]))
        cases = picked(cases, told[np.argsort(cases["arrives"][told], kind="stable")])
        kind = np.unique(cases["kind"], return_inverse=True)[1]
        first, group = grouped(*(cases[name] for name in WAY), kind, *(cases[name] for name in FARING))
        rows = picked(cases, first) | {"weight": sums(group, cases["weight"]), "arrivals": np.bincount(group)}
        order = np.argsort(-rows["weight"], kind="stable")[: np.count_nonzero(rows["weight"] > 0)]
        is_better = np.isin(rows["kind"][order], BETTER)
        rows = picked(rows, order[np.where(is_better, is_better.cumsum(), (~is_better).cumsum()) <= most])
        timetables = self._timetables(base, plan, np.append(rows["from_line"], rows["line"]))
        lines = [self._line(SimpleNamespace(**row), timetables) for row in as_records(rows)]
        return list({line.said(): line for line in lines}.values())

    def _planned(self, base: Plan, plan: Plan, before: pd.DataFrame, after: pd.DataFrame) -> Columns:
        """The transfers between two routes, of which the change touches one, with their WAY and their `side`."""
        network, bus = self.network, self.network.calls.vehicle_journey
        line, route, block = (network.column(name) for name in ("line", "route", "block"))
        held = np.setxor1d(base.holds.pairs, plan.holds.pairs)["departure_call"]
        touched = np.isin(line, np.append(line[(base.shifts != plan.shifts)[network.column("trip")]], line[bus[held]]))
        rows = {name: np.append(before[name].to_numpy(), after[name].to_numpy()) for name in (*PLANNED, "share")}
        rows["side"] = np.repeat([0, 1], [len(before), len(after)])
        feeder, onward, name = bus[rows["feeder_call"]], bus[rows["departure_call"]], self._route_names[route]
        is_change = (name[feeder] != name[onward]) & ((block[feeder] != block[onward]) | (block[feeder] < 0))
        rows = picked(rows, (touched[feeder] | touched[onward]) & is_change)
        sides = (picked(rows, rows["side"] == side) for side in (0, 1))
        rows["departure_call"] = np.concatenate(list(map(self._without_walks, (base, plan), sides)))
        first, group = grouped(*(rows[name] for name in ("side", *PLANNED)))
        rows = picked(rows, first) | {"share": sums(group, rows["share"])}
        rows = picked(rows, ~self._could_board_instead(rows["feeder_call"], bus[rows["departure_call"]]))
        _, buses = grouped(rows["day"], bus[rows["feeder_call"]], bus[rows["departure_call"]])
        by_side = np.bincount(2 * buses + rows["side"], rows["share"], 2 * len(buses)).reshape(-1, 2)
        ends = (*self._ends(rows["feeder_call"]), *self._ends(rows["departure_call"]))
        return rows | dict(zip(WAY[1:], ends, strict=True), otherwise=by_side[buses, 1 - rows["side"]])

    def _ends(self, calls: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.network.of_calls("line", calls), self.network.calls.stop[calls]

    def _without_walks(self, plan: Plan, rows: Columns) -> np.ndarray:
        """Their departure calls. Riders who can catch their onward bus at the stop where they get off do so."""
        calls, (day, feeder, onward) = self.network.calls, (rows[name] for name in PLANNED)
        wanted = Arrivals(day, feeder, self.network.of_calls("line", onward), calls.stop[feeder])
        here = self.pairing.pair(plan, wanted).departure_call
        return np.where((here >= 0) & (calls.vehicle_journey[here] == calls.vehicle_journey[onward]), here, onward)

    def _could_board_instead(self, feeder: np.ndarray, onward: np.ndarray) -> np.ndarray:
        """Whether the onward bus also takes on riders, and no sooner, wherever they may have boarded the feeder."""
        calls, (known, last) = self.network.calls, self._last_boardings
        could, row, call = (
            np.ones(len(feeder), bool),
            np.arange(len(feeder)),
            self.network.of_calls("first_call", feeder),
        )
        while (goes_on := could[row] & (call < feeder[row])).any():
            row, call = row[goes_on], call[goes_on]
            at = known.get_indexer(onward[row].astype(np.int64) << 32 | self.area[calls.stop[call]])
            could[row], call = ~calls.boards[call] | (last[at] >= calls.departure[call]), call + 1
        return could

    @cached_property
    def _last_boardings(self) -> tuple[pd.Index, np.ndarray]:
        """Keys of vehicle journey and area, and their times. The last time is for those that are not there."""
        calls = self.network.calls
        keys = calls.vehicle_journey.astype(np.int64) << 32 | self.area[calls.stop]
        last = pd.Series(calls.departure[calls.boards]).groupby(keys[calls.boards], sort=False).max()
        return last.index, np.append(last, np.nan)

    def _cases(self, base: Plan, plan: Plan, wanted: Arrivals) -> Columns:
        """With the bus that `was` caught and the one that is `now`, and what a line says of each arrival."""
        pairing = self.pairing
        old, new = pairing.pair(base, wanted), pairing.pair(plan, wanted)
        was, now, had, has = old.departure_call, new.departure_call, old.spare_seconds, new.spare_seconds
        moved = [
            pairing.moved_seconds(plan, each) - pairing.moved_seconds(base, each)
            for each in (wanted.feeder_call, was, now)
        ]
        would_have, would_keep = has - moved[2] + moved[0], had + moved[1] - moved[0]
        made = (was != now) & (would_have < 0)
        broken = (was != now) & (would_keep < 0) & ~made
        before, after = np.where(made, would_have, had) // 60, np.where(broken, would_keep, has) // 60
        is_tight = (was == now) & (np.minimum(before, after) < TIGHT_MINUTES)
        held_before, held_after = old.held, new.held
        kinds = {
            "made": made,
            "broken": broken,
            "held": held_after & ~held_before,
            "unheld": held_before & ~held_after,
            "safer": is_tight & (after > before),
            "tighter": is_tight & (after < before),
            "shorter": after < before,
            "longer": after > before,
        }
        longer = np.fmin(has / 60, LONGEST_WAIT_MINUTES) - np.fmin(had / 60, LONGEST_WAIT_MINUTES)
        return {
            **wanted._asdict(),
            **dict(zip(WAY[1:3], self._ends(wanted.feeder_call), strict=True)),
            "kind": np.select(list(kinds.values()), list(kinds), SAME),
            "missed": np.ceil(old.missed_seconds / 60),
            "missed_call": old.missed_call,
            "was": was,
            "now": now,
            "departure_call": np.where(broken, was, now),
            "arrives": old.arrives,
            "spare_before": before,
            "spare_after": after,
            "held_before": held_before & ~made,
            "held_after": held_after & ~broken,
            "is_last": (was < 0) | (now < 0),
            "takes": np.where(broken, old.transfer_seconds, new.transfer_seconds),
            "weight": np.maximum(np.abs(longer), 1),
        }

    def _timetables(self, base: Plan, plan: Plan, lines: np.ndarray) -> np.ndarray:
        """By day type and line, a number that is the same where one of these has the same times, in both plans."""
        network = self.network
        trip, line = network.column("trip"), network.column("line")
        marks = self._times + (base.shifts[trip].astype(np.int64) << 16) + plan.shifts[trip]
        for side, each in enumerate((base, plan), 4):
            np.add.at(marks, network.calls.vehicle_journey[each.holds.pairs["departure_call"]], 2 ** (8 * side))
        own = np.flatnonzero(np.isin(line, lines))
        marks, line, count = pd.util.hash_array(marks[own]).astype(np.uint32), line[own], line.max() + 1
        return np.array([np.bincount(line, marks * runs, count) for runs in self.pairing.runs[:, own]])

    @cached_property
    def _times(self) -> np.ndarray:
        calls = self.network.calls
        marks = (calls.stop.astype(np.int64) << 42) + (calls.arrival.astype(np.int64) << 21) + calls.departure
        return np.add.reduceat(pd.util.hash_array(marks), self.network.column("first_call")).astype(np.int64)

    def _line(self, row: SimpleNamespace, timetables: np.ndarray) -> ConnectionLine:
        words, calls = self.words, self.network.calls
        ends = row.feeder_call, row.departure_call
        feeder, onward = timetables[:, row.from_line], timetables[:, row.line]
        days = ((feeder == feeder[row.day]) & (onward == onward[row.day])).nonzero()[0].tolist()
        here, there = map(words.place, ends)
        before, after = _state(row.spare_before, row.held_before), _state(row.spare_after, row.held_after)
        if row.is_last:
            before, after = (
                f"{each} with none left to catch" if "missed" in each else each for each in (before, after)
            )
        first = (
            clock(row.arrives)
            if all(calls.timepoint[call] for call in ends)
            else f"about {clock(row.arrives // 60 * 60)}"
        )
        return ConnectionLine(
            row.kind,
            self._route(row.feeder_call, 0),
            self._route(row.departure_call, 1),
            here if here == there else f"{here} / {there}",
            words.on_days(days, int(self.network.of_calls("route", row.feeder_call))),
            first,
            row.arrivals,
            before,
            after,
            int(row.spare_before),
            int(row.spare_after),
            int(row.takes),
            row.weight,
            row.day,
            *ends,
        )

    def _route(self, call: int, end: int) -> str:
        """With its sign, where the route's name does not tell which way the bus goes from that place."""
        journey = self.network.calls.vehicle_journey[call]
        name = self.words.route_names[self.network.column("route")[journey]]
        is_unclear = self._places[call] in self._two_ways[end]
        return f"{name} (for {self.words.towards[journey]})" if is_unclear else name

    @cached_property
    def _places(self) -> np.ndarray:
        """For each call, one number for its route's name and its place's."""
        names = pd.factorize(self.words.places)[0]
        return self._route_names[self.network.of_calls("route")] * len(names) + names[self.network.calls.stop]

    @cached_property
    def _two_ways(self) -> list[set[int]]:
        """For arrivals and for departures, the `_places` with several lines."""
        calls, line = self.network.calls, self.network.of_calls("line")
        keys, count = self._places * (line.max() + 1) + line, line.max() + 1
        served = (pd.Index(pd.unique(keys[usable]) // count) for usable in (calls.alights, calls.boards))
        return [set(places[places.duplicated()].tolist()) for places in served]


def _shares(planned: Columns, side: int, cases: Columns, bus: str) -> np.ndarray:
    """Those who plan on each case's `bus`. None, if it is made or broken and most join the same two buses elsewhere."""
    own = picked(planned, planned["side"] == side)
    keys = (np.append(own[name], cases[its]) for name, its in zip(PLANNED, (*PLANNED[:2], bus), strict=True))
    first, group = grouped(*keys)
    at = np.minimum(first[group[len(own["day"]) :]], len(own["day"]))
    share, otherwise = (np.append(own[name], 0)[at] for name in ("share", "otherwise"))
    return np.where((cases["was"] != cases["now"]) & (2 * otherwise > share), 0, share)


def _state(spare_minutes: float, held: bool) -> str:
    minutes = math.floor(spare_minutes)
    if minutes < 0:
        return "the bus waits" if held else f"missed by {-minutes} min"
    return f"{minutes} min to spare with a hold" if held else f"{minutes} min to spare"
