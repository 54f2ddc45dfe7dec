"""Totals of boardings and alightings, and the calls that each is about."""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from optimizer.problem import row_starts, spread
from pipeline.demand.counters import COUNT_NAMES
from pipeline.demand.day_groups import day_classes
from pipeline.demand.record_files import PLACE_COLUMNS, Aliases, named_columns
from pipeline.errors import InputError
from pipeline.network.agency_tables import Rows, share_on_days, within
from pipeline.network.dates import Dates
from pipeline.network.network import Network
from pipeline.tables.table import Table

TOTAL_COLUMNS: Aliases = {
    **COUNT_NAMES,
    **{name: PLACE_COLUMNS[name] for name in ("route_id", "stop_id", "trip_id", "date")},
    **{name: (name,) for name in ("direction_id", "day_type", "hour", "start_time", "end_time")},
}
UNDATED_DAYS = 10
"""A daily figure with no dates is trusted as the mean of this many."""


@dataclass(frozen=True)
class Boardings:
    """So many riders a day board these routes at these stops, on these day types. With `alighting`, they get off.

    A count may cover only some vehicle `journeys`, or a `period` of the day as in `Rows.periods`. It is the mean of so
    many `dates`.
    """

    routes: np.ndarray
    stops: np.ndarray
    days: np.ndarray
    riders: float
    journeys: np.ndarray | None = None
    period: tuple[float, float] | None = None
    alighting: bool = False
    dates: int = UNDATED_DAYS


def with_our_names(table: Table) -> Table:
    """Such as boardings for "Ons"."""
    names = named_columns(list(table.rows), TOTAL_COLUMNS)
    table.require([names.get("boardings", "boardings")])
    return replace(table, rows=table.rows.rename(columns={own: ours for ours, own in names.items()}))


def counted_boardings(rows: Rows) -> list[Boardings]:
    """Rows for the same buses, stops and hours add up, and are averaged over their dates."""
    table = rows.table
    if not {"route_id", "stop_id", "trip_id"} & set(table.rows):
        raise InputError(f'{table.name} has no column "route_id" or "stop_id"; add one')
    amounts = {False: rows.counts("boardings"), True: rows.counts("alightings", blank=np.nan)}
    routes = rows.routes("route_id")
    stops = rows.stops("stop_id")
    periods = _periods(rows)
    journeys = _journeys(rows)
    days, dates = _dated_days(rows) if "date" in table.rows else (rows.days(), None)
    totals: dict[tuple, float] = defaultdict(float)
    scopes = {}
    for row in np.flatnonzero(rows.matched).tolist():
        scope = Boardings(routes[row], stops[row], days[row], 0, journeys[row], periods[row])
        key = tuple(each.tobytes() if isinstance(each, np.ndarray) else each for each in vars(scope).values())
        scopes[key] = scope if dates is None else replace(scope, dates=int(dates[row]))
        for alighting, riders in amounts.items():
            if not np.isnan(riders[row]):
                totals[key, alighting] += riders[row] / (1 if dates is None else dates[row])
    return [replace(scopes[key], riders=riders, alighting=alighting) for (key, alighting), riders in totals.items()]


def _periods(rows: Rows) -> list[tuple[float, float] | None]:
    table = rows.table
    if "hour" in table.rows:
        by_clock = table.text("hour").str.contains(":").any()
        hours = table.seconds("hour") / 3600 if by_clock else table.numbers("hour", small=True)
        table.refuse((hours < 0) | (hours > 47), "hour", "is not an hour; write it as 8")
        return [None if np.isnan(hour) else (3600 * hour, 3600) for hour in hours.tolist()]
    given = (table.text("start_time") != "") | (table.text("end_time") != "")
    return [(opens, length) if own else None for (opens, length), own in zip(rows.periods(), given, strict=True)]


def _journeys(rows: Rows) -> list[np.ndarray | None]:
    """For each row, the vehicle journeys of its trip or its direction."""
    network, table = rows.network, rows.table
    directions = network.trips.direction_id.to_numpy()[network.column("trip")]
    cells = table.codes("direction_id")
    towards = {cell: np.flatnonzero(directions == cell) for cell in cells.unique().tolist() if cell}
    for cell in (cell for cell, own in towards.items() if not len(own)):
        rows.drop(np.flatnonzero(cells == cell), f'no trip has the direction_id "{cell}"')
    first = row_starts(network.column("trip"), len(network.trips))
    return [
        spread(first[trips], first[trips + 1])[1] if named else towards.get(cell)
        for trips, named, cell in zip(rows.trips("trip_id"), table.text("trip_id"), cells, strict=True)
    ]


def _dated_days(rows: Rows) -> tuple[list[np.ndarray], np.ndarray]:
    """A weekday stands for all weekdays, and so on. Also, on how many such dates each row's route was counted."""
    table = rows.table
    calendar = Dates(rows.network)
    classes = day_classes(rows.network)
    dates = pd.Series(table.dates("date"))
    kinds = {day: calendar.kinds(date.fromordinal(day)) for day in dates.unique().tolist()}
    own = dates.map({day: classes[found[0]] if found else -1 for day, found in kinds.items()}).to_numpy(int)
    if (own < 0).any():
        rows.drop(np.flatnonzero(own < 0), "no bus that is studied runs on the date")
    counted = dates.groupby([own, table.text("route_id").values, table.text("trip_id").values]).transform("nunique")
    return [np.flatnonzero(classes == each) for each in own], counted.to_numpy()


def boarding_scopes(network: Network, counts: list[Boardings]) -> list[tuple[Boardings, np.ndarray]]:
    """Each count with its calls."""
    calls = network.calls
    by_stop = np.argsort(calls.stop, kind="stable")
    first = row_starts(calls.stop, len(network.stops))
    running: dict[bytes, np.ndarray] = {}
    scopes = []
    for count in counts:
        if (key := count.days.tobytes()) not in running:
            running[key] = share_on_days(network, count.days) > 0
        own = by_stop[spread(first[count.stops], first[count.stops + 1])[1]]
        meant = np.isin(network.of_calls("route", own), count.routes) & running[key][calls.vehicle_journey[own]]
        if count.journeys is not None:
            meant &= np.isin(calls.vehicle_journey[own], count.journeys)
        if count.period is not None:
            meant &= within(calls.departure[own], np.array(count.period))
        scopes.append((count, own[meant]))
    return scopes
