"""Totals of boardings and alightings, and the calls that each is about."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from optimizer.problem import row_starts, spread
from pipeline.network.agency_tables import BY_CONTENT, WHEN, Rows, share_on_days, within
from pipeline.network.network import Network
from pipeline.observations.placing import PLACE_COLUMNS
from pipeline.tables.cells import is_time
from pipeline.tables.columns import Kind, as_named, missing_column
from pipeline.tables.limits import MOST_VISITS_A_TABLE
from pipeline.tables.reader import NO_DATA, TOTAL, UNUSED, Reader

QUALIFIED = r"(avg|average|mean|daily|total|sum|of|num|number|count|passengers?|pax|apc|per|a|day)*"
BOARDINGS = Kind(
    "boardings",
    {
        "boardings": ("boarding_1", f"{QUALIFIED}(boardings?|boarded|boards?|ons?){QUALIFIED}"),
        "alightings": ("alighting_1", f"{QUALIFIED}(alightings?|alighted|alights?|offs?){QUALIFIED}"),
        **PLACE_COLUMNS,
        **WHEN,
        "hour": ("hour(_of_day)?",),
        "vehicle": ("vehicle_id", "(vehicle|bus)(_no|_number)?"),
        **as_named("boarding_2", "alighting_2", "event_type", "event_count", "schedule_relationship", "record_use"),
    },
    (("boardings", "alightings", "event_type"),),
    {**BY_CONTENT, "time": is_time},
    MOST_VISITS_A_TABLE,
)
"""Of totals, or of a counter's rows for each bus."""
PLACES = ["route_id", "stop_id", "trip_id"]
FIGURES = ("boardings", "alightings", "boarding_2", "alighting_2")
MOST_RIDERS_A_TRIP = 300
WHOLE_HOUR = r"\d\d?:00(:00)?( ?[AaPp][Mm])?|"
UNDATED_DAYS = 10
"""A daily figure with no dates is trusted as the mean of this many."""


@dataclass(frozen=True)
class BoardingCount:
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


def counted_boardings(rows: Rows) -> list[BoardingCount]:
    """Rows for the same buses, stops and hours add up, and are averaged over their dates."""
    reader = rows.reader
    if not reader.has(*PLACES):
        raise missing_column(PLACES[:2], [*reader.columns.values(), *reader.others.values()], BOARDINGS, reader.file)
    _keep_to_totals(rows)
    rows.table.require(["boardings"])
    is_placed = pd.concat([rows.table.text(name) != "" for name in PLACES], axis=1).any(axis=1).to_numpy()
    rows.drop(~is_placed & ~rows.table.text("boardings").str.match(r"\d").to_numpy(bool), NO_DATA, TOTAL)
    routes, stops, journeys = rows.named("route_id"), rows.named("stop_id"), _journeys(rows)
    (days, spans), periods = rows.days("route_id", "trip_id"), _periods(rows)
    ons = rows.counts("boardings") + rows.counts("boarding_2", blank=0)
    offs = rows.counts("alightings", blank=np.nan) + rows.counts("alighting_2", blank=0)
    _drop_sums(rows, ons)
    rows.check_unread(*FIGURES)
    totals: dict[tuple, float] = defaultdict(float)
    scopes = {}
    for row in np.flatnonzero(rows.matched).tolist():
        scope = BoardingCount(routes[row], stops[row], days[row], 0, journeys[row], periods[row])
        key = tuple(each.tobytes() if isinstance(each, np.ndarray) else each for each in vars(scope).values())
        scopes[key] = replace(scope, dates=int(spans[row])) if reader.has("date") else scope
        for alighting, riders in ((False, ons), (True, offs)):
            if not np.isnan(riders[row]):
                totals[key, alighting] += riders[row] / spans[row] / rows.summed_days()
    counts = [replace(scopes[key], riders=riders, alighting=alighting) for (key, alighting), riders in totals.items()]
    note_total(reader, rows.network, counts)
    return counts


def note_total(reader: Reader, network: Network, counts: list[BoardingCount]) -> None:
    """Of the commonest day type that has counts. A route's riders are also its stops', so only one of those adds up."""
    if not (counts := [count for count in counts if not count.alighting]):
        return
    day = min(int(count.days[0]) for count in counts)
    sums: dict[tuple[bool, ...], float] = defaultdict(float)
    for count in (count for count in counts if day in count.days):
        level = len(count.routes) < len(network.routes), len(count.stops) < len(network.stops), count.journeys is None
        sums[*level, count.period is None] += count.riders
    reader.receipt.total = f"{max(sums.values()):,.0f} boardings a day ({network.days[day].name})"
    if max(sums.values()) > MOST_RIDERS_A_TRIP * len(network.days[day].vehicle_journeys) and not reader.choices.days:
        message = f"over {MOST_RIDERS_A_TRIP} board each trip; if these are sums of days, set {reader.setting('days')}"
        reader.flaws.note("many_riders", message, [reader.file])


def _keep_to_totals(rows: Rows) -> None:
    """A date that only its cells give away may be a stop's own, such as when it was built, unless the places repeat."""
    reader, table = rows.reader, rows.table
    keys = [name for name in reader.columns if name not in ("date", *FIGURES)]
    unread = {
        "date": "date" in reader.taken_by_content and not table.rows.duplicated(keys).any(),
        "time": reader.has("hour", "start_time") or not table.text("time").str.fullmatch(WHOLE_HOUR).all(),
    }
    names = {name: reader.ignore(name) for name, is_unread in unread.items() if is_unread and reader.has(name)}
    rows.table = replace(table, rows=table.rows.rename(columns=names))


def _drop_sums(rows: Rows, riders: np.ndarray) -> None:
    """A blank means all routes or stops, but not where that gives no more riders than some of them have already."""
    names = (*PLACES, "direction_id", "date", "time", "hour", *WHEN)
    cells = {name: rows.table.text(name).to_numpy() for name in names}
    has_stop, is_placed = cells["stop_id"] != "", np.any([cells[name] != "" for name in PLACES], axis=0)

    def is_within(parts: np.ndarray, *loose: str) -> np.ndarray:
        sums = pd.Series(np.where(parts & rows.matched, riders, 0)).groupby([cells[n] for n in names if n not in loose])
        return (sums.transform("sum") * 1.0001 > riders).to_numpy()

    rows.drop(~is_placed & (is_within(has_stop, *PLACES) | is_within(is_placed & ~has_stop, *PLACES)), NO_DATA, TOTAL)
    rows.drop(~has_stop & is_within(has_stop, "stop_id"), "the row is a subtotal, or lacks its stop", UNUSED)


def _periods(rows: Rows) -> list[tuple[float, float] | None]:
    table = rows.table
    if column := next((name for name in ("hour", "time") if name in table.rows), None):
        by_clock = table.text(column).str.contains(":").any()
        hours = table.seconds(column) / 3600 if by_clock else table.numbers(column, small=True)
        table.refuse((hours < 0) | (hours > 47), column, "is not an hour; write it as 8")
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
        rows.drop((cells == cell).to_numpy(), "no trip has the direction_id", detail=f'"{cell[:60]}"')
    first = row_starts(network.column("trip"), len(network.trips))
    return [
        spread(first[trips], first[trips + 1])[1] if named else towards.get(cell)
        for trips, named, cell in zip(rows.named("trip_id"), table.text("trip_id"), cells, strict=True)
    ]


def boarding_scopes(network: Network, counts: list[BoardingCount]) -> list[tuple[BoardingCount, np.ndarray]]:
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
