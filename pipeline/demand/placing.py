"""Which date, bus and stop a row of a counter or a fare box is about."""

from collections import Counter
from collections.abc import Callable
from datetime import date
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.demand.record_files import RecordPart
from pipeline.errors import Flaw, Flaws
from pipeline.network.dates import Dates
from pipeline.network.network import Network
from pipeline.network.timeline import DAY_SECONDS
from pipeline.observations.files import observed_files
from pipeline.observations.locating import EPOCH, origins
from pipeline.observations.tides import open_table, read_trips

USUAL_LAG_SECONDS = 90
"""A record is made about this long after the printed time."""
FURTHEST_SECONDS = 30 * 60
"""A record that names no trip goes with no bus that is due further from it than this."""
SMALL_HOURS_SECONDS = 4 * 3600
TIME_BITS, SEQUENCE_BITS = 19, 20


class LeftOut:
    """Counts the rows of a long file that are of no use, by reason. It names a row, and never quotes one."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.rows: Counter[str] = Counter()
        self.first: dict[str, int] = {}

    def sift(self, rows: pd.DataFrame, reasons: dict[str, pd.Series | np.ndarray]) -> pd.DataFrame:
        """The rows to which no reason applies. They are indexed by their number in the file."""
        kept = np.ones(len(rows), bool)
        for reason, applies in reasons.items():
            if (dropped := kept & np.asarray(applies)).any():
                self.rows[reason] += int(dropped.sum())
                self.first.setdefault(reason, int(rows.index[dropped][0]))
                kept &= ~dropped
        return rows[kept]

    def report(self, flaws: Flaws) -> None:
        for reason, count in self.rows.items():
            place = f"{self.path} row {self.first[reason]}"
            flaws.append(Flaw("unmatched_row", f"{reason}; such rows are left out", count, place))


class _Nearest:
    """Finds, among the calls with some key, the one that is due nearest a time."""

    def __init__(self, keys: np.ndarray, seconds: np.ndarray, calls: np.ndarray) -> None:
        codes = self._codes(keys, seconds)
        order = np.argsort(codes, kind="stable")
        self.codes = np.concatenate([[-(2**61)], codes[order], [2**62]])
        self.calls = np.concatenate([[-1], calls[order], [-1]])

    @staticmethod
    def _codes(keys: np.ndarray, seconds: np.ndarray) -> np.ndarray:
        """Times fill half their room, so that two calls of one key are always nearer than two of different keys."""
        times = np.clip(np.nan_to_num(seconds), 0, 2 ** (TIME_BITS - 1) - 1).astype(np.int64)
        return keys.astype(np.int64) << TIME_BITS | times

    def find(self, keys: np.ndarray, seconds: np.ndarray, furthest: int = 2 ** (TIME_BITS - 1)) -> np.ndarray:
        codes = self._codes(keys, seconds)
        after = np.searchsorted(self.codes, codes)
        nearest = after - (codes - self.codes[after - 1] < self.codes[after] - codes)
        return np.where(np.abs(self.codes[nearest] - codes) <= furthest, self.calls[nearest], -1)


class Placer:
    """`performed` is a TIDES `trips_performed` table, as `read_trips` gives it."""

    def __init__(self, network: Network, performed: pd.DataFrame | None = None) -> None:
        self.network = network
        self.performed = performed
        self.dates = Dates(network)
        self.station = network.stops.station.to_numpy()
        self.known = {
            "trip_id": _by_name(network.trips.trip_id),
            "route_id": _by_name(network.routes.route_id, network.routes["name"], network.routes.long_name),
            "stop_id": _by_name(network.stops.stop_id, network.stops["name"]),
        }
        self._index = cache(self._calls_by)
        self.main_day = np.full(len(network.vehicle_journeys), -1)
        for number, day in reversed(list(enumerate(network.days))):
            self.main_day[day.vehicle_journeys] = number
        served = pd.Series(network.of_calls("route")).groupby(network.calls.stop).agg(["min", "max"])
        only = served["min"].where(served["min"] == served["max"], -1)
        self.only_route = only.reindex(range(len(network.stops) + 1), fill_value=-1).to_numpy()

    def place(self, part: RecordPart) -> pd.DataFrame:
        """By the row's number in the file: date (an ordinal, or 0), day (its type), seconds (of that service day, or
        NaN), route, stop and call. What is not known is -1.
        """
        network = self.network
        dates, seconds = self._times(part)
        trip, route = self._trips(part, dates)
        stop = self._numbers(part, "stop_id")
        due = seconds - USUAL_LAG_SECONDS
        call = self._on_trip(part, trip, stop, due)
        each, distinct = pd.factorize(dates)
        day = np.array([self._day(one) for one in distinct.tolist()], np.int64)[each]
        day = np.where((dates == 0) & (call >= 0), self.main_day[network.calls.vehicle_journey[call]], day)
        route = np.where((route < 0) & part.ids("route_id").isna(), self.only_route[stop], route)
        open_rows = (call < 0) & (route >= 0) & (stop >= 0) & (day >= 0) & ~np.isnan(due)
        for kind in np.unique(day[open_rows]).tolist():
            for by, places in (("stop", np.arange(len(self.station))), ("station", self.station)):
                rows = np.flatnonzero(open_rows & (day == kind) & (call < 0))
                keys = route[rows] * len(places) + places[stop[rows]]
                call[rows] = self._index(by, kind).find(keys, due[rows], FURTHEST_SECONDS)
        columns = {
            "date": dates,
            "day": day,
            "route": np.where(call >= 0, network.of_calls("route", call), route),
            "stop": np.where(call >= 0, network.calls.stop[call], stop),
            "call": call,
        }
        table = pd.DataFrame(columns, part.before + 1 + np.arange(len(call)), dtype=np.int32)
        return table.assign(seconds=seconds.astype(np.float32))

    def _day(self, ordinal: int) -> int:
        """A row with no date is of the commonest day type."""
        return next(iter(self.dates.kinds(date.fromordinal(ordinal))), -1) if ordinal else 0

    def _times(self, part: RecordPart) -> tuple[np.ndarray, np.ndarray]:
        """A time in the small hours belongs to the day before, unless the new day's buses have started."""
        zone = self.network.time_zone
        dates = part.days("date")
        if part.shows_dates("time"):
            moments = part.moments("time", zone)
            dates = np.where(np.isnan(dates), EPOCH + part.clock_dates(moments, zone), dates)
            seconds = moments - origins(dates, zone)
        else:
            seconds = part.clock_seconds("time")
        late = seconds < min(self.network.column("start").min() - FURTHEST_SECONDS, SMALL_HOURS_SECONDS)
        if part.columns.get("date", "").lower() != "service_date" or part.shows_dates("time"):
            dates = dates - late
        return np.nan_to_num(dates).astype(np.int64), seconds + DAY_SECONDS * late

    def _numbers(self, part: RecordPart, name: str, kind: str = "") -> np.ndarray:
        known = self.known[kind or name]
        return _numbers_of(part.ids(name, known), known)

    def _trips(self, part: RecordPart, dates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each row's trip and route."""
        trips = [self._numbers(part, "trip_id"), self._numbers(part, "trip_id_performed", "trip_id")]
        route = self._numbers(part, "route_id")
        if self.performed is not None and part.has("trip_id_performed"):
            keys = pd.MultiIndex.from_arrays([dates.astype(float), part.ids("trip_id_performed").astype("str")])
            listed = self.performed.reindex(keys)
            trips.insert(1, _numbers_of(pd.Categorical(listed.trip_id), self.known["trip_id"]))
            route = np.where(route < 0, _numbers_of(pd.Categorical(listed.route_id), self.known["route_id"]), route)
        trip = np.select([each >= 0 for each in trips], trips, -1)
        return trip, np.where(trip >= 0, self.network.trips.route.to_numpy()[trip], route)

    def _on_trip(self, part: RecordPart, trip: np.ndarray, stop: np.ndarray, due: np.ndarray) -> np.ndarray:
        """By the sequence where the stop does not gainsay it, or else by the stop, or else by the time alone."""
        calls = self.network.calls
        call = np.full(len(trip), -1)
        has_no_stop = part.ids("stop_id").isna()

        def attempt(usable: np.ndarray, find: Callable[[np.ndarray], np.ndarray]) -> None:
            if len(rows := np.flatnonzero(usable & (trip >= 0) & (call < 0))):
                found = find(rows)
                agrees = (stop[rows] < 0) | (self.station[calls.stop[found]] == self.station[stop[rows]])
                call[rows] = np.where(agrees, found, -1)

        def by(key: str, values: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
            return lambda rows: self._index(key).find(_on(trip[rows], values[rows]), due[rows])

        sequence, position = part.numbers("sequence"), part.numbers("position")
        attempt(sequence >= 0, by("sequence", sequence))
        attempt((position >= 1) & ((stop >= 0) | (has_no_stop & np.isnan(sequence))), by("position", position - 1))
        attempt(stop >= 0, by("trip's station", self.station[stop]))
        attempt(has_no_stop & ~np.isnan(due), by("trip", 0 * trip))
        return call

    def _calls_by(self, key: str, day: int = -1) -> _Nearest:
        network, calls = self.network, self.network.calls
        own = np.arange(len(calls.stop))
        if day >= 0:
            own = np.flatnonzero(np.isin(calls.vehicle_journey, network.days[day].vehicle_journeys))
            place = calls.stop[own] if key == "stop" else self.station[calls.stop[own]]
            keys = network.of_calls("route", own).astype(np.int64) * len(self.station) + place
        else:
            within = {
                "sequence": calls.sequence,
                "position": own - network.of_calls("first_call"),
                "trip's station": self.station[calls.stop],
                "trip": 0 * own,
            }
            keys = _on(network.of_calls("trip"), within[key])
        return _Nearest(keys, calls.departure[own], own)


def placer_for(path: Path, network: Network, code_page: str | None) -> Placer:
    """With the `trips_performed` that lies beside a file of `stop_visits`."""
    ids = {"trip_id": set(network.trips.trip_id), "route_id": set(network.routes.route_id)}
    tables = [open_table(file, code_page) for file in observed_files(path)[1:]]
    return Placer(network, read_trips([each for each in tables if each.lists_trips], ids, network.time_zone))


def _on(trip: np.ndarray, value: np.ndarray) -> np.ndarray:
    return trip.astype(np.int64) << SEQUENCE_BITS | value.astype(np.int64) % 2**SEQUENCE_BITS


def _by_name(ids: pd.Series, *labels: pd.Series) -> dict[str, int]:
    """Row numbers by id, and in lower case by id or label, where that is the name of one row alone."""
    known: dict[str, int] = {}
    for names in reversed([ids.drop_duplicates(), *labels]):
        single = names[names != ""].str.casefold().drop_duplicates(keep=False)
        known |= dict(zip(single, single.index, strict=True))
    return known | dict(zip(ids[::-1], ids.index[::-1], strict=True))


def _numbers_of(cells: pd.Categorical, known: dict[str, int]) -> np.ndarray:
    """Data tools write the id 12 as 12.0 in a column with blanks."""
    found = [known.get(cell, known.get(cell.casefold().removesuffix(".0"), -1)) for cell in cells.categories.tolist()]
    return np.array([*found, -1], np.int64)[cells.codes]
