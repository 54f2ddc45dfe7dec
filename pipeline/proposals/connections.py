"""The connections that a change makes and breaks. Riders' plans say which matter; the figures are the printed ones."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from optimizer.problem import spread
from pipeline.network.pairing import Pairing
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
WAY = ["from_line", "from_stop", "line", "stop"]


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

    def between(self, base: Plan, plan: Plan, before: pd.DataFrame, after: pd.DataFrame) -> list[ConnectionLine]:
        """`before` and `after` are the transfers that riders plan, as `Measure.transfers` lists them."""
        planned = self._planned(base, plan, before, after)
        ways = planned.groupby(["day", *WAY], as_index=False).share.sum().sort_values("share", ascending=False)
        # Two routes that share a street meet at many stops. The busiest stands for the others of its zone.
        ways = ways[~ways.assign(area=self.area[ways.from_stop]).duplicated(["day", "from_line", "line", "area"])]
        ways = ways.head(MOST_CONNECTIONS)
        # Every arrival counts, whether or not riders were seen to plan on it.
        call, way = self.pairing.arrivals(ways.from_line.to_numpy(), ways.from_stop.to_numpy())
        rows = ways.iloc[way].assign(feeder_call=call)
        cases = self._cases(base, plan, rows[self.pairing.runs[rows.day, self.network.calls.vehicle_journey[call]]])
        cases = cases[cases.kind != SAME]
        old, new = (_shares(planned[planned.side == side], cases, bus) for side, bus in enumerate(("was", "now")))
        share = np.select([cases.kind == "made", cases.kind == "broken"], [new, old], np.maximum(old, new))
        return self._lines(base, plan, cases.assign(weight=cases.weight * share), MOST_LINES)

    def of(self, base: Plan, plan: Plan, rows: pd.DataFrame) -> list[ConnectionLine]:
        """For rows with a day, a feeder_call, and the onward line and stop, whether or not they change. By time."""
        ends = {
            "from_line": self.network.of_calls("line", rows.feeder_call),
            "from_stop": self.network.calls.stop[rows.feeder_call],
        }
        cases = self._cases(base, plan, rows.assign(**ends))
        if plan == base:
            # Where nothing changes, a near miss says more than the wait for the next bus.
            near = cases.missed < np.fmin(cases.spare_before, NEAR_MISS_MINUTES)
            missed = {"spare_before": -cases.missed, "spare_after": -cases.missed, "departure_call": cases.missed_call}
            cases = cases.assign(**{name: cells.where(near, cases[name]) for name, cells in missed.items()}).fillna(
                {"takes": 0}
            )
        lines = self._lines(base, plan, cases, len(rows))
        return sorted(lines, key=lambda line: (line.day, self.network.calls.arrival[line.feeder_call]))

    def _lines(self, base: Plan, plan: Plan, cases: pd.DataFrame, most: int) -> list[ConnectionLine]:
        keys = ["day", *WAY, "kind", "spare_before", "spare_after", "held_before", "held_after", "is_last", "takes"]
        groups = cases.sort_values("arrives", kind="stable").groupby(keys)
        rows = groups[["feeder_call", "departure_call", "arrives"]].first()
        rows = rows.assign(weight=groups.weight.sum(), arrivals=groups.size()).reset_index()
        rows = rows[rows.weight > 0].sort_values("weight", ascending=False, kind="stable")
        timetables = self._timetables(base, plan)
        lines = [self._line(row, timetables) for row in rows.groupby(rows.kind.isin(BETTER)).head(most).itertuples()]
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
        rows = pd.concat(self._without_walks(each, rows[rows.side == side]) for side, each in enumerate((base, plan)))
        rows = rows.groupby(["side", "day", "feeder_call", "departure_call"], as_index=False).share.sum()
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

    def _without_walks(self, plan: Plan, rows: pd.DataFrame) -> pd.DataFrame:
        """Riders who can catch their onward bus at the stop where they get off do so."""
        calls = self.network.calls
        line = self.network.of_calls("line", rows.departure_call)
        here = self._paired(plan, rows.assign(line=line, stop=calls.stop[rows.feeder_call])).departure_call
        is_same_bus = (here >= 0) & (calls.vehicle_journey[here] == calls.vehicle_journey[rows.departure_call])
        return rows.assign(departure_call=np.where(is_same_bus, here, rows.departure_call))

    def _paired(self, plan: Plan, rows: pd.DataFrame) -> pd.DataFrame:
        """As `Pairing.pair`, for rows of several days."""
        wanted = rows[["feeder_call", "line", "stop"]].reset_index(drop=True)
        days = list(wanted.groupby(rows.day.to_numpy())) or [(0, wanted)]
        return pd.concat(self.pairing.pair(day, plan, own) for day, own in days).sort_index()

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

    def _cases(self, base: Plan, plan: Plan, rows: pd.DataFrame) -> pd.DataFrame:
        """With the bus that `was` caught and the one that is `now`, and what a line says of each arrival."""
        pairing = self.pairing
        old, new = self._paired(base, rows), self._paired(plan, rows)
        was, now, had, has = (
            each[name].to_numpy() for name in ("departure_call", "spare_seconds") for each in (old, new)
        )
        moved = [
            pairing.moved_seconds(plan, each) - pairing.moved_seconds(base, each)
            for each in (rows.feeder_call, was, now)
        ]
        would_have, would_keep = has - moved[2] + moved[0], had + moved[1] - moved[0]
        made = (was != now) & (would_have < 0)
        broken = (was != now) & (would_keep < 0) & ~made
        before, after = np.where(made, would_have, had) // 60, np.where(broken, would_keep, has) // 60
        is_tight = (was == now) & (np.minimum(before, after) < TIGHT_MINUTES)
        held_before, held_after = old.held.to_numpy(), new.held.to_numpy()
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
        columns = {
            "kind": np.select(list(kinds.values()), list(kinds), SAME),
            "missed": np.ceil(old.missed_seconds.to_numpy() / 60),
            "missed_call": old.missed_call.to_numpy(),
            "was": was,
            "now": now,
            "departure_call": np.where(broken, was, now),
            "arrives": old.arrives.to_numpy(),
            "spare_before": before,
            "spare_after": after,
            "held_before": held_before & ~made,
            "held_after": held_after & ~broken,
            "is_last": (was < 0) | (now < 0),
            "takes": np.where(broken, old.transfer_seconds, new.transfer_seconds),
            "weight": np.maximum(np.abs(longer), 1),
        }
        return pd.DataFrame({name: rows[name].to_numpy() for name in ("day", "feeder_call", *WAY)} | columns)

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
            before, after = (
                f"{each} with none left to catch" if "missed" in each else each for each in (before, after)
            )
        first = clock(row.arrives) if calls.timepoint[list(ends)].all() else f"about {clock(row.arrives // 60 * 60)}"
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


def _shares(planned: pd.DataFrame, cases: pd.DataFrame, bus: str) -> np.ndarray:
    """Those who plan on each case's `bus`. None, if it is made or broken and most join the same two buses elsewhere."""
    known = pd.MultiIndex.from_frame(planned[["day", "feeder_call", "departure_call"]])
    at = known.get_indexer(pd.MultiIndex.from_frame(cases[["day", "feeder_call", bus]]))
    share, otherwise = (np.append(planned[name], 0)[at] for name in ("share", "otherwise"))
    return np.where((cases.was != cases.now) & (2 * otherwise > share), 0, share)


def _state(spare_minutes: float, held: bool) -> str:
    minutes = math.floor(spare_minutes)
    if minutes < 0:
        return "the bus waits" if held else f"missed by {-minutes} min"
    return f"{minutes} min to spare with a hold" if held else f"{minutes} min to spare"
