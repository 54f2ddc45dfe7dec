"""TIDES `stop_visits` and `trips_performed` tables, as records."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.network.identifying import Identifier
from pipeline.observations.locating import origins
from pipeline.observations.records import MEASURED, Status, records
from pipeline.tables.columns import Kind, as_named
from pipeline.tables.limits import MOST_TRIPS_PERFORMED, MOST_VISITS_A_TABLE
from pipeline.tables.moments import moments
from pipeline.tables.reader import Intake, Reader
from pipeline.tables.table import Table

TIMES = {
    "actual_arrival_time": "arrival",
    "actual_departure_time": "departure",
    "schedule_arrival_time": "due_arrival",
    "schedule_departure_time": "due_departure",
}
SHARED = {"date": ("service_date",), "performed_trip_id": ("trip_id_performed",)}
SHARED |= as_named("route_id", "schedule_relationship")
VISITS = Kind(
    "observed",
    {**SHARED, **as_named("scheduled_stop_sequence", "stop_id", *TIMES)},
    (("date",), ("performed_trip_id",), ("scheduled_stop_sequence", "stop_id"), tuple(TIMES)[:2]),
    most_rows=MOST_VISITS_A_TABLE,
)
TRIPS = Kind(
    "trips_performed",
    {**SHARED, "trip_id": ("trip_id_scheduled",), **as_named("direction_id", "schedule_trip_start")},
    (("date",), ("performed_trip_id",)),
    most_rows=MOST_TRIPS_PERFORMED,
)
STATUSES = {
    **dict.fromkeys(["canceled", "cancelled"], Status.CANCELLED),
    **dict.fromkeys(["added", "unscheduled", "duplicated"], Status.ADDED),
    "skipped": Status.SKIPPED,
    "missing": Status.NO_TIME,
}


def read_trips(paths: Iterable[Path], intake: Intake, identifier: Identifier) -> pd.DataFrame | None:
    """By day and the performed id: the feed's trip_id and route_id, direction, start and status."""
    zone, tables = identifier.network.time_zone, []
    for path in paths:
        with intake.read(path, TRIPS) as reader:
            ids = _feeds_ids(reader, identifier)
            for part in reader.parts():
                columns = {
                    "day": (day := part.days("date")),
                    "performed": part.text("performed_trip_id").array,
                    **{name: ids(part, name).astype("str") for name in ("trip_id", "route_id")},
                    "direction": pd.to_numeric(part.text("direction_id"), errors="coerce").to_numpy(float),
                    "start": moments(part, "schedule_trip_start", day, reader.zone(zone)) - origins(day, zone),
                    "status": _statuses(part),
                }
                tables.append(pd.DataFrame(columns))
        if sum(map(len, tables)) > MOST_TRIPS_PERFORMED:
            raise InputError(f"{path} takes such tables past {MOST_TRIPS_PERFORMED:,} rows; give fewer dates")
    keys = ["day", "performed"]
    return pd.concat(tables).drop_duplicates(keys, keep="last").set_index(keys) if tables else None


def as_scheduled(part: Table, day: np.ndarray, trips: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """What `read_trips` has of the performed trips of some rows, and which of those each row has."""
    ids, cells = pd.factorize(part.text("performed_trip_id"))
    each, keys = pd.factorize(np.nan_to_num(day).astype(np.int64) * len(cells) + ids)
    days, ids = np.divmod(keys, len(cells))
    return trips.reindex(pd.MultiIndex.from_arrays([days.astype(float), cells[ids]])), each


def read_visits(reader: Reader, trips: pd.DataFrame | None, identifier: Identifier) -> Iterator[pd.DataFrame]:
    """As `records`. A trip that `trips` does not list, or lists with no scheduled id, goes by its own id."""
    zone, ids = reader.zone(identifier.network.time_zone), _feeds_ids(reader, identifier)
    for part in reader.parts():
        columns = {
            "day": (day := part.days("date")),
            "trip_id": ids(part, "performed_trip_id"),
            **{name: ids(part, name) for name in ("route_id", "stop_id")},
            "sequence": part.counts("scheduled_stop_sequence"),
            **{ours: moments(part, name, day, zone) for name, ours in TIMES.items()},
            "made": MEASURED,
            "status": (status := _statuses(part)),
        }
        status[_unscheduled(records(columns))] = Status.ADDED
        if trips is not None:
            listed, each = as_scheduled(part, day, trips)
            for name in ("trip_id", "route_id"):
                scheduled = pd.Series(listed[name].array[each])
                columns[name] = scheduled.fillna(pd.Series(columns[name]).astype("str")).array
            of_trip = listed.status.fillna(Status.USED).to_numpy(np.int8)[each]
            columns |= {name: listed[name].to_numpy(float)[each] for name in ("direction", "start")}
            columns["status"] = np.where(of_trip == Status.USED, status, of_trip)
        yield records(columns)


def _feeds_ids(reader: Reader, identifier: Identifier) -> Callable[[Table, str], pd.Categorical]:
    """Turns a column's cells into the feed's ids. A cell that names nothing, or several, stays as it is."""
    proper: dict[str, dict[str, str]] = defaultdict(dict)
    for column in reader.columns.keys() & {"trip_id", "performed_trip_id", "route_id", "stop_id"}:
        thing = column.split("_")[-2]
        ids = getattr(identifier.network, f"{thing}s")[f"{thing}_id"].to_numpy()
        named = {cell: {*ids[list(rows)]} for cell, rows in identifier.identify(reader, column).items()}
        proper[column] = {cell: own.pop() for cell, own in named.items() if len(own) == 1}

    def of(part: Table, column: str) -> pd.Categorical:
        codes, cells = pd.factorize(part.text(column))
        return pd.Categorical(pd.array([proper[column].get(cell, cell or None) for cell in cells], "str"))[codes]

    return of


def _unscheduled(rows: pd.DataFrame) -> np.ndarray:
    """TIDES marks a stop off the timetable by a blank sequence. A trip that has none at all goes by its stops' ids."""
    is_blank = rows.sequence.isna() & (rows.status == Status.USED)
    if not is_blank.any():
        return is_blank.to_numpy()
    has_sequences = rows.groupby(["day", "trip_id"]).sequence.transform("count") > 0
    is_due = rows.due_arrival.notna() | rows.due_departure.notna()
    return (is_blank & (rows.stop_id.isna() | (has_sequences & ~is_due))).to_numpy()


def _statuses(part: Table) -> np.ndarray:
    return part.parsed("schedule_relationship", lambda cell: STATUSES.get(cell.lower(), 0), "", 0).astype(np.int8)
