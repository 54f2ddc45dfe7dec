"""The connections that a change makes and breaks. Riders' plans say which matter; the figures are the printed ones."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from optimizer.problem import spread
from pipeline.assignment.tally import SAFE_MINUTES
from pipeline.network.pairing import Pairing
from pipeline.network.plan import Plan
from pipeline.network.words import TripWords, clock
from pipeline.network.zones import Zones
from pipeline.plurals import counted

BETTER, WORSE = ("made", "held", "safer", "shorter"), ("broken", "unheld", "tighter", "longer")
MOST_CONNECTIONS = 300
MOST_LINES = 40
"""Of those that get better, and of those that get worse."""
LONGEST_WAIT_MINUTES = 60
"""A longer wait, or no bus at all, weighs as much."""
WAY = ["from_line", "from_stop", "line", "stop"]


@dataclass(frozen=True)
class ConnectionLine:
    """The arrivals of one route that fare alike with one other: `arrivals` a day, the first of them at `first`.

    `kind` is among BETTER or WORSE. The spare minutes are to the bus that is made or broken, or else to the first that
    riders reach, beyond the `change_minutes` of the walk and the margin. Below zero, the bus is missed or waits.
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
    change_minutes: int
    weight: float
    day: int
    feeder_call: int
    departure_call: int

    @property
    def is_better(self) -> bool:
        return self.kind in BETTER

    def said(self, before: str = "today") -> str:
        when = f"{counted(self.arrivals, 'arrival')} {'from' if self.arrivals > 1 else 'at'} {self.first}, {self.days}"
        return (
            f"{self.from_route} to {self.to_route} at {self.place}: {self.before} {before}, {self.after} after, {when}"
        )


