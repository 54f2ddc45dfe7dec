"""Which date, bus and stop a row of a counter or a fare box is about."""

from dataclasses import replace
from datetime import UTC, date, tzinfo
from itertools import product

import numpy as np
import pandas as pd

from pipeline.network.agency_tables import DATE, ROUTE, STOP
from pipeline.network.identifying import Identifier, options
from pipeline.network.timeline import DAY_SECONDS
from pipeline.observations.locating import origins
from pipeline.observations.lookup import BLANK, NEAR_SECONDS, UNKNOWN, CallFinder, Named
from pipeline.observations.tides import as_scheduled
from pipeline.tables.header import is_called
from pipeline.tables.moments import UNDATED, dates_of, moments
from pipeline.tables.reader import Reader
from pipeline.tables.table import Table

PLACE_COLUMNS = {
    "date": DATE,
    "time": (
        *("event_timestamp", "timestamp", "date_time", "time", "(tap|transaction|event)_(date_)?time(stamp)?"),
        *("scheduled?_(departure_)?time", "actual_departure_time", "(service_)?departure_time"),
        *("(schedule_)?arrival_time", "actual_arrival_time", "door_open(_time)?"),
    ),
    "trip_id": ("trip_id_scheduled", "trip_id", "trip"),
    "performed_trip_id": ("trip_id_performed",),
    "route_id": ROUTE,
    "direction_id": ("direction_id",),
    "stop_id": STOP,
    "sequence": ("scheduled_stop_sequence", "stop_sequence"),
    "position": ("trip_stop_sequence",),
}
ID_COLUMNS = ("trip_id", "performed_trip_id", "route_id", "stop_id")
USUAL_LAG_SECONDS = 90
"""A record is made about this long after the printed time."""
SMALL_HOURS_SECONDS = 4 * 3600
FEWEST_UNTIMELY = 0.03
"""With a smaller share of rows at a time when their bus is not near, no other clock is tried."""


