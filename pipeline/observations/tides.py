"""TIDES `stop_visits` and `trips_performed` tables, read a part at a time, since they run to many millions of rows."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import tzinfo
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from pipeline.errors import InputError
from pipeline.observations.files import GZIP_START, kind_of, opened
from pipeline.observations.records import MEASURED, Status, records
from pipeline.tables.cells import parse_date
from pipeline.tables.decoding import wide_encoding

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
READ = (*KEYS, *TIMES, "scheduled_stop_sequence", "stop_id", "route_id", "trip_id_scheduled", "schedule_relationship")
STATUSES = {
    **dict.fromkeys(["canceled", "cancelled"], Status.CANCELLED),
    **dict.fromkeys(["added", "unscheduled", "duplicated"], Status.ADDED),
    "skipped": Status.SKIPPED,
    "missing": Status.NO_TIME,
}
MISSING = ("", "NA", "NaN", "N/A", "n/a", "NULL", "null", "\\N")
PART_ROWS, HEAD_BYTES = 250_000, 2**16

FORMAT_KEY, FORMAT_VERSION = b"syncbus_format_version", 1
"""Of the Parquet files that Syncbus collects."""


@dataclass(frozen=True)
class TidesFile:
    """`columns` leads from each column's name in TIDES to its name in the file. `delimiter` is None for Parquet."""

    path: Path
    columns: dict[str, str]
    delimiter: str | None = None
    encoding: str = "utf-8"

    @property
    def lacks(self) -> list[str]:
        """The columns that it would need as a table of visits."""
        return [" or ".join(group) for group in VISIT_NEEDS if not self.columns.keys() & group]

    @property
    def lists_trips(self) -> bool:
        named = "trip_id_scheduled" in self.columns or "trips_performed" in self.path.name
        return named and self.columns.keys() >= {*KEYS} and bool(self.lacks)

    def parts(self) -> Iterator["_Part"]:
        names, done = {own: name for name, own in self.columns.items() if name in READ}, 0
        try:
            for _, batches in groupby(self._batches(list(names)), _by_rows()):
                table = pa.Table.from_batches(batches).rename_columns(names)
                yield _Part(table, self.path, done)
                done += len(table)
        except (pa.ArrowException, UnicodeError, OSError) as error:
            raise _damaged(self.path, error) from None

    def _batches(self, names: list[str]) -> Iterator[pa.RecordBatch]:
        with pa.OSFile(str(self.path)) as file:
            if self.delimiter is None:
                yield from pyarrow.parquet.ParquetFile(file).iter_batches(PART_ROWS, columns=names, use_threads=False)
                return
            packed = file.read_at(2, 0) == GZIP_START
        as_text = pyarrow.csv.ConvertOptions(include_columns=names, column_types=dict.fromkeys(names, pa.string()))
        yield from pyarrow.csv.open_csv(
            pa.input_stream(str(self.path), "gzip" if packed else None),
            pyarrow.csv.ReadOptions(use_threads=False, encoding=self.encoding),
            pyarrow.csv.ParseOptions(
                delimiter=self.delimiter, newlines_in_values=True, invalid_row_handler=_skip_if_blank
            ),
            as_text,
        )


def open_table(path: Path, code_page: str | None = None) -> TidesFile:
    """Reads only its header."""
    if kind_of(path) == "parquet":
        try:
            schema = pyarrow.parquet.read_schema(path)
        except (pa.ArrowException, OSError) as error:
            raise _damaged(path, error) from None
        if int((schema.metadata or {}).get(FORMAT_KEY, 0)) > FORMAT_VERSION:
            raise InputError(f"{path} was written by a newer Syncbus; upgrade this one")
        return TidesFile(path, _by_tides_name(schema.names))
    with opened(path) as file:
        head = file.read(HEAD_BYTES)
    encoding = wide_encoding(head) or (None if head.startswith(b"\xef\xbb\xbf") else code_page) or "utf-8"
    line = re.split(r"[\r\n]", head.decode(encoding, "replace").lstrip("\ufeff\r\n"))[0]
    delimiter = max(",;\t|", key=line.count)
    return TidesFile(path, _by_tides_name(next(csv.reader([line], delimiter=delimiter), [])), delimiter, encoding)


