"""TIDES `stop_visits` and `trips_performed` tables, read a part at a time, since they run to many millions of rows."""

import csv
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import tzinfo
from functools import cached_property
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from pipeline.errors import InputError
from pipeline.observations.cells import Part
from pipeline.observations.files import GZIP_START, VISITS, kind_of, opened
from pipeline.observations.locating import origins
from pipeline.observations.records import MEASURED, Status, records
from pipeline.tables.decoding import read_bytes, wide_encoding
from pipeline.tables.header import HEAD_BYTES, Header, column_name, find_header
from pipeline.tables.limits import MOST_TRIPS_PERFORMED, MOST_VISITS, MOST_VISITS_A_TABLE
from pipeline.tables.workbook import parse_workbook

KEYS = ("service_date", "trip_id_performed")
TIMES = {
    "actual_arrival_time": "arrival",
    "actual_departure_time": "departure",
    "schedule_arrival_time": "due_arrival",
    "schedule_departure_time": "due_departure",
}
VISIT_NEEDS = (
    *((key,) for key in KEYS),
    ("scheduled_stop_sequence", "stop_id"),
    ("actual_arrival_time", "actual_departure_time"),
)
"""A table of visits needs a column from each of these groups."""
READ = (
    *(*KEYS, *TIMES, "scheduled_stop_sequence", "stop_id", "schedule_relationship"),
    *("route_id", "direction_id", "trip_id_scheduled", "schedule_trip_start"),
)
STATUSES = {
    **dict.fromkeys(["canceled", "cancelled"], Status.CANCELLED),
    **dict.fromkeys(["added", "unscheduled", "duplicated"], Status.ADDED),
    "skipped": Status.SKIPPED,
    "missing": Status.NO_TIME,
}
PART_ROWS = 250_000
COUNTED_BYTES = 2**22

FORMAT_KEY, FORMAT_VERSION = b"syncbus_format_version", 1
"""Of the Parquet files that Syncbus collects."""


Ids = Mapping[str, Collection[str]]
"""The feed's own, by the name of their column."""


@dataclass(frozen=True, eq=False)
class TidesFile:
    """`columns` leads from each column's name in TIDES to its name in the file.

    Text has a `header`. A workbook's `sheet` is read at once. Any other is Parquet.
    """

    path: Path
    columns: dict[str, str]
    header: Header | None = None
    encoding: str = "utf-8"
    sheet: pd.DataFrame | None = None

    @property
    def lacks(self) -> list[str]:
        """The columns that it would need as a table of visits."""
        return [" or ".join(group) for group in VISIT_NEEDS if not self.columns.keys() & group]

    @property
    def lists_trips(self) -> bool:
        named = "trip_id_scheduled" in self.columns or "trips_performed" in self.path.name
        return named and self.columns.keys() >= {*KEYS} and bool(self.lacks)

    @cached_property
    def day_first(self) -> bool | None:
        """None if the table shows no order of day and month, or both."""
        times = (*TIMES, "schedule_trip_start")
        orders = {order for part in self.parts() for order in part.orders_shown("service_date", times)}
        return orders.pop() if len(orders) == 1 else None

    def count_rows(self, enough: int) -> int:
        """Without parsing any, and no further than just past `enough`."""
        if self.sheet is not None:
            return len(self.sheet)
        if self.header is None:
            return pyarrow.parquet.read_metadata(self.path).num_rows
        rows = -self.header.line
        with opened(self.path) as file:
            # The parser refuses a stretch this long with no end of a line.
            while rows <= enough and (lines := _count_line_ends(file.read(COUNTED_BYTES))):
                rows += lines
        return max(rows, 0)

    def parts(self) -> Iterator[Part]:
        names = {own: name for name, own in self.columns.items() if name in READ}
        done = 0
        try:
            for _, batches in groupby(self._batches(list(names)), _by_rows()):
                table = pa.Table.from_batches(batches).rename_columns(names)
                yield Part(table, self.path, done, lambda: self.day_first)
                done += len(table)
        except (pa.ArrowException, UnicodeError, OSError) as error:
            raise _damaged(self.path, error) from None

    def _batches(self, names: list[str]) -> Iterator[pa.RecordBatch]:
        if self.sheet is not None:
            yield from pa.Table.from_pandas(self.sheet[names], preserve_index=False).to_batches()
            return
        with pa.OSFile(str(self.path)) as file:
            if self.header is None:
                yield from pyarrow.parquet.ParquetFile(file).iter_batches(PART_ROWS, columns=names, use_threads=False)
                return
            packed = file.read_at(2, 0) == GZIP_START
        as_text = pyarrow.csv.ConvertOptions(include_columns=names, column_types=dict.fromkeys(names, pa.string()))
        yield from pyarrow.csv.open_csv(
            pa.input_stream(str(self.path), "gzip" if packed else None),
            pyarrow.csv.ReadOptions(use_threads=False, encoding=self.encoding, skip_rows=self.header.line - 1),
            pyarrow.csv.ParseOptions(
                delimiter=self.header.delimiter, newlines_in_values=True, invalid_row_handler=_skip_if_blank
            ),
            as_text,
        )


