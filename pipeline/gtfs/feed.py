"""A feed: its files as bytes, and its tables as text."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from pipeline.errors import InputError
from pipeline.gtfs.source import read_files, source_name
from pipeline.text.parsing import parse_table
from pipeline.text.table import Table

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

REQUIRED_TABLES = ("stops", "routes", "trips", "stop_times")

REQUIRED_COLUMNS = {
    "agency": (),
    "stops": ("stop_id", "stop_lat", "stop_lon"),
    "routes": ("route_id", "route_type"),
    "trips": ("route_id", "service_id", "trip_id"),
    "stop_times": ("trip_id", "stop_id", "stop_sequence", "arrival_time", "departure_time"),
    "calendar": ("service_id", *WEEKDAYS, "start_date", "end_date"),
    "calendar_dates": ("service_id", "date", "exception_type"),
    "frequencies": ("trip_id", "start_time", "end_time", "headway_secs"),
    "transfers": ("transfer_type",),
    "pathways": ("from_stop_id", "to_stop_id"),
    "feed_info": (),
}
"""The tables that Syncbus reads, and the columns that it cannot do without."""


@dataclass(frozen=True)
class Feed:
    name: str
    files: dict[str, bytes]

    def table(self, name: str) -> Table:
        """A table by its name without ".txt"; empty if the feed has none. It is parsed anew on each call."""
        file = f"{name}.txt"
        if file not in self.files:
            return Table(file, pd.DataFrame())
        table = parse_table(self.files[file], file)
        return table.require(REQUIRED_COLUMNS.get(name, ())) if len(table) or name in REQUIRED_TABLES else table


def read_feed(source: str | Path) -> Feed:
    return feed_of(read_files(source), source_name(source))


def feed_of(files: dict[str, bytes], name: str) -> Feed:
    """Checks that the tables are there, and names them in lower case, as GTFS requires."""
    known = {f"{table}.txt" for table in REQUIRED_COLUMNS} - set(files)
    files = {file.lower() if file.lower() in known else file: raw for file, raw in files.items()}
    for table in REQUIRED_TABLES:
        if f"{table}.txt" not in files:
            found = ", ".join(sorted(files)[:12]) or "no file"
            raise InputError(f"{name} has no {table}.txt, which every GTFS feed needs. It holds: {found}")
    if not {"calendar.txt", "calendar_dates.txt"} & set(files):
        raise InputError(f"{name} has neither calendar.txt nor calendar_dates.txt; a GTFS feed needs one of them")
    return Feed(name, files)
