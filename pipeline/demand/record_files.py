"""Long tables from counters and fare boxes, whose columns go by many names. They are read a part at a time."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import tzinfo
from functools import cached_property
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from pipeline.errors import InputError
from pipeline.network.agency_tables import LARGEST_COUNT, TOTALS
from pipeline.observations.cells import DATE_AND_CLOCK, Part
from pipeline.observations.files import kind_of, opened
from pipeline.observations.tides import PART_ROWS, TidesFile, open_table
from pipeline.tables.cells import AmbiguousError, decimal_mark, parse_number, parse_time
from pipeline.tables.decoding import read_bytes, wide_encoding
from pipeline.tables.files import OLD_WORKBOOK_START, ZIP_START
from pipeline.tables.header import HEAD_BYTES, column_name, find_header
from pipeline.tables.limits import MOST_VISITS_A_TABLE
from pipeline.tables.workbook import parse_workbook

Aliases = Mapping[str, Sequence[str]]
"""For each column that is read, the names that it may have. The first that a file has counts."""

PLACE_COLUMNS: Aliases = {
    "date": ("service_date", "date", "operating_date", "operating_day", "survey_date", "transaction_date"),
    "time": (
        *("event_timestamp", "timestamp", "datetime", "date_time", "time", "tap_time", "transaction_time"),
        *(
            "schedule_departure_time",
            "scheduled_time",
            "actual_departure_time",
            "departure_time",
            "service_departure_time",
        ),
    ),
    "trip_id": ("trip_id_scheduled", "trip_id", "trip"),
    "trip_id_performed": ("trip_id_performed",),
    "route_id": ("route_id", "route", "route_short_name", "route_number", "route_name", "line", "line_id"),
    "stop_id": ("stop_id", "stop", "stop_code", "stop_number", "station_id", "station", "stop_name"),
    "sequence": ("scheduled_stop_sequence", "stop_sequence"),
    "position": ("trip_stop_sequence",),
}


@dataclass(frozen=True)
class RecordPart(Part):
    """`columns` has the file's own name for each. A `private` file's cells are never quoted."""

    columns: Mapping[str, str]
    private: bool
    delimiter: str

    def has(self, name: str) -> bool:
        return name in self.columns

    def counts(self, name: str) -> np.ndarray:
        """NaN where blank."""
        cells = self.ids(name)
        mark = decimal_mark(cells.categories) or (None if self.delimiter == ";" else ".")

        def count(text: str) -> float:
            with suppress(AmbiguousError):
                if 0 <= (number := parse_number(text, mark)) <= LARGEST_COUNT:
                    return number
            raise ValueError(text)

        return self._parsed(name, cells, count, "is not a count; write a number of 0 or more, such as 1200")

    def days(self, name: str) -> np.ndarray:
        """Ordinals. A totals row has none."""
        cells = self.ids(name)
        cells = cells.remove_categories([cell for cell in cells.categories if TOTALS.fullmatch(cell)])
        return self._parsed(name, cells, self._ordinal, "is not a date; write it as 2030-01-31")

    def words(self, name: str) -> pd.Series:
        """In lower case, and empty where blank."""
        cells = self.ids(name)
        return pd.Series(pd.Categorical([*cells.categories.str.lower(), ""])[cells.codes])

    def shows_dates(self, name: str) -> bool:
        """Whether a column of times has a date with each."""
        some = self._texts(name, self.table[name].drop_null()[:1000]).to_pylist() if self.has(name) else []
        return any(re.match(DATE_AND_CLOCK, text) for text in some)

    def clock_seconds(self, name: str) -> np.ndarray:
        return self._parsed(name, self.ids(name), parse_time, "is not a time; write it as 08:15:00")

    def clock_dates(self, moments: np.ndarray, zone: tzinfo) -> np.ndarray:
        """The days since 1970 on the clock of `zone`."""
        local = pd.to_datetime(moments, unit="s", utc=True, errors="coerce").tz_convert(zone).tz_localize(None)
        return np.where(local.isna(), np.nan, local.as_unit("s").asi8 // 86_400)

    def _fault(self, name: str, row: int, text: str) -> InputError:
        cell = "" if self.private else f' "{self.table[name][row]}"'
        return InputError(f"{self.path} row {self.before + row + 1}: {self.columns[name]}{cell} {text}")


@dataclass(frozen=True, eq=False)
class RecordFile(TidesFile):
    """`columns` leads from our name for each column that is read to its name in the file."""

    private: bool = False

    @cached_property
    def day_first(self) -> bool | None:
        orders = {order for part in self.parts() for order in part.orders_shown("date", ["time"])}
        return orders.pop() if len(orders) == 1 else None

    def parts(self) -> Iterator[RecordPart]:
        names = {own: name for name, own in self.columns.items()}
        done = 0
        delimiter = self.header.delimiter if self.header else ","
        try:
            for _, numbered in groupby(_numbered(self._batches(list(names))), lambda each: each[0]):
                table = pa.Table.from_batches(batch for _, batch in numbered).rename_columns(names)
                if done + len(table) > MOST_VISITS_A_TABLE:
                    raise InputError(f"{self.path} has over {MOST_VISITS_A_TABLE:,} rows; give a shorter period")
                if len(table):
                    yield RecordPart(
                        table, self.path, done, lambda: self.day_first, self.columns, self.private, delimiter
                    )
                done += len(table)
        except (pa.ArrowException, UnicodeError, OSError) as error:
            raise self._damaged(error) from None

    def _damaged(self, error: Exception) -> InputError:
        """The parser's own message quotes the row."""
        if "UTF8" in str(error) or isinstance(error, UnicodeError):
            return InputError(f"{self.path} is not in UTF-8; save it so, or set input.encoding")
        if cells := re.search(r"Row #(\d+): Expected (\d+) columns, got (\d+)", str(error)):
            fault = f"line {cells[1]} has {cells[3]} cells, and the header {cells[2]}"
            return InputError(f"{self.path} {fault}; mend the row or export the file again")
        return InputError(f"{self.path} is damaged or cut off; export it again")