class Placer:
    """`performed` is a TIDES `trips_performed` table, as `read_trips` gives it."""

    def __init__(self, reader: Reader, identifier: Identifier, performed: pd.DataFrame | None = None) -> None:
        self.reader, self.identifier, self.performed = reader, identifier, performed
        self.network = network = identifier.network
        self.finder = CallFinder(replace(network, alone=None))
        self.named = {column: identifier.identify(reader, column) for column in ID_COLUMNS}
        self.main_day = np.full(len(network.vehicle_journeys), -1)
        for number, day in reversed(list(enumerate(network.days))):
            self.main_day[day.vehicle_journeys] = number
        served = pd.Series(network.of_calls("route")).groupby(network.calls.stop).agg(["min", "max"])
        only = served["min"].where(served["min"] == served["max"], UNKNOWN)
        self.only_route = only.reindex(range(len(network.stops) + 2), fill_value=UNKNOWN).to_numpy()
        self.trip_numbers = pd.factorize(network.trips.trip_id)[0]
        self.first_journey = np.unique(self.finder.trip_of_journey, return_index=True)[1]
        self._note_unknown()
        self.zone = self._clock()

    def place(self, part: Table, ends: np.ndarray | int, zone: tzinfo | None = None) -> pd.DataFrame:
        """By line: date (an ordinal, or 0), day (its type), seconds (of that service day, or NaN), route, stop, call,
        and whether that was found `by_time` alone. What is not known is -1. `ends` are as in `CallFinder.by_route`.
        """
        network, calls = self.network, self.network.calls
        dates, seconds = self._times(part, zone or self.zone)
        each, distinct = pd.factorize(dates)
        kinds = [self.finder.dates.kinds(date.fromordinal(one)) if one else [0] for one in distinct.tolist()]
        day = np.array([own[0] if own else -1 for own in kinds], np.int64)[each]
        like = np.where(dates > 0, dates, network.days[0].dates[0].toordinal()).astype(float)
        named, routes, stops = self._names(part, dates)
        due, ends = seconds - USUAL_LAG_SECONDS, np.broadcast_to(ends, len(part))
        call, gap = np.full(len(part), -1), np.full(len(part), np.inf)

        def keep_nearest(rows: np.ndarray, found: np.ndarray) -> None:
            apart = np.where(found >= 0, np.nan_to_num(np.abs(calls.departure[found] - due[rows])), np.inf)
            is_nearer = apart < gap[rows]
            call[rows[is_nearer]], gap[rows[is_nearer]] = found[is_nearer], apart[is_nearer]

        # A sequence does without a stop that the feed lacks, and so does the time of a tap.
        stands_alone = ~np.isnan(named.sequence) | (~np.isnan(due) & (self.reader.has("card") | (stops[:, 0] == BLANK)))
        for number, stop in enumerate(stops.T):
            rows = np.flatnonzero((named.trip >= 0) & ((stop >= 0) | (stands_alone & (number == 0))))
            on_trip = named._replace(stop=np.maximum(stop, BLANK)).where(rows)
            keep_nearest(rows, self.finder.by_trip(on_trip, due[rows], nearest=True))
        by_time = call < 0
        for at_stop in (True, False):
            is_open = (call < 0) & ~np.isnan(due)
            for route, stop in product(routes.T, stops.T) if is_open.any() else ():
                route = np.where(routes[:, 0] == BLANK, self.only_route[stop], route)
                rows = np.flatnonzero(is_open & (route >= 0) & (stop >= 0))
                there = named._replace(route=route, stop=stop, sequence=np.full(len(part), np.nan)).where(rows)
                keep_nearest(
                    rows, self.finder.by_route(there, like[rows], due[rows], NEAR_SECONDS, ends[rows], at_stop)
                )
        columns = {
            "date": dates,
            "day": np.where((dates == 0) & (call >= 0), self.main_day[calls.vehicle_journey[call]], day),
            "route": np.where(call >= 0, network.of_calls("route", call), np.maximum(routes[:, 0], -1)),
            "stop": np.where(call >= 0, calls.stop[call], np.maximum(stops[:, 0], -1)),
            "call": call,
        }
        table = pd.DataFrame(columns, part.rows.index, dtype=np.int32)
        return table.assign(seconds=seconds.astype(np.float32), by_time=by_time)

    def untimely(self, rows: pd.DataFrame) -> np.ndarray:
        """Which placed rows are at a time when no bus runs."""
        minute = np.nan_to_num(rows.seconds.to_numpy(), nan=-1) // 60
        start, end = (self.network.column(name) // 60 for name in ("start", "end"))
        near = NEAR_SECONDS // 60
        running = np.searchsorted(np.sort(start), minute + near, "right") - np.searchsorted(
            np.sort(end), minute - 2 * near
        )
        return (running <= 0) & (minute >= 0)

    def _names(self, part: Table, dates: np.ndarray) -> tuple[Named, np.ndarray, np.ndarray]:
        """Also the routes and the stops that each row may mean, since several can share a name."""
        network = self.network
        scheduled, performed, routes, stops = (
            options(part.text(column), self.named[column], BLANK, UNKNOWN) for column in ID_COLUMNS
        )
        trips = [
            np.where(each[:, 0] >= 0, self.trip_numbers[each[:, 0].clip(0)], -1) for each in (scheduled, performed)
        ]
        direction = part.parsed("direction_id", lambda cell: {"0": 0, "1": 1}.get(cell[0], np.nan), "", np.nan)
        if self.performed is not None and self.reader.has("performed_trip_id"):
            listed, each = as_scheduled(part, dates.astype(float), self.performed)
            trip, route = (
                self.finder.numbers(listed[name].astype("category"))[each] for name in ("trip_id", "route_id")
            )
            trips.insert(1, trip)
            routes[:, 0] = np.where(routes[:, 0] < 0, np.maximum(route, routes[:, 0]), routes[:, 0])
            direction = np.where(np.isnan(direction), listed.direction.to_numpy(float)[each], direction)
        trip = np.select([each >= 0 for each in trips], trips, -1)
        journey = self.first_journey[trip]
        own_route = network.column("route")[journey]
        # A run's number may happen to be some other route's trip_id.
        trip[(routes[:, 0] >= 0) & (routes != own_route[:, None]).all(axis=1)] = -1
        routes[trip >= 0] = UNKNOWN
        routes[:, 0] = np.where(trip >= 0, own_route, routes[:, 0])
        sequence = part.counts("sequence")
        nth = network.column("first_call")[journey] + np.nan_to_num(part.counts("position")).astype(np.int64) - 1
        counts_stops = np.isnan(sequence) & (nth >= network.column("first_call")[journey])
        counts_stops &= (nth <= network.column("last_call")[journey]) & (stops[:, 0] != UNKNOWN)
        sequence[counts_stops] = network.calls.sequence[nth[counts_stops]]
        return Named(trip, routes[:, 0], direction, np.full(len(part), np.nan), stops[:, 0], sequence), routes, stops

    def _times(self, part: Table, zone: tzinfo) -> tuple[np.ndarray, np.ndarray]:
        """A time in the small hours belongs to the day before, unless the new day's buses have started."""
        agencys = self.network.time_zone
        dates = part.days("date")
        # A column of dates may hold the times as well.
        has_clocks = not self.reader.has("time") and part.text("date")[:1000].str.contains(r":(?!00\b)\d\d").any()
        moment = moments(part, "date" if has_clocks else "time", dates, zone)
        own = np.where(np.isnan(dates), dates_of(moment, agencys), dates)
        seconds = moment - origins(own, agencys)
        late = seconds < min(self.network.column("start").min() - NEAR_SECONDS, SMALL_HOURS_SECONDS)
        is_of_service = is_called(self.reader.columns.get("date", ""), "service_date|operati(ng|on)_(date|day)")
        own = np.where(moment < UNDATED, 0, own - (late & ((seconds < 0) | (not is_of_service))))
        return np.nan_to_num(own).astype(np.int64), seconds + DAY_SECONDS * late

    def _clock(self) -> tzinfo:
        """Exports often give UTC and do not say so. That shows where far more rows then have their bus near."""
        reader = self.reader
        zone = reader.zone(self.network.time_zone)
        if reader.choices.time_zone or not reader.has("time") or not len(part := reader.sample()):
            return zone

        def untimely_share(clock: tzinfo) -> float:
            rows = self.place(part, 0, clock)
            is_far = (rows.seconds - self.network.calls.departure[rows.call]).abs() > NEAR_SECONDS
            return float(np.mean(self.untimely(rows) | np.where(rows.call >= 0, is_far, False)))

        if (share := untimely_share(zone)) < FEWEST_UNTIMELY or untimely_share(UTC) > share / 4:
            return zone
        reader.receipt.read_as["time"] = "UTC"
        message = (
            f"times fit the buses only as UTC, and are read so; if that is wrong, set {reader.setting('time_zone')}"
        )
        reader.flaws.note("unmarked_utc", message, [reader.file])
        return UTC

    def _note_unknown(self) -> None:
        """Such a row may still be placed by its other cells, but less surely."""
        for column in (name for name in ID_COLUMNS if self.reader.has(name)):
            cells = self.reader.cells(column)
            unknown = cells.drop(list(self.named[column]))
            has_other = column == "performed_trip_id" and (self.performed is not None or self.reader.has("trip_id"))
            if unknown.sum() > cells.sum() / 2 and not has_other:
                message = f'most cells of "{self.reader.columns[column]}" are not in the feed, so rows go by the rest'
                self.reader.flaws.note("unknown_ids", message, [self.reader.file])
