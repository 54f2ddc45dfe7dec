"""A feed: its files as bytes, and its tables as text."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path

import pandas as pd

from pipeline.errors import InputError
from pipeline.gtfs.schema import DATE_COLUMNS, FLEX_COLUMNS, REQUIRED_COLUMNS, REQUIRED_TABLES, TABLES
from pipeline.gtfs.source import read_files
from pipeline.tables.cells import day_comes_first
from pipeline.tables.decoding import decode_as, encoding_of
from pipeline.tables.parsing import parse_text
from pipeline.tables.table import Table
from pipeline.tables.urls import source_name


@dataclass(frozen=True)
class Feed:
    """`encoding` is the code page that the user states for files that are not Unicode."""

    name: str
    files: dict[str, bytes]
    encoding: str | None = None

    def table(self, name: str) -> Table:
        """A table by its name without ".txt"; empty if the feed has none. Only those with dates are kept parsed."""
        table = self._dated[name] if name in DATE_COLUMNS else self._parsed(name)
        columns = REQUIRED_COLUMNS.get(name, ())
        if name == "stop_times" and any(column in table.rows for column in FLEX_COLUMNS):
            columns = ("trip_id", "stop_sequence")
        if len(table) or name in REQUIRED_TABLES:
            table.require(columns)
        return table

    def any_table(self, file: str) -> Table:
        """A file by its full name, whatever its columns."""
        return parse_text(self.as_utf8(file), file, REQUIRED_COLUMNS.get(file.removesuffix(".txt"), ()))

    def as_utf8(self, file: str) -> bytes:
        found = self._encodings.get(file) or encoding_of(self.files[file])
        return decode_as(self.files[file], found if found.startswith("utf") else self.code_page or found).encode()

    @cached_property
    def legacy_files(self) -> list[str]:
        """The tables that are not Unicode."""
        return [file for file, found in self._encodings.items() if not found.startswith("utf")]

    @cached_property
    def _encodings(self) -> dict[str, str]:
        return {file: encoding_of(self.files[file]) for name in TABLES if (file := f"{name}.txt") in self.files}

    @cached_property
    def code_page(self) -> str | None:
        """One page for the whole feed, so that an id reads the same in every file. None if all are Unicode."""
        if self.encoding or not self.legacy_files:
            return self.encoding
        return encoding_of(b"\n".join(self.files[file] for file in self.legacy_files))

    @cached_property
    def _dated(self) -> dict[str, Table]:
        """One order of day and month holds for them all."""
        tables = {name: self._parsed(name) for name in DATE_COLUMNS}
        day_first = day_comes_first(cell for table in tables.values() for cell in table.date_cells())
        return {name: replace(table, day_first=day_first) for name, table in tables.items()}

    def _parsed(self, name: str) -> Table:
        return self.any_table(file) if (file := f"{name}.txt") in self.files else _absent(file)


@cache
def _absent(file: str) -> Table:
    return Table(file, pd.DataFrame())


def read_feed(source: str | Path) -> Feed:
    return feed_of(read_files(source), source_name(source))


def feed_of(files: dict[str, bytes], name: str) -> Feed:
    """Checks that the tables are there, and names them in lower case, as GTFS requires."""
    known = {f"{table}.txt" for table in TABLES} - set(files)
    renamed = {file.strip().lower(): file for file in sorted(files) if file.strip().lower() in known}
    files = {file: raw for file, raw in files.items() if file not in renamed.values()} | {
        proper: files[file] for proper, file in renamed.items()
    }
    for table in REQUIRED_TABLES:
        if f"{table}.txt" not in files:
            found = ", ".join(sorted(files)[:12]) or "no file"
            raise InputError(f"{name} has no {table}.txt, which every GTFS feed needs. It holds: {found}")
    if not {"calendar.txt", "calendar_dates.txt"} & set(files):
        raise InputError(f"{name} has neither calendar.txt nor calendar_dates.txt; a GTFS feed needs one of them")
    return Feed(name, files)
