"""Arrivals paired with departures, as a scheduler reads them off the timetable."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from optimizer.problem import row_starts, spread
from pipeline.arrays import firsts, grouped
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


class Arrivals(NamedTuple):
    """Each row is an arrival on a day type, and the line that its riders go on by from a stop."""

    day: np.ndarray
    feeder_call: np.ndarray
    line: np.ndarray
    stop: np.ndarray

    def only(self, rows: np.ndarray) -> "Arrivals":
        return Arrivals(*(column[rows] for column in self))


class Paired(NamedTuple):
    """Times are the plan's, in seconds of the day type. With no such bus, its call is -1 and its times are NaN.

    `transfer_seconds` are the walk and the margin, and `spare_seconds` are beyond those. A `held` bus waits for this
    feeder. Where riders may rely on that, less than nothing can be spare.
    """

    arrives: np.ndarray
    departure_call: np.ndarray
    leaves: np.ndarray
    spare_seconds: np.ndarray
    walk_seconds: np.ndarray
    transfer_seconds: np.ndarray
    held: np.ndarray
    missed_call: np.ndarray
    missed_seconds: np.ndarray


@dataclass(frozen=True)
class Pairing:
    """Of trips with exact times. `practice` has the HOLD records of the drivers who wait today."""

    network: Network
    walks: Walks
    practice: np.ndarray = field(default_factory=NO_HOLDS.copy)

    def pair(self, plan: Plan, wanted: Arrivals, overnight: bool = False) -> Paired:
        """For each row, the first bus that riders reach, and the one before.

        With `overnight`, the buses of the service days before and after take part, as on most of the day's dates.
        """
        feeder, bus = wanted.feeder_call.astype(np.int64), self.network.calls.vehicle_journey
        arrives = self.network.calls.arrival[feeder] + self.moved_seconds(plan, feeder)
        row, place, walk, takes = self._ways(wanted)
        distinct, board = grouped(wanted.day[row], place)
        moments, calls = self._boards_of(plan, wanted.day[row[distinct]], place[distinct], overnight)
        ready = _moments(board, arrives[row] + takes)
        first = np.searchsorted(moments, ready)
        holds = self._holds(plan)
        promised = pair_keys(holds[holds["promised"]])
        first -= np.isin(calls[first - 1] << 32 | feeder[row], promised) & (moments[first - 1] >> TIME_BITS == board)

        def nearest(at: np.ndarray, sign: int) -> list[np.ndarray]:
            # Nobody changes to the bus that they came by.
            at = at + sign * (bus[calls[at]] == bus[feeder[row]])
            ways = np.flatnonzero(moments[at] >> TIME_BITS == board)
            ways = ways[np.argsort(_moments(row[ways], sign * (moments[at] - ready + takes)[ways]), kind="stable")]
            ways = ways[np.diff(row[ways], prepend=-1) != 0]
            found = (calls[at], -1), (sign * (moments[at] - ready), np.nan), (walk, np.nan), (takes, np.nan)
            return [_filled(len(feeder), row[ways], values[ways], blank) for values, blank in found]

        call, spare, walked, taken = nearest(first, 1)
        held = np.isin(call << 32 | feeder, pair_keys(holds))
        return Paired(arrives, call, arrives + taken + spare, spare, walked, taken, held, *nearest(first - 1, -1)[:2])

    def at(self, day: int, stops: np.ndarray) -> Arrivals:
        """What to `pair` at a hub: each of the day's arrivals at these stops, with each other line that leaves them."""
        network, calls = self.network, self.network.calls
        there = np.flatnonzero(np.isin(calls.stop, stops))
        there = there[self.runs[day, calls.vehicle_journey[there]]]
        leaving = there[self._boards[there]]
        leaving = leaving[firsts(network.of_calls("line", leaving), calls.stop[leaving])]
        feeder, onward = (each.ravel() for each in np.meshgrid(there[self._alights[there]], leaving, indexing="ij"))
        rows = Arrivals(np.full(len(feeder), day), feeder, network.of_calls("line", onward), calls.stop[onward])
        rows = rows.only(network.of_calls("line", feeder) != rows.line)
        return rows.only(np.unique(self._ways(rows)[0]))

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
        return self._by_day([day.vehicle_journeys for day in self.network.days])

    @cached_property
    def _nights(self) -> dict[int, np.ndarray]:
        """Likewise those of other service days, by the seconds that turn their times into the day's."""
        nights = [day.nights[0] for day in self.network.days]
        offsets = np.unique(np.concatenate([night.offsets for night in nights])).tolist()
        return {by: self._by_day([night.vehicle_journeys[night.offsets == by] for night in nights]) for by in offsets}

    def _by_day(self, journeys: list[np.ndarray]) -> np.ndarray:
        runs = np.zeros((len(journeys), len(self.network.vehicle_journeys)), bool)
        for day, own in enumerate(journeys):
            runs[day, own] = True
        return runs

    def _ways(self, wanted: Arrivals) -> tuple[np.ndarray, ...]:
        """For each platform of a row's line and stop that riders can walk to: the row, the place, and two times."""
        row, place = self._places_of(wanted.line, wanted.stop)
        table = self.walks.transfers
        source = self.walks.platform_of_call[wanted.feeder_call[row]].astype(np.int64)
        way = self._walks.get_indexer(source << 32 | self._places[0].platform[place])
        row, place, way = row[way >= 0], place[way >= 0], way[way >= 0]
        return row, place, table.walk_seconds.to_numpy()[way], table.transfer_seconds.to_numpy()[way]

    def _boards_of(self, plan: Plan, days: np.ndarray, places: np.ndarray, overnight: bool) -> tuple[np.ndarray, ...]:
        """The departures from each place on its day as sorted moments, and their calls. Two blanks are at each end."""
        call, board = self._calls_at(places, self._boards)
        day, journey = days[board], self.network.calls.vehicle_journey[call]
        running = {0: self.runs, **self._nights} if overnight else {0: self.runs}
        parts = [np.flatnonzero(runs[day, journey]) for runs in running.values()]
        call, board = call[np.concatenate(parts)], board[np.concatenate(parts)]
        leaves = self.network.calls.departure[call] + self.moved_seconds(plan, call)
        moments = _moments(board, leaves + np.repeat(list(running), list(map(len, parts))))
        order = np.argsort(moments, kind="stable")
        return np.r_[-2, -1, moments[order], 2**62, 2**62], np.r_[-1, -1, call[order], -1, -1]

    def _holds(self, plan: Plan) -> np.ndarray:
        holds = np.append(self.practice, plan.holds.pairs)
        gaps = printed_gaps(self.network, plan.shifts, holds["feeder_call"], holds["departure_call"])
        return holds[(gaps >= 0) & (gaps <= holds["window_seconds"])]

    def _calls_of(self, lines: np.ndarray, stops: np.ndarray, usable: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        row, place = self._places_of(lines, stops)
        call, owner = self._calls_at(place, usable)
        return call, row[owner]

    def _places_of(self, lines: np.ndarray, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        wanted, distinct = pd.factorize(np.asarray(lines, np.int64) << 32 | stops)
        return spread(*(self._places[0].at.searchsorted(distinct, side)[wanted] for side in ("left", "right")))

    def _calls_at(self, places: np.ndarray, usable: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        known, by_place = self._places
        owner, at = spread(known.first[places], known.until[places])
        kept = usable[by_place[at]]
        return by_place[at[kept]], owner[kept]

    @cached_property
    def _places(self) -> tuple[_Places, np.ndarray]:
        """With all calls, in their order."""
        at = self.network.of_calls("line").astype(np.int64) << 32 | self.network.calls.stop
        platform = self.walks.platform_of_call.astype(np.int64)
        call, place = grouped(at, platform)
        bounds = row_starts(place, len(call))
        return _Places(at[call], platform[call], bounds[:-1], bounds[1:]), np.argsort(place, kind="stable")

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
