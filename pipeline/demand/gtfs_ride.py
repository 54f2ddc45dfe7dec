"""Boardings and alightings from GTFS-ride files. Each count is held against the calls that it covers."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from pipeline.demand.boardings import BoardingCount, note_total
from pipeline.gtfs.feed import Feed
from pipeline.gtfs.schema import WEEKDAYS
from pipeline.network.agency_tables import Rows, within
from pipeline.network.calendar import services_by_date
from pipeline.network.dates import Dates
from pipeline.network.days import usual_weekdays
from pipeline.network.network import Network
from pipeline.network.timeline import DAY_SECONDS
from pipeline.tables.columns import Kind, as_named
from pipeline.tables.reader import UNUSED

SCOPE_COLUMNS = ("agency_id", "route_id", "direction_id", "trip_id", "stop_id", "service_id", *WEEKDAYS)
TIME_COLUMNS = tuple(f"ridership_{end}_{unit}" for end in ("start", "end") for unit in ("date", "time"))
RIDERSHIP = Kind(
    "boardings",
    as_named("total_boardings", "total_alightings", *TIME_COLUMNS, *SCOPE_COLUMNS),
    (("total_boardings",), ("ridership_start_date",)),
)
LONGEST_PERIOD_DAYS = 3660

Period = tuple[float, float]
"""When it opens and how long it lasts, as in `Rows.periods`."""


def ride_totals(rows: Rows, feed: Feed) -> list[BoardingCount]:
    """From a `ridership.txt`."""
    table, network = rows.table, rows.network
    calendar = _Calendar(feed, network)
    routes, stops, trips = (rows.named(column) for column in ("route_id", "stop_id", "trip_id"))
    agencies = rows.named("agency_id") if network.own.routes.agency_id.nunique() > 1 else routes
    offs = rows.counts("total_alightings", blank=np.nan)
    totals = {False: rows.counts("total_boardings", blank=np.nan), True: offs}
    table.refuse(np.isnan(totals[False]) & np.isnan(offs), "total_boardings", "is not a number; write it as 12")
    directions, is_of_trip = table.codes("direction_id").to_numpy(), (table.text("trip_id") != "").to_numpy()
    journey_directions = network.trips.direction_id.to_numpy()[network.column("trip")]
    dates, periods = _dates_and_periods(rows, calendar)
    scopes = list(zip(*(table.text(column) for column in SCOPE_COLUMNS), periods, strict=True))
    tallies: dict[tuple, _Tally] = defaultdict(_Tally)
    for alighting, amounts in totals.items():
        for row in np.flatnonzero(rows.matched & ~np.isnan(amounts)).tolist():
            tallies[scopes[row], alighting].rows.append(row)
            tallies[scopes[row], alighting].riders[tuple(dates[row])] += amounts[row]
    counts: dict[tuple, BoardingCount] = {}
    for (scope, alighting), tally in tallies.items():
        row = tally.rows[0]
        meant = np.isin(network.column("route"), np.intersect1d(routes[row], agencies[row]))
        meant &= np.isin(network.column("trip"), trips[row]) if is_of_trip[row] else True
        meant &= journey_directions == directions[row] if directions[row] else True
        running = {number for number, day in enumerate(network.days) if meant[day.vehicle_journeys].any()}
        served = [kinds for each in tally.riders for day in each if (kinds := running & {*calendar.kinds(day)})]
        if not served:
            if any(tally.riders.values()):
                rows.drop(tally.rows, "no trip that the count is about runs on its dates", UNUSED)
            continue
        days = np.array(sorted(running & {*calendar.alike(set().union(*served))}))
        riders = sum(tally.riders.values()) / len(served)
        journeys = np.flatnonzero(meant)
        own_routes = np.unique(network.column("route")[journeys])
        # One trip's riders are too few to be fitted, so those of a route's counted trips are taken together.
        key = (own_routes.tobytes(), stops[row].tobytes(), days.tobytes(), periods[row]) if is_of_trip[row] else scope
        if (held := counts.get((key, alighting))) and held.journeys is not None:
            if np.isin(journeys, held.journeys).any():
                continue
            riders += held.riders
            journeys = np.append(held.journeys, journeys)
        some = journeys if is_of_trip[row] or directions[row] else None
        counts[key, alighting] = BoardingCount(
            own_routes, stops[row], days, riders, some, periods[row], alighting, len(served)
        )
    note_total(rows.reader, network, list(counts.values()))
    return list(counts.values())


class _Calendar(Dates):
    def __init__(self, feed: Feed, network: Network) -> None:
        super().__init__(network)
        self.feed = feed

    @cached_property
    def services(self) -> dict[str, set[date]]:
        """A service may have no trips, and serve only to name the dates of a count."""
        dates = defaultdict(set)
        for day, services in services_by_date(self.feed.table("calendar"), self.feed.table("calendar_dates")).items():
            for service in services:
                dates[service].add(day)
        return dict(dates)

    def of_service(self, service: str, dates: list[date]) -> list[date]:
        own = self.services[service]
        usual = usual_weekdays(list(own))
        return [day for day in dates if day in own or (not self.covers(day) and day.weekday() in usual)]

    def alike(self, kinds: set[int]) -> list[int]:
        """A count of some Tuesdays stands for the weekdays of every timetable period."""
        weekdays = set().union(*(self.weekdays[kind] for kind in kinds))
        return [kind for kind, usual in enumerate(self.weekdays) if usual & weekdays]


@dataclass
class _Tally:
    """Riders by the dates that they were counted on. Rows for the same dates add up."""

    rows: list[int] = field(default_factory=list)
    riders: dict[tuple[date, ...], float] = field(default_factory=lambda: defaultdict(float))


def _dates_and_periods(rows: Rows, calendar: _Calendar) -> tuple[list[list[date]], list[Period | None]]:
    """For each row, the service dates that it covers, and the part of them if not the whole."""
    table = rows.table
    first = table.dates("ridership_start_date")
    last = first.copy()
    has_end = (table.text("ridership_end_date") != "").to_numpy()
    last[has_end] = table.where(has_end).dates("ridership_end_date")
    table.refuse(last < first, "ridership_end_date", "is before ridership_start_date")
    table.refuse(last - first > LONGEST_PERIOD_DAYS, "ridership_end_date", "is more than ten years after the start")
    last, periods = _periods(rows, first, last)
    flags = np.column_stack([table.codes(day) == "1" for day in WEEKDAYS])
    flags |= ~flags.any(axis=1, keepdims=True)
    services = table.text("service_id").to_numpy()
    if unknown := [row for row, service in enumerate(services) if service and service not in calendar.services]:
        rows.drop(unknown, "the service_id has no date in the calendar", detail=f'"{services[unknown[0]]}"')
    dates: list[list[date]] = [[] for _ in first]
    for row in np.flatnonzero(rows.matched):
        flagged = [date.fromordinal(day) for day in range(first[row], last[row] + 1) if flags[row, (day - 1) % 7]]
        dates[row] = calendar.of_service(services[row], flagged) if services[row] else flagged
    return dates, periods


def _periods(rows: Rows, first: np.ndarray, last: np.ndarray) -> tuple[np.ndarray, list[Period | None]]:
    """The last service date of each row, and its hours. A count that ends in the small hours is the day before's.

    The reference has one stretch from the first date's start time to the last date's end time. Agencies also mean those
    hours of each day, which shows where they give other hours for the same dates.
    """
    table, calls = rows.table, rows.network.own.calls
    opens = np.nan_to_num(table.seconds("ridership_start_time"))
    closes = table.seconds("ridership_end_time")
    closes = np.where(np.isnan(closes) | (closes + opens == 0), np.maximum(DAY_SECONDS, opens + 1), closes)
    overnight = closes <= opens
    last = last - (overnight & (last > first) & (closes > 0))
    lengths = closes - opens + DAY_SECONDS * overnight
    times = np.unique(calls.departure[calls.boards])
    given = list(zip(opens.tolist(), lengths.tolist(), strict=True))
    partial = {period: None if within(times, np.array(period)).all() else period for period in set(given)}
    periods = [partial[period] for period in given]
    is_partial = pd.Series([period is not None for period in periods], dtype=bool)
    hours_given = pd.Series(opens).where(is_partial).groupby([first, last]).transform("nunique")
    if (unclear := is_partial & (last > first) & (hours_given < 2) & rows.matched).any():
        reason = "times over several dates could mean one long stretch or those hours of each day, so give a row a date"
        rows.drop(np.flatnonzero(unclear), reason, UNUSED)
    return last, periods
