"""Finding the call that a record speaks of, by whatever it names."""

from collections.abc import Callable, Hashable, Iterator
from datetime import date
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from optimizer.problem import spread
from pipeline.network.dates import Dates
from pipeline.network.network import Network

NEAR_SECONDS = 30 * 60
"""A call that is due further than this from a record's scheduled time is taken for another one."""
SHIFT_SECONDS = 5 * 60
"""A time that is this near to the feed's may be the same trip's, before or after a revision."""
BAY_METRES = 150
"""A stop this near to the timetable's is another bay of the same place, even with no station to say so."""
BLANK, UNKNOWN = -1, -2


class Named(NamedTuple):
    """What records name. Ids are the network's numbers, or BLANK or UNKNOWN. Any other is NaN if it is not given."""

    trip: np.ndarray
    route: np.ndarray
    direction: np.ndarray
    start: np.ndarray
    stop: np.ndarray
    sequence: np.ndarray

    def where(self, rows: np.ndarray) -> "Named":
        return Named(*(column[rows] for column in self))


class _Index:
    """Of the rows that have a key, finds the one nearest in time."""

    def __init__(self, keys: np.ndarray, times: np.ndarray, rows: np.ndarray) -> None:
        groups, distinct = pd.factorize(keys)
        order = np.lexsort((times, groups))
        self.keys = pd.Index(distinct)
        self.rows = rows[order]
        self.places = _pair(groups, times)[order]
        self.starts = np.searchsorted(groups[order], np.arange(len(distinct) + 1))

    def find(self, keys: np.ndarray, times: np.ndarray) -> np.ndarray:
        found = np.full(len(keys), -1)
        groups = self.keys.get_indexer(keys)
        known = np.flatnonzero(groups >= 0)
        first = self.starts[groups[known]]
        last = self.starts[groups[known] + 1] - 1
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
        self.dates = Dates(network)
        self.station = network.stops.station.to_numpy()
        self.direction = network.trips.direction_id.map({"0": 0, "1": 1}).to_numpy(float)[network.column("trip")]

    def numbers(self, ids: pd.Series) -> np.ndarray:
        """For a column of ids, the network's number for each, or BLANK or UNKNOWN."""
        found = self.ids[str(ids.name)].get_indexer(ids.cat.categories)
        return np.append(np.where(found < 0, UNKNOWN, found), BLANK)[ids.cat.codes]

    def runs(self, call: np.ndarray, day: np.ndarray) -> np.ndarray:
        """Whether each call is made on its date."""
        found = np.zeros(len(call), bool)
        for kinds, rows in self._by_kinds(day):
            found[rows] = np.isin(self.network.calls.vehicle_journey[call[rows]], self._journeys(kinds), kind="table")
        return found & (call >= 0)

    def by_trip(self, named: Named, time: np.ndarray, nearest: bool = False) -> np.ndarray:
        """By sequence if the station agrees, or else by stop, station or a bay nearby.

        With neither, it is the trip's first call, or the one `nearest` in time.
        """
        calls, trip, stop = self.network.calls, named.trip, named.stop
        station = np.where(stop >= 0, self.station[stop.clip(0)], stop)
        found = np.full(len(trip), -1)

        def look(name: str, rows: np.ndarray, theirs: np.ndarray, ours: Callable[[], np.ndarray]) -> None:
            if (rows := rows & (trip >= 0) & (found < 0)).any():
                index = self._index(name, lambda: (_pair(self.trip_of_journey[calls.vehicle_journey], ours()), None))
                found[rows] = index.find(_pair(trip[rows], theirs[rows]), time[rows])

        look("sequence", ~np.isnan(named.sequence), named.sequence, lambda: calls.sequence)
        by_sequence = found.copy()
        found[(stop != BLANK) & (self.station[calls.stop[found]] != station)] = -1
        look("stop", stop >= 0, stop, lambda: calls.stop)
        look("station", stop >= 0, station, lambda: self.station[calls.stop])
        rest = np.flatnonzero((found < 0) & (by_sequence >= 0) & (stop >= 0))
        positions = self.network.positions
        metres = np.linalg.norm(positions[stop[rest]] - positions[calls.stop[by_sequence[rest]]], axis=1)
        found[rest] = np.where(metres <= BAY_METRES, by_sequence[rest], -1)
        whole = np.isnan(named.sequence) & (stop == BLANK)
        look("trip", whole, np.zeros_like(trip), lambda: np.zeros_like(calls.stop))
        found = self._on_departure(found, trip, named.start)
        return np.where(whole & (found >= 0) & (not nearest), self.network.of_calls("first_call", found), found)

    def by_start(self, named: Named, day: np.ndarray, time: np.ndarray) -> np.ndarray:
        """On the route's trip that starts then. Of several, the one that makes most of the stops, if there is one."""
        found = np.full(len(day), -1)
        for kinds, rows in self._by_kinds(day):
            given = pd.DataFrame(named.where(rows)._asdict())[["route", "direction", "start"]]
            given["name"] = given.groupby([*given], dropna=False).ngroup()
            fitting = self._starting(given.drop_duplicates("name"), self._journeys(kinds))
            tried = given[["name"]].assign(row=rows).merge(fitting)
            row, journey = tried.row.to_numpy(), tried.journey.to_numpy()
            start = self.network.column("start")[journey].astype(float)
            on_journey = named.where(row)._replace(trip=self.trip_of_journey[journey], start=start)
            tried["call"] = self.by_trip(on_journey, time[row])
            in_sequence = self.network.calls.sequence[tried.call] == on_journey.sequence
            hits = ((tried.call >= 0) * (1 + in_sequence)).groupby([tried["name"], tried.journey]).transform("sum")
            best = tried[hits == hits.groupby(tried["name"]).transform("max")]
            # Beyond the calendar, the same trip may stand in it once for each period.
            best = best.drop_duplicates(["row", "pattern", "leaves"]).drop_duplicates("row", keep=False)
            found[best.row] = best.call
        return found

    def by_route(
        self,
        named: Named,
        day: np.ndarray,
        time: np.ndarray,
        leeway: np.ndarray | int,
        ends: np.ndarray | int = 0,
        at_stop: bool = False,
    ) -> np.ndarray:
        """The route's call nearest in time, on that date or on one like it, at the station or else `at_stop`.

        Where `ends` is 1, riders must be able to board there, and where it is -1, to get off.
        """
        network = self.network
        found = np.full(len(day), -1)
        calls, place = network.calls, np.arange(len(self.station)) if at_stop else self.station
        has_direction = np.isin(named.direction, (0, 1)) & np.isin(
            named.route, network.column("route")[self.direction >= 0]
        )
        has = np.column_stack([named.stop >= 0, has_direction, ~np.isnan(named.sequence)])
        usable = (named.route >= 0) & ~np.isnan(time) & (has[:, 0] | (named.stop == BLANK) & has[:, 2])
        ends = np.broadcast_to(ends, len(day))
        forms = has @ [1, 2, 4] + 8 * ends

        def key(given: tuple[bool, ...], route: np.ndarray, *parts: np.ndarray) -> np.ndarray:
            stop, direction, sequence = (np.nan_to_num(part, nan=2) * on for part, on in zip(parts, given, strict=True))
            return _pair((route * len(network.stops) + stop) * 3 + direction, sequence)

        def calls_of(kinds: tuple[int, ...], given: tuple[bool, ...], end: int) -> tuple[np.ndarray, np.ndarray]:
            journeys = self._journeys(kinds)
            first, last = network.column("first_call")[journeys], network.column("last_call")[journeys]
            own = spread(first + (end < 0), last + 1 - (end > 0))[1]
            parts = place[calls.stop[own]], self.direction[calls.vehicle_journey[own]], calls.sequence[own]
            return key(given, network.of_calls("route", own), *parts), own

        for kinds, on_day in self._by_kinds(np.where(usable, day, np.nan)):
            for form in pd.unique(forms[on_day]):
                rows = on_day[forms[on_day] == form]
                given = tuple(has[rows[0]].tolist())
                index = self._index((kinds, form, at_stop), partial(calls_of, kinds, given, int(ends[rows[0]])))
                parts = place[named.stop[rows].clip(0)], named.direction[rows], named.sequence[rows]
                found[rows] = index.find(key(given, named.route[rows], *parts), time[rows])
        return np.where(np.abs(calls.departure[found] - time) <= leeway, found, -1)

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
        time = calls.departure.astype(float)
        start = own.of_calls("start").astype(float)
        named = Named(trip, route, np.full(len(time), np.nan), start, stop, calls.sequence.astype(float))
        found = self.by_trip(named, time)
        day = np.full(len(own.vehicle_journeys), np.nan)
        for kind in reversed(own.days):
            day[kind.vehicle_journeys] = kind.dates[0].toordinal()
        day = day[calls.vehicle_journey]
        lost = ((found < 0) | (np.abs(self.network.calls.departure[found] - time) > NEAR_SECONDS)) & ~np.isnan(day)
        found[lost] = self.by_route(named.where(lost), day[lost], time[lost], NEAR_SECONDS)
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

    def _starting(self, names: pd.DataFrame, journeys: np.ndarray) -> pd.DataFrame:
        """Each `name` with the journeys of its route and direction that start at its time, or failing those near it."""
        ours = self.network.vehicle_journeys[["route", "pattern", "start", "first_arrival"]].iloc[journeys]
        ours = ours.rename(columns={"start": "leaves"}).assign(journey=journeys, heads=self.direction[journeys])
        pairs = names.merge(ours, on="route")
        apart = (pairs.leaves - pairs.start).abs().where(pairs.first_arrival != pairs.start, 0)
        fits = (apart <= SHIFT_SECONDS) & ~((pairs.direction - pairs.heads).abs() > 0)
        has_exact = (fits & (apart == 0)).groupby(pairs["name"]).transform("any")
        return pairs.loc[fits & ((apart == 0) | ~has_exact), ["name", "journey", "pattern", "leaves"]]

    def _by_kinds(self, day: np.ndarray) -> Iterator[tuple[tuple[int, ...], np.ndarray]]:
        """The day types that the dates stand for, each with its rows."""
        each, ordinals = pd.factorize(day)
        kinds = [tuple(self.dates.kinds(date.fromordinal(int(ordinal)))) for ordinal in ordinals]
        for wanted in set(kinds) - {()}:
            yield wanted, np.flatnonzero(np.array([*(one == wanted for one in kinds), False])[each])

    def _journeys(self, kinds: tuple[int, ...]) -> np.ndarray:
        return pd.unique(np.concatenate([self.network.days[kind].vehicle_journeys for kind in kinds]))


def _pair(high: np.ndarray, low: np.ndarray) -> np.ndarray:
    return high.astype(np.int64) << 31 | low.astype(np.int64) % 2**31