def open_table(path: Path, code_page: str | None = None) -> TidesFile:
    """Of text and Parquet, this reads only the header. A file that is no table has no columns."""
    kind = kind_of(path)
    if kind == "parquet":
        try:
            schema = pyarrow.parquet.read_schema(path)
        except (pa.ArrowException, OSError) as error:
            raise _damaged(path, error) from None
        if int((schema.metadata or {}).get(FORMAT_KEY, 0)) > FORMAT_VERSION:
            raise InputError(f"{path} was written by a newer Syncbus; upgrade this one")
        return TidesFile(path, _by_tides_name(schema.names))
    if kind == "workbook":
        sheet = parse_workbook(read_bytes(path), str(path), READ, VISITS).rows
        return TidesFile(path, _by_tides_name(list(sheet)), sheet=sheet)
    with opened(path) as file:
        head = file.read(HEAD_BYTES)
    encoding = wide_encoding(head) or (None if head.startswith(b"\xef\xbb\xbf") else code_page) or "utf-8"
    if (header := find_header(head.decode(encoding, "replace").encode(), KEYS)) is None:
        return TidesFile(path, {})
    # Unlike the search for the header, the parser keeps the spaces after a delimiter.
    line = re.split(r"\r\n|\r|\n", head.decode(encoding, "replace").lstrip("\ufeff"))[header.line - 1]
    return TidesFile(path, _by_tides_name(next(csv.reader([line], delimiter=header.delimiter))), header, encoding)


def check_sizes(of_visits: list[TidesFile], of_trips: list[TidesFile]) -> None:
    for files, most_each, most in (
        (of_visits, MOST_VISITS_A_TABLE, MOST_VISITS),
        (of_trips, MOST_TRIPS_PERFORMED, MOST_TRIPS_PERFORMED),
    ):
        total = 0
        for file in files:
            total += (rows := file.count_rows(most_each))
            if rows > most_each:
                raise InputError(f"{file.path} has more rows than the limit of {most_each:,}; give a shorter period")
            if total > most:
                raise InputError(f"{file.path} takes such tables past the limit of {most:,} rows; give fewer dates")


def read_trips(files: Iterable[TidesFile], ids: Ids, zone: tzinfo) -> pd.DataFrame | None:
    """By day and trip_id_performed: trip_id, route_id, direction, start and status."""
    tables = [
        pd.DataFrame(
            {
                "day": (day := part.days("service_date")),
                "trip_id_performed": part.ids("trip_id_performed", ids["trip_id"]).astype("str"),
                "trip_id": part.ids("trip_id_scheduled", ids["trip_id"]).astype("str"),
                "route_id": part.ids("route_id", ids["route_id"]).astype("str"),
                "direction": pd.to_numeric(part.ids("direction_id").astype("str"), errors="coerce"),
                "start": part.moments("schedule_trip_start", zone) - origins(day, zone),
                "status": _statuses(part),
            }
        )
        for file in files
        for part in file.parts()
    ]
    keys = ["day", "trip_id_performed"]
    return pd.concat(tables).drop_duplicates(keys, keep="last").set_index(keys) if tables else None