def open_records(path: Path, aliases: Aliases, code_page: str | None, private: bool = False) -> RecordFile:
    """Of text and Parquet, this reads only the header."""
    expected = [name for names in aliases.values() for name in names]
    with opened(path) as file:
        head = file.read(HEAD_BYTES)
    if head.startswith(OLD_WORKBOOK_START):
        raise InputError(f"{path} is an old or password-protected workbook; save it as .xlsx or CSV")
    found = RecordFile(path, {}, private=private)
    if kind_of(path) == "parquet":
        return replace(found, columns=named_columns(list(open_table(path).columns.values()), aliases))
    if head.startswith(ZIP_START):
        sheet = parse_workbook(read_bytes(path), str(path), expected, None).rows
        return replace(found, columns=named_columns(list(sheet), aliases), sheet=sheet)
    encoding = wide_encoding(head) or (None if head.startswith(b"\xef\xbb\xbf") else code_page) or "utf-8"
    text = head.decode(encoding, "replace").lstrip("\ufeff")
    if (header := find_header(text.encode(), expected)) is None:
        return found
    typed = next(csv.reader([re.split(r"\r\n|\r|\n", text)[header.line - 1]], delimiter=header.delimiter))
    return replace(found, columns=named_columns(typed, aliases), header=header, encoding=encoding)


def named_columns(typed: Sequence[str], aliases: Aliases) -> dict[str, str]:
    """For each of our columns that is among those typed, its name as typed. "StopID" is as good as "stop_id"."""
    present = {column_name(name).replace("_", ""): name for name in reversed(typed)}
    found = {
        ours: next((present[bare] for name in names if (bare := name.replace("_", "")) in present), None)
        for ours, names in aliases.items()
    }
    return {ours: name for ours, name in found.items() if name is not None}


def _numbered(batches: Iterator[pa.RecordBatch]) -> Iterator[tuple[int, pa.RecordBatch]]:
    """Each with the number of its part."""
    seen = 0
    for batch in batches:
        yield seen // PART_ROWS, batch
        seen += len(batch)
