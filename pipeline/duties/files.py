"""The files of TODS: where they are, and what its supplements make of a feed's tables."""

import io
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from pipeline.errors import InputError
from pipeline.gtfs.feed import Feed
from pipeline.gtfs.rewriting import as_csv
from pipeline.gtfs.source import unzip
from pipeline.gtfs.writer import write_zip
from pipeline.tables.decoding import read_bytes, unreadable
from pipeline.tables.files import OLD_WORKBOOK_START, ZIP_START, read_table
from pipeline.tables.limits import MOST_DUTY_ROWS, MOST_OWN_FILE_BYTES, check_limit
from pipeline.tables.parsing import count_lines, parse_table
from pipeline.tables.table import Table

EVENTS, STOP_TIMES = "run_events.txt", "stop_times_supplement.txt"
EVENT_COLUMNS = ("service_id", "run_id", "event_type", "start_time", "end_time")
TODS_FILES = (
    *(EVENTS, STOP_TIMES, "employee_run_dates.txt", "vehicles.txt", "vehicle_assignments.txt"),
    *(f"{name}_supplement.txt" for name in ("trips", "stops", "routes", "calendar", "calendar_dates")),
)


@dataclass(frozen=True)
class DutyFiles:
    """By the names that they came with. Unless they came `in_feed`, they are not for the public."""

    files: dict[str, bytes]
    code_page: str | None
    in_feed: bool

    @property
    def retimed_in_feed(self) -> list[str]:
        return [name for name in self.files if self.in_feed and name.lower() in (EVENTS, STOP_TIMES)]

    def name_of(self, file: str) -> str | None:
        return next((name for name in self.files if name.lower() == file), None)

    def table(self, file: str, required: tuple[str, ...] = ()) -> Table:
        """Empty if there is no such file."""
        if (name := self.name_of(file)) is None:
            return Table(file, pd.DataFrame())
        check_limit(len(self.files[name]), MOST_OWN_FILE_BYTES, name, "bytes")
        check_limit(count_lines(self.files[name]) - 1, MOST_DUTY_ROWS, name, "rows")
        table = parse_table(self.files[name], name, required, self.code_page)
        return table.require(required) if len(table) else table

    def supplemented(self, feed: Feed, name: str, *key: str) -> Table:
        """The feed's table, with the supplement's rows deleted, added, or laid over those with the same key."""
        base, changes = feed.table(name), self.table(f"{name}_supplement.txt", key)
        if not len(changes):
            return base
        for column in ("trip_id", "service_id", "block_id"):
            changes = changes.spelled_as(column, base.text(column))
        columns = base.rows.columns.union(changes.rows.columns)
        old, new = (table.rows.reindex(columns=columns, fill_value="").astype("str") for table in (base, changes))
        known = new[list(key)].merge(old.drop_duplicates(list(key)), how="left").fillna("").set_axis(new.index)
        new = new.where(new != "", known[columns])
        old = old[~pd.MultiIndex.from_frame(old[list(key)]).isin(pd.MultiIndex.from_frame(new[list(key)]))]
        return replace(base, name=changes.name, rows=pd.concat([old, new[changes.codes("tods_delete") != "1"]]))


def find_duty_files(feed: Feed, path: Path | None) -> DutyFiles:
    """Those at `path` if there is one, and else the feed's own."""
    return DutyFiles(_read(path) if path else _of_tods(feed.files), feed.code_page, in_feed=path is None)


def zipped_duties(path: Path) -> bytes:
    """One file that reads as the duties at `path` do."""
    write_zip(Feed(str(path), _read(path)), packed := io.BytesIO())
    return packed.getvalue()


def _read(path: Path) -> dict[str, bytes]:
    """A folder, a zip, or the table of events under any name. The other files of TODS may lie beside that table."""
    try:
        if path.is_dir():
            files = _in_folder(path)
        elif (raw := read_bytes(path)).startswith(ZIP_START) and not _is_workbook(raw):
            files = unzip(raw, str(path), TODS_FILES, MOST_OWN_FILE_BYTES)
        else:
            if raw.startswith((ZIP_START, OLD_WORKBOOK_START)):
                rows = read_table(path, EVENT_COLUMNS).rows
                raw = as_csv([list(rows.columns), *rows.to_numpy().tolist()])
            files = {name: each for name, each in _in_folder(path.parent).items() if name.lower() != EVENTS}
            files[EVENTS] = raw
    except OSError as error:
        raise unreadable(path, error) from None
    if EVENTS not in map(str.lower, files):
        raise InputError(f"{path} has no {EVENTS}, which holds the duties; give a TODS zip or folder, or that file")
    return files


def _is_workbook(raw: bytes) -> bool:
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            return "[Content_Types].xml" in archive.namelist()
    except zipfile.BadZipFile:
        return False


def _in_folder(folder: Path) -> dict[str, bytes]:
    files = [file for file in sorted(folder.iterdir()) if file.name.lower() in TODS_FILES]
    check_limit(sum(file.stat().st_size for file in files), MOST_OWN_FILE_BYTES, str(folder), "bytes of duties")
    return {file.name: read_bytes(file) for file in files}


def _of_tods(files: Mapping[str, bytes]) -> dict[str, bytes]:
    return {name: raw for name, raw in files.items() if name.lower() in TODS_FILES}
