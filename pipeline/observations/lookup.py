"""Finding the call that a record speaks of, by whatever it names."""

from collections.abc import Callable, Hashable
from datetime import date

import numpy as np
import pandas as pd

from optimizer.problem import spread
from pipeline.network.days import usual_weekdays
from pipeline.network.network import Network

NEAR_SECONDS = 30 * 60
"""A call that is due further than this from a record's scheduled time is taken for another one."""
BLANK, UNKNOWN = -1, -2


class _Index:
    """Of the rows that have a key, finds the one nearest in time."""

    def __init__(self, keys: np.ndarray, times: np.ndarray, rows: np.ndarray) -> None:
        groups, distinct = pd.factorize(keys)
        order = np.lexsort((times, groups))
        self.keys, self.rows, self.places = pd.Index(distinct), rows[order], _pair(groups, times)[order]
        self.starts = np.searchsorted(groups[order], np.arange(len(distinct) + 1))

    def find(self, keys: np.ndarray, times: np.ndarray) -> np.ndarray:
        found, groups = np.full(len(keys), -1), self.keys.get_indexer(keys)
        known = np.flatnonzero(groups >= 0)
        first, last = self.starts[groups[known]], self.starts[groups[known] + 1] - 1
        several = np.flatnonzero(last > first)
        wanted = _pair(groups[known[several]], np.nan_to_num(times[known[several]]).clip(0, 2**30))
        after = np.searchsorted(self.places, wanted).clip(first[several] + 1, last[several])
        first[several] = after - (wanted - self.places[after - 1] <= self.places[after] - wanted)
        found[known] = self.rows[first]
        return found


class CallFinder:
    """Looks among the feed's own calls. Times are in seconds of the service day, and a call of -1 is none."""

    def __init__(self, network: Network) -> None:
        self.network = network = network.own
        trip, trip_ids = pd.factorize(network.trips.trip_id)
        self.trip_of_journey = trip[network.column("trip")]
        self.ids = {"trip_id": trip_ids, "route_id": network.routes.route_id, "stop_id": network.stops.stop_id}
        self.ids = {name: pd.Index(ids) for name, ids in self.ids.items()}
        self.indexes: dict[Hashable, _Index] = {}

    def numbers(self, ids: pd.Series) -> np.ndarray:
        """For a column of ids, the network's number for each, or BLANK or UNKNOWN."""
        found = self.ids[str(ids.name)].get_indexer(ids.cat.categories)
        return np.append(np.where(found < 0, UNKNOWN, found), BLANK)[ids.cat.codes]

    def by_trip(
        self, trip: np.ndarray, stop: np.ndarray, sequence: np.ndarray, start: np.ndarray, time: np.ndarray
    ) -> np.ndarray:
        """By sequence if the stop agrees, or else by stop. With neither, it is the call nearest in time."""
        calls, sequenced = self.network.calls, ~np.isnan(sequence)
        found = np.full(len(trip), -1)

        def look(name: str, rows: np.ndarray, theirs: np.ndarray, ours: np.ndarray) -> None:
            if (rows := rows & (trip >= 0)).any():
                index = self._index(name, lambda: (_pair(self.trip_of_journey[calls.vehicle_journey], ours), None))
                found[rows] = index.find(_pair(trip[rows], theirs[rows]), time[rows])

        look("sequence", sequenced, sequence, calls.sequence)
        other_stop = (stop != BLANK) & (calls.stop[found] != stop)
        found[other_stop] = -1
        look("stop", (found < 0) & (stop >= 0), stop, calls.stop)
        look("trip", ~sequenced & (stop == BLANK), np.zeros_like(trip), np.zeros_like(calls.stop))
        return self._on_departure(found, trip, start)

    def by_route(
        self, route: np.ndarray, stop: np.ndarray, sequence: np.ndarray, day: np.ndarray, time: np.ndarray
    ) -> np.ndarray:
        """For trips that have other ids now: the route's call nearest in time, on that date or on one like it."""
        network, found = self.network, np.full(len(route), -1)

        def key(route: np.ndarray, stop: np.ndarray, sequence: np.ndarray) -> np.ndarray:
            return _pair(route * len(network.stops) + stop, sequence)

        def calls_of(kind: int) -> tuple[np.ndarray, np.ndarray]:
            journeys = network.days[kind].vehicle_journeys
            calls = spread(network.column("first_call")[journeys], network.column("last_call")[journeys] + 1)[1]
            return key(
                network.of_calls("route", calls), network.calls.stop[calls], network.calls.sequence[calls]
            ), calls

        named = (route >= 0) & (stop >= 0) & ~np.isnan(sequence + time)
        for ordinal in np.unique(day[named]):
            if (kind := self._day_like(date.fromordinal(int(ordinal)))) is not None:
                rows, index = named & (day == ordinal), self._index(kind, lambda: calls_of(kind))
                found[rows] = index.find(key(route[rows], stop[rows], sequence[rows]), time[rows])
        return np.where(np.abs(network.calls.departure[found] - time) <= NEAR_SECONDS, found, -1)

    def calls_like(self, other: Network) -> np.ndarray:
        """For each call of another version of the feed, the one that stands for it here."""
        own, calls = other.own, other.own.calls
        trip, route, stop = (
            self.numbers(ids.astype("category"))[rows]
            for ids, rows in (
                (own.trips.trip_id, own.of_calls("trip")),
                (own.routes.route_id, own.of_calls("route")),
                (own.stops.stop_id, calls.stop),
            )
        )
        sequence, time = calls.sequence.astype(float), calls.departure.astype(float)
        found = self.by_trip(trip, stop, sequence, own.of_calls("start").astype(float), time)
        day = np.full(len(own.vehicle_journeys), np.nan)
        for kind in reversed(own.days):
            day[kind.vehicle_journeys] = kind.dates[0].toordinal()
        day = day[calls.vehicle_journey]
        lost = ((found < 0) | (np.abs(self.network.calls.departure[found] - time) > NEAR_SECONDS)) & ~np.isnan(day)
        found[lost] = self.by_route(route[lost], stop[lost], sequence[lost], day[lost], time[lost])
        return np.pad(found, (0, len(other.calls.stop) - len(found)), constant_values=-1)

    def _on_departure(self, found: np.ndarray, trip: np.ndarray, start: np.ndarray) -> np.ndarray:
        """A trip of `frequencies.txt` leaves many times, and `start` tells which is meant."""
        network = self.network
        rows = np.flatnonzero((found >= 0) & ~np.isnan(start))
        if len(rows := rows[~network.of_calls("timetabled", found[rows])]):
            journeys = _Index(self.trip_of_journey, network.column("start"), np.arange(len(self.trip_of_journey)))
            first = network.column("first_call")[journeys.find(trip[rows], start[rows])]
            found[rows] += first - network.of_calls("first_call", found[rows])
        return found

    def _index(self, name: Hashable, keys_and_calls: Callable[[], tuple[np.ndarray, np.ndarray | None]]) -> _Index:
        if name not in self.indexes:
            keys, calls = keys_and_calls()
            calls = np.arange(len(keys)) if calls is None else calls
            self.indexes[name] = _Index(keys, self.network.calls.departure[calls], calls)
        return self.indexes[name]

    def _day_like(self, day: date) -> int | None:
        days = list(enumerate(self.network.days))
        same = [number for number, kind in days if day in kind.dates]
        alike = (number for number, kind in days if day.weekday() in usual_weekdays(kind.dates))
        return same[0] if same else next(alike, None)


def _pair(high: np.ndarray, low: np.ndarray) -> np.ndarray:
    return high.astype(np.int64) << 31 | low.astype(np.int64) % 2**31