class Connections:
    def __init__(self, pairing: Pairing, zones: Zones, words: TripWords) -> None:
        self.pairing, self.words, self.network = pairing, words, pairing.network
        self.area = np.where(zones.of_stop >= 0, zones.of_stop, len(zones.table) + self.network.stops.station)

    def between(self, base: Plan, plan: Plan, before: pd.DataFrame, after: pd.DataFrame) -> list[ConnectionLine]:
        """`before` and `after` are the transfers that riders plan, as `Measure.transfers` lists them."""
        planned = self._planned(base, plan, before, after)
        ways = planned.groupby(["day", *WAY], as_index=False).share.sum().sort_values("share", ascending=False)
        # Two routes that share a street meet at many stops. The busiest stands for the others of its zone.
        ways = ways[~ways.assign(area=self.area[ways.from_stop]).duplicated(["day", "from_line", "line", "area"])]
        days = ways.head(MOST_CONNECTIONS).groupby("day")
        cases = [self._cases(int(day), base, plan, own, planned[planned.day == day]) for day, own in days]
        if not cases:
            return []
        keys = ["day", *WAY, "kind", "spare_before", "spare_after", "held_before", "held_after", "is_last", "takes"]
        groups = pd.concat(cases).sort_values("arrives", kind="stable").groupby(keys, as_index=False)
        rows = groups[["feeder_call", "departure_call", "arrives"]].first()
        rows = rows.assign(weight=groups.weight.sum().weight, arrivals=groups.size()["size"])
        rows = rows[rows.weight > 0].sort_values("weight", ascending=False, kind="stable")
        rows = rows.groupby(rows.kind.isin(BETTER)).head(MOST_LINES)
        timetables = self._timetables(base, plan)
        lines = (self._line(row, timetables) for row in rows.itertuples())
        return list({line.said(): line for line in lines}.values())

    def _planned(self, base: Plan, plan: Plan, before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
        """The transfers between two routes, of which the change touches one, with their WAY and their `side`."""
        network, calls = self.network, self.network.calls
        held = np.setxor1d(base.holds.pairs, plan.holds.pairs)["departure_call"]
        moves = (base.shifts != plan.shifts)[network.column("trip")]
        touched = np.append(network.column("line")[moves], network.of_calls("line", held))
        rows = pd.concat([before.assign(side=0), after.assign(side=1)], ignore_index=True)
        feeder, onward = network.transfer_ends(rows)
        line, route, block = (network.column(name) for name in ("line", "route", "block"))
        rows = rows[
            (np.isin(line[feeder], touched) | np.isin(line[onward], touched))
            & (self.words.route_names[route[feeder]] != self.words.route_names[route[onward]])
            & ((block[feeder] != block[onward]) | (block[feeder] < 0))
        ]
        rows = rows[~self._could_board_instead(rows)]
        feeder, onward = network.transfer_ends(rows)
        buses = rows.assign(feeder=feeder, onward=onward).groupby(["day", "feeder", "onward"]).ngroup().to_numpy()
        by_side = np.bincount(2 * buses + rows.side, rows.share, 2 * len(rows)).reshape(-1, 2)
        return rows.assign(
            from_line=line[feeder],
            from_stop=calls.stop[rows.feeder_call],
            line=line[onward],
            stop=calls.stop[rows.departure_call],
            otherwise=by_side[buses, 1 - rows.side],
        )

    def _could_board_instead(self, rows: pd.DataFrame) -> np.ndarray:
        """Whether the onward bus also takes on riders, and no sooner, wherever they may have boarded the feeder."""
        network, calls = self.network, self.network.calls
        feeder, departure = rows.feeder_call.to_numpy(), rows.departure_call.to_numpy()
        row, boarded = spread(network.of_calls("first_call", feeder), feeder)
        row, boarded = row[calls.boards[boarded]], boarded[calls.boards[boarded]]
        onward = calls.vehicle_journey[departure[row]].astype(np.int64)
        last = self._last_boardings.reindex(onward << 32 | self.area[calls.stop[boarded]]).to_numpy()
        return np.bincount(row, ~(last >= calls.departure[boarded]), len(rows)) == 0

    @cached_property
    def _last_boardings(self) -> pd.Series:
        """By vehicle journey and area."""
        calls = self.network.calls
        keys = calls.vehicle_journey.astype(np.int64) << 32 | self.area[calls.stop]
        return pd.Series(calls.departure[calls.boards]).groupby(keys[calls.boards], sort=False).max()

    def _cases(self, day: int, base: Plan, plan: Plan, ways: pd.DataFrame, planned: pd.DataFrame) -> pd.DataFrame:
        """Every arrival of these ways that the change touches, whether or not riders were seen to plan on it."""
        pairing = self.pairing
        call, way = pairing.arrivals(ways.from_line.to_numpy(), ways.from_stop.to_numpy())
        rows = ways[["day", *WAY]].iloc[way].assign(feeder_call=call)
        rows = rows[pairing.runs[day, self.network.calls.vehicle_journey[call]]].reset_index(drop=True)
        old, new = (
            {name: cells.to_numpy() for name, cells in pairing.pair(day, each, rows).items()} for each in (base, plan)
        )
        feeder, was, now = old["feeder_call"], old["departure_call"], new["departure_call"]

        def apart(call: np.ndarray) -> np.ndarray:
            moved = [pairing.moved_seconds(plan, each) - pairing.moved_seconds(base, each) for each in (call, feeder)]
            return moved[0] - moved[1]

        made = (was != now) & (now >= 0) & (new["spare_seconds"] < apart(now))
        broken = (was != now) & (was >= 0) & (old["spare_seconds"] + apart(was) < 0) & ~made
        before = np.where(made, new["spare_seconds"] - apart(now), old["spare_seconds"]) // 60
        after = np.where(broken, old["spare_seconds"] + apart(was), new["spare_seconds"]) // 60
        is_tight = (was == now) & (np.minimum(before, after) < SAFE_MINUTES / 2)
        kinds = {
            "made": made,
            "broken": broken,
            "held": new["held"] & ~old["held"],
            "unheld": old["held"] & ~new["held"],
            "safer": is_tight & (after > before),
            "tighter": is_tight & (after < before),
            "shorter": after < before,
            "longer": after > before,
        }
        kind = np.select(list(kinds.values()), list(kinds), "")
        shares = [
            self._shares(planned[planned.side == side], feeder, calls, was != now)
            for side, calls in enumerate((was, now))
        ]
        waits = [np.fmin(each["spare_seconds"] / 60, LONGEST_WAIT_MINUTES) for each in (old, new)]
        share = np.select([made, broken], [shares[1], shares[0]], np.maximum(*shares))
        rows = rows.assign(
            kind=kind,
            departure_call=np.where(broken, was, now),
            arrives=old["arrives"],
            spare_before=before,
            spare_after=after,
            held_before=old["held"] & ~made,
            held_after=new["held"] & ~broken,
            is_last=(was < 0) | (now < 0),
            takes=np.where(broken, old["transfer_seconds"], new["transfer_seconds"]) // -60,
            weight=share * np.maximum(np.abs(waits[0] - waits[1]), 1),
        )
        return rows[kind != ""]

    @staticmethod
    def _shares(
        planned: pd.DataFrame, feeder: np.ndarray, departure: np.ndarray, is_other_bus: np.ndarray
    ) -> np.ndarray:
        """Of a bus that is made or broken, less those who join the same two buses elsewhere in the other timetable."""
        keys = planned.departure_call.to_numpy(np.int64) << 32 | planned.feeder_call.to_numpy()
        order = np.argsort(keys)
        wanted = departure << 32 | feeder
        at = np.append(order, -1)[np.searchsorted(keys[order], wanted)]
        key, share, otherwise = (np.append(cells, -1)[at] for cells in (keys, planned.share, planned.otherwise))
        return np.where((key != wanted) | (is_other_bus & (2 * otherwise > share)), 0, share)

    def _timetables(self, base: Plan, plan: Plan) -> np.ndarray:
        """By day type and line, a number that is the same where the line has the same times, in both plans."""
        network = self.network
        trip = network.column("trip")
        marks = self._times + (base.shifts[trip].astype(np.int64) << 16) + plan.shifts[trip]
        for side, each in enumerate((base, plan), 4):
            np.add.at(marks, network.calls.vehicle_journey[each.holds.pairs["departure_call"]], 2 ** (8 * side))
        marks = pd.util.hash_array(marks).astype(np.uint32)
        line = network.column("line")
        return np.array([np.bincount(line[runs], marks[runs], line.max() + 1) for runs in self.pairing.runs])

    @cached_property
    def _times(self) -> np.ndarray:
        calls = self.network.calls
        marks = (calls.stop.astype(np.int64) << 42) + (calls.arrival.astype(np.int64) << 21) + calls.departure
        return np.add.reduceat(pd.util.hash_array(marks), self.network.column("first_call")).astype(np.int64)

    def _line(self, row: Any, timetables: np.ndarray) -> ConnectionLine:
        words, calls = self.words, self.network.calls
        ends = row.feeder_call, row.departure_call
        both = timetables[:, [row.from_line, row.line]]
        days = np.flatnonzero((both == both[row.day]).all(axis=1)).tolist()
        here, there = map(words.place, ends)
        before, after = _state(row.spare_before, row.held_before), _state(row.spare_after, row.held_after)
        if row.is_last:
            before, after = (f"the last bus {each}" if "missed" in each else each for each in (before, after))
        first = clock(row.arrives) if calls.timepoint[row.feeder_call] else f"about {clock(row.arrives // 60 * 60)}"
        return ConnectionLine(
            row.kind,
            self._route(row.feeder_call, 0),
            self._route(row.departure_call, 1),
            here if here == there else f"{here} / {there}",
            words.on_days(days, int(self.network.of_calls("route", row.feeder_call))),
            first,
            int(row.arrivals),
            before,
            after,
            *map(int, (row.spare_before, row.spare_after, -row.takes)),
            float(row.weight),
            *map(int, (row.day, *ends)),
        )

    def _route(self, call: int, end: int) -> str:
        """With its sign, where the route's name does not tell which way the bus goes from that place."""
        journey = self.network.calls.vehicle_journey[call]
        name = self.words.route_names[self.network.column("route")[journey]]
        return f"{name} (for {self.words.towards[journey]})" if self._two_ways[end][call] else name

    @cached_property
    def _two_ways(self) -> list[np.ndarray]:
        """For arrivals and for departures, the calls at a place of whose name the route has another line."""
        network, calls = self.network, self.network.calls
        names = pd.factorize(self.words.stops[network.stops.station])[0]
        key = (
            pd.factorize(self.words.route_names)[0][network.of_calls("route")].astype(np.int64) << 32
            | names[calls.stop]
        )
        lines = pd.Series(network.of_calls("line"))
        counts = (lines[usable].groupby(key[usable]).nunique() for usable in (calls.alights, calls.boards))
        return [np.isin(key, each.index[each > 1]) for each in counts]


def _state(spare_minutes: float, held: bool) -> str:
    minutes = math.floor(spare_minutes)
    if minutes < 0:
        return "the bus waits" if held else f"missed by {-minutes} min"
    return f"{minutes} min to spare with a hold" if held else f"{minutes} min to spare"
