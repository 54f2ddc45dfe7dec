"""Arrivals paired with departures, as a scheduler reads them off the timetable."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from optimizer.problem import spread
from pipeline.network.holds import NO_HOLDS, pair_keys, printed_gaps
from pipeline.network.network import Network
from pipeline.network.plan import Plan
from pipeline.network.walks import Walks

TIME_BITS = 24
"""Room for a time beside its place, in one number that sorts by both."""


class _Places(NamedTuple):
    """A place is a line `at` a stop, on one of its platforms. Among the sorted calls, its own lie from `first` on."""

    at: np.ndarray
    platform: np.ndarray
    first: np.ndarray
    until: np.ndarray


@dataclass(frozen=True)
class Pairing:
    """Of trips with exact times. `practice` has the HOLD records of the drivers who wait today."""

    network: Network
    walks: Walks
    practice: np.ndarray = field(default_factory=NO_HOLDS.copy)

    def pair(self, day: int, plan: Plan, wanted: pd.DataFrame, overnight: bool = False) -> pd.DataFrame:
        """For each row's feeder_call, the first bus of its `line` that riders reach at its `stop`, and the one before.

        The rows keep their order, with more columns. Times are the plan's, in seconds of the day type:
        arrives; departure_call (-1 for none), leaves, spare_seconds (beyond what the change takes), walk_seconds,
        transfer_seconds (the walk and the margin), and held (its driver waits for this feeder; where riders may
        rely on that, less than nothing can be spare); missed_call (-1 for none) and missed_seconds (by how much).
        With `overnight`, the buses of the service days before and after take part, as on most of the day's dates.
        """
        feeder = wanted.feeder_call.to_numpy(np.int64)
        arrives = self.network.calls.arrival[feeder] + self.moved_seconds(plan, feeder)
        row, places, walk, takes = self._ways(feeder, wanted.line.to_numpy(np.int64), wanted.stop.to_numpy(np.int64))
        moments, calls = self._board(day, plan, np.unique(places), overnight)
        ready = _moments(places, arrives[row] + takes)
        first = np.searchsorted(moments, ready)
        bus = np.append(self.network.calls.vehicle_journey, -1)
        holds = self._holds(plan)
        promised = pair_keys(holds[holds["promised"]])
        first -= np.isin(calls[first - 1] << 32 | feeder[row], promised) & (moments[first - 1] >> TIME_BITS == places)
        # Nobody changes to the bus that they came by.
        caught = first + (bus[calls[first]] == bus[feeder[row]])
        missed = first - 1 - (bus[calls[first - 1]] == bus[feeder[row]])
        found = {"arrives": arrives}
        for at, sign, call, seconds in ((caught, 1, "departure_call", "spare"), (missed, -1, "missed_call", "missed")):
            ways = np.flatnonzero(moments[at] >> TIME_BITS == places)
            ways = ways[np.lexsort((sign * moments[at[ways]] % 2**TIME_BITS, row[ways]))]
            ways = ways[np.diff(row[ways], prepend=-1) != 0]
            found[call] = _filled(len(feeder), row[ways], calls[at[ways]], -1)
            found[f"{seconds}_seconds"] = _filled(len(feeder), row[ways], sign * (moments[at] - ready)[ways], np.nan)
            if sign > 0:
                found["walk_seconds"] = _filled(len(feeder), row[ways], walk[ways], np.nan)
                found["transfer_seconds"] = _filled(len(feeder), row[ways], takes[ways], np.nan)
        found["leaves"] = arrives + found["transfer_seconds"] + found["spare_seconds"]
        found["held"] = np.isin(found["departure_call"] << 32 | feeder, pair_keys(holds))
        return pd.concat([wanted, pd.DataFrame(found, wanted.index)], axis=1)

    def at(self, day: int, stops: np.ndarray) -> pd.DataFrame:
        """What to `pair` at a hub: each of the day's arrivals at these stops, with each other line that leaves them."""
        network, calls = self.network, self.network.calls
        there = np.flatnonzero(np.isin(calls.stop, stops))
        there = there[self.runs[day, calls.vehicle_journey[there]]]
        leaving = there[self._boards[there]]
        lines = pd.DataFrame({"line": network.of_calls("line", leaving), "stop": calls.stop[leaving]})
        rows = pd.DataFrame({"feeder_call": there[self._alights[there]]}).merge(lines.drop_duplicates(), "cross")
        rows = rows[network.of_calls("line", rows.feeder_call.to_numpy()) != rows.line]
        reachable = self._ways(*(rows[name].to_numpy(np.int64) for name in rows))[0]
        return rows.iloc[np.unique(reachable)].reset_index(drop=True)

    def arrivals(self, lines: np.ndarray, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The calls at which each line sets down at its stop, on any day, and for each the position of that line."""
        return self._calls_of(lines, stops, self._alights)

    def departures(self, lines: np.ndarray, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Likewise, those at which it takes on riders."""
        return self._calls_of(lines, stops, self._boards)

    def moved_seconds(self, plan: Plan, calls: np.ndarray) -> np.ndarray:
        return 60 * plan.shifts[self.network.of_calls("trip", calls)].astype(np.int64)

    @cached_property
    def runs(self) -> np.ndarray:
        """By day type and vehicle journey."""
        runs = np.zeros((len(self.network.days), len(self.network.vehicle_journeys)), bool)
        for number, day in enumerate(self.network.days):
            runs[number, day.vehicle_journeys] = True
        return runs

    def _ways(self, feeder: np.ndarray, lines: np.ndarray, stops: np.ndarray) -> tuple[np.ndarray, ...]:
        """For each platform of a row's line and stop that riders can walk to: the row, the place, and two times."""
        places, _ = self._places
        row, place = spread(*(np.searchsorted(places.at, lines << 32 | stops, side) for side in ("left", "right")))
        table = self.walks.transfers
        source = self.walks.platform_of_call[feeder[row]].astype(np.int64)
        way = self._walks.get_indexer(source << 32 | places.platform[place])
        row, place, way = row[way >= 0], place[way >= 0], way[way >= 0]
        return row, place, table.walk_seconds.to_numpy()[way], table.transfer_seconds.to_numpy()[way]

    def _board(self, day: int, plan: Plan, places: np.ndarray, overnight: bool) -> tuple[np.ndarray, np.ndarray]:
        """The departures from these places as sorted moments, and their calls. Two blanks stand at either end."""
        known, by_place = self._places
        owner, at = spread(known.first[places], known.until[places])
        place, call = places[owner][self._boards[by_place[at]]], by_place[at][self._boards[by_place[at]]]
        moments = _moments(place, self.network.calls.departure[call] + self.moved_seconds(plan, call))
        journey = self.network.calls.vehicle_journey[call]
        parts = [(self.runs[day, journey], 0)]
        if overnight:
            night = self.network.days[day].nights[0]
            parts += [(np.isin(journey, night.vehicle_journeys[night.offsets == by]), by) for by in set(night.offsets)]
        moments = np.concatenate([[-2, -1, 2**62, 2**62], *(moments[runs] + by for runs, by in parts)])
        order = np.argsort(moments, kind="stable")
        return moments[order], np.concatenate([np.full(4, -1), *(call[runs] for runs, _ in parts)])[order]

    def _holds(self, plan: Plan) -> np.ndarray:
        holds = np.append(self.practice, plan.holds.pairs)
        gaps = printed_gaps(self.network, plan.shifts, holds["feeder_call"], holds["departure_call"])
        return holds[(gaps >= 0) & (gaps <= holds["window_seconds"])]

    def _calls_of(self, lines: np.ndarray, stops: np.ndarray, usable: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        places, by_place = self._places
        wanted = np.asarray(lines, np.int64) << 32 | stops
        row, place = spread(*(np.searchsorted(places.at, wanted, side) for side in ("left", "right")))
        owner, at = spread(places.first[place], places.until[place])
        kept = usable[by_place[at]]
        return by_place[at][kept], row[owner][kept]

    @cached_property
    def _places(self) -> tuple[_Places, np.ndarray]:
        """With all calls, in their order."""
        at = self.network.of_calls("line").astype(np.int64) << 32 | self.network.calls.stop
        platform = self.walks.platform_of_call.astype(np.int64)
        order = np.lexsort((platform, at))
        first = np.flatnonzero((np.diff(at[order], prepend=-1) != 0) | (np.diff(platform[order], prepend=-1) != 0))
        until = np.append(first[1:], len(order))[: len(first)]
        return _Places(at[order[first]], platform[order[first]], first, until), order

    @cached_property
    def _walks(self) -> pd.Index:
        table = self.walks.transfers
        return pd.Index(table.source.to_numpy(np.int64) << 32 | table.target.to_numpy())

    @cached_property
    def _boards(self) -> np.ndarray:
        return self._exact(self.network.calls.boards, "last_call")

    @cached_property
    def _alights(self) -> np.ndarray:
        return self._exact(self.network.calls.alights, "first_call")

    def _exact(self, allowed: np.ndarray, but: str) -> np.ndarray:
        usable = allowed & self.network.exact_journeys()[self.network.calls.vehicle_journey]
        usable[self.network.column(but)] = False
        return usable


def _moments(places: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    return (places.astype(np.int64) << TIME_BITS) + 2 ** (TIME_BITS - 1) + seconds


def _filled(count: int, rows: np.ndarray, values: np.ndarray, blank: float) -> np.ndarray:
    column = np.full(count, blank)
    column[rows] = values
    return column