def read_visits(file: TidesFile, trips: pd.DataFrame | None, ids: Ids, zone: tzinfo) -> Iterator[pd.DataFrame]:
    """As `records`. A time with no offset is on the agency's clock."""
    for part in file.parts():
        columns = {
            "day": part.days("service_date"),
            "trip_id": part.ids("trip_id_performed", ids["trip_id"]),
            **{name: part.ids(name, ids[name]) for name in ("route_id", "stop_id")},
            "sequence": part.numbers("scheduled_stop_sequence"),
            **{ours: part.moments(name, zone) for name, ours in TIMES.items()},
            "made": MEASURED,
            "status": _statuses(part),
        }
        columns["status"][_unscheduled(records(columns))] = Status.ADDED
        rows = records(columns if trips is None else columns | _as_scheduled(columns, trips))
        empty = rows.day.isna() & rows.trip_id.isna() & rows.stop_id.isna()
        yield rows[~empty] if empty.any() else rows


def _unscheduled(rows: pd.DataFrame) -> np.ndarray:
    """TIDES marks a stop off the timetable by a blank sequence. A trip that has none at all goes by its stops' ids."""
    is_blank = rows.sequence.isna() & (rows.status == Status.USED)
    if not is_blank.any():
        return is_blank.to_numpy()
    has_sequences = rows.groupby(["day", "trip_id"]).sequence.transform("count") > 0
    is_due = rows.due_arrival.notna() | rows.due_departure.notna()
    return (is_blank & (rows.stop_id.isna() | (has_sequences & ~is_due))).to_numpy()


def _as_scheduled(visits: dict, trips: pd.DataFrame) -> dict:
    """A trip that `trips_performed` does not list, or lists with no scheduled id, goes by its own id."""
    each, keys = pd.factorize(pd.MultiIndex.from_arrays([visits["day"], visits["trip_id"].astype("str")]))
    listed = trips.reindex(keys)
    ids = pd.Categorical(listed.trip_id.fillna(pd.Series(keys.get_level_values(1), listed.index)))
    status = listed.status.fillna(Status.USED).to_numpy(np.int8)[each]
    found = {"trip_id": ids[each], "status": np.where(status == Status.USED, visits["status"], status)}
    found |= {name: listed[name].to_numpy(float)[each] for name in ("direction", "start")}
    return found | ({"route_id": pd.Categorical(listed.route_id)[each]} if listed.route_id.notna().any() else {})


def _statuses(part: Part) -> np.ndarray:
    cells = part.ids("schedule_relationship")
    return np.array([*(STATUSES.get(text.lower(), 0) for text in cells.categories), 0], np.int8)[cells.codes]


def _count_line_ends(text: bytes) -> int:
    return text.count(b"\n") or text.count(b"\r")


def _skip_if_blank(row: pyarrow.csv.InvalidRow) -> str:
    return "error" if row.text.strip(" \t\x1a,;|") else "skip"


def _by_rows() -> Callable[[pa.RecordBatch], int]:
    """Numbers batches so that those of one number make a part."""
    seen = 0

    def part(batch: pa.RecordBatch) -> int:
        nonlocal seen
        seen += len(batch)
        return (seen - len(batch)) // PART_ROWS

    return part


def _by_tides_name(names: list[str]) -> dict[str, str]:
    return {column_name(name): name for name in reversed(names)}


def _damaged(path: Path, error: Exception) -> InputError:
    if "UTF8" in str(error) or isinstance(error, UnicodeError):
        return InputError(f"{path} is not in UTF-8; save it so, or set input.encoding")
    return InputError(f"{path} is damaged or cut off ({' '.join(str(error).split())[:200]}); export it again")