def read_trips(files: Iterable[TidesFile]) -> pd.DataFrame | None:
    """By day and trip_id_performed: trip_id, route_id and status."""
    tables = [
        pd.DataFrame(
            {
                "day": part.days(),
                **{name: part.ids(name).astype("str") for name in ("trip_id_performed", "route_id")},
                "trip_id": part.ids("trip_id_scheduled").astype("str"),
                "status": part.statuses(),
            }
        )
        for file in files
        for part in file.parts()
    ]
    keys = ["day", "trip_id_performed"]
    return pd.concat(tables).drop_duplicates(keys, keep="last").set_index(keys) if tables else None


def read_visits(file: TidesFile, trips: pd.DataFrame | None, zone: tzinfo) -> Iterator[pd.DataFrame]:
    """As `records`. A time with no offset is on the agency's clock."""
    for part in file.parts():
        columns = {
            "day": part.days(),
            "trip_id": part.ids("trip_id_performed"),
            **{name: part.ids(name) for name in ("route_id", "stop_id")},
            "sequence": part.parsed("scheduled_stop_sequence", _number, "a number", "write it as in stop_times.txt"),
            **{ours: part.moments(name, zone) for name, ours in TIMES.items()},
            "made": MEASURED,
            "status": part.statuses(),
        }
        rows = records(columns if trips is None else columns | _as_scheduled(columns, trips))
        empty = rows.day.isna() & rows.trip_id.isna() & rows.stop_id.isna()
        yield rows[~empty] if empty.any() else rows


def _as_scheduled(visits: dict, trips: pd.DataFrame) -> dict:
    """A trip that `trips_performed` does not list, or lists with no scheduled id, goes by its own id."""
    each, keys = pd.factorize(pd.MultiIndex.from_arrays([visits["day"], visits["trip_id"].astype("str")]))
    listed = trips.reindex(keys)
    ids = pd.Categorical(listed.trip_id.fillna(pd.Series(keys.get_level_values(1), listed.index)))
    status = listed.status.fillna(Status.USED).to_numpy(np.int8)[each]
    found = {"trip_id": ids[each], "status": np.where(status == Status.USED, visits["status"], status)}
    return found | ({"route_id": pd.Categorical(listed.route_id)[each]} if listed.route_id.notna().any() else {})


@dataclass(frozen=True)
class _Part:
    """Some rows of a file, after `before` others."""

    table: pa.Table
    path: Path
    before: int

    def ids(self, name: str, missing: tuple[str, ...] = ("",)) -> pd.Categorical:
        if name not in self.table.column_names:
            return pd.Categorical.from_codes(np.full(len(self.table), -1, np.int8), pd.Index([], dtype="str"))
        column = self.table[name]
        column = column.cast(column.type.value_type) if pa.types.is_dictionary(column.type) else column
        coded = column.combine_chunks().dictionary_encode()
        texts = pc.utf8_trim_whitespace(self._cast(name, coded.dictionary, pa.string())).to_pandas()
        codes, distinct = pd.factorize(texts.mask(texts.isin(missing)))
        return pd.Categorical.from_codes(np.append(codes, -1)[coded.indices.fill_null(-1).to_numpy()], distinct)

    def parsed(self, name: str, parse: Callable[[str], float], what: str, remedy: str) -> np.ndarray:
        cells, values = self.ids(name, MISSING), []
        for code, text in enumerate(cells.categories):
            try:
                values.append(parse(text))
            except ValueError:
                raise self._fault(name, int(np.argmax(cells.codes == code)), f"is not {what}; {remedy}") from None
        return np.array([*values, np.nan])[cells.codes]

    def days(self) -> np.ndarray:
        return self.parsed("service_date", _day, "a date", "write it as 2030-01-31")

    def statuses(self) -> np.ndarray:
        cells = self.ids("schedule_relationship")
        return np.array([*(STATUSES.get(text.lower(), 0) for text in cells.categories), 0], np.int8)[cells.codes]

    def moments(self, name: str, zone: tzinfo) -> np.ndarray:
        """Seconds since 1970."""
        if name not in self.table.column_names or self.table[name].null_count == len(self.table):
            return np.full(len(self.table), np.nan)
        column = self.table[name]
        if pa.types.is_timestamp(column.type):
            return _seconds(column, zone)
        texts = pc.utf8_trim_whitespace(self._cast(name, column, pa.string()))
        texts = pc.if_else(pc.is_in(texts, pa.array(MISSING)), None, texts)
        try:
            return _from_text(texts, zone)
        except pa.ArrowInvalid:
            low, high = 0, len(texts)
        while high - low > 1:
            try:
                _from_text(texts[low : (middle := (low + high) // 2)], zone)
                low = middle
            except pa.ArrowInvalid:
                high = middle
        raise self._fault(name, low, "is not a date and time; write it as 2030-01-31T08:15:00-05:00")

    def _cast(self, name: str, column: pa.Array, kind: pa.DataType) -> pa.Array:
        try:
            return column.cast(kind)
        except pa.ArrowException:
            raise InputError(f"{self.path}: {name} is stored as {column.type}, which TIDES does not allow") from None

    def _fault(self, name: str, row: int, text: str) -> InputError:
        return InputError(f'{self.path} row {self.before + row + 1}: {name} "{self.table[name][row]}" {text}')


def _from_text(texts: pa.ChunkedArray, zone: tzinfo) -> np.ndarray:
    kinds = pa.timestamp("ns", "UTC"), pa.timestamp("ns")
    for kind in kinds:
        with suppress(pa.ArrowInvalid):
            texts.drop_null()[:1].cast(kind)  # Arrow would go on to refuse every other cell too, and slowly.
            return _seconds(texts.cast(kind), zone)
    has_offset = pc.match_substring_regex(texts, r":.*[Z+-]")
    universal, local = pc.if_else(has_offset, texts, None), pc.if_else(has_offset, None, texts)
    return np.fmax(_seconds(universal.cast(kinds[0]), zone), _seconds(local.cast(kinds[1]), zone))


def _seconds(moments: pa.ChunkedArray, zone: tzinfo) -> np.ndarray:
    times = pd.DatetimeIndex(moments.to_numpy())
    if moments.type.tz is None:
        times = times.tz_localize(zone, np.ones(len(times), bool), "shift_forward").tz_convert(None)
    return np.where(times.isna(), np.nan, times.as_unit("s").asi8)


def _day(text: str) -> float:
    return parse_date(re.split(r"[T ]", text)[0]).toordinal()


def _number(text: str) -> float:
    if not 0 <= (number := float(text)) < 2**53:
        raise ValueError(text)
    return number


def _skip_if_blank(row: pyarrow.csv.InvalidRow) -> str:
    return "error" if row.text.strip(" \t\x1a") else "skip"


def _by_rows() -> Callable[[pa.RecordBatch], int]:
    """Numbers batches so that those of one number make a part."""
    seen = 0

    def part(batch: pa.RecordBatch) -> int:
        nonlocal seen
        seen += len(batch)
        return (seen - len(batch)) // PART_ROWS

    return part


def _by_tides_name(names: list[str]) -> dict[str, str]:
    return {name.strip().lower(): name for name in reversed(names)}


def _damaged(path: Path, error: Exception) -> InputError:
    if "UTF8" in str(error) or isinstance(error, UnicodeError):
        return InputError(f"{path} is not in UTF-8; save it so, or set input.encoding")
    return InputError(f"{path} is damaged or cut off ({' '.join(str(error).split())[:200]}); export it again")
