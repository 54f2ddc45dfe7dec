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
from pipeline.plurals import counted
from pipeline.tables.columns import Kind, as_named
from pipeline.tables.decoding import read_bytes, unreadable
from pipeline.tables.formats import OLD_WORKBOOK_START, ZIP_START
from pipeline.tables.header import column_name
from pipeline.tables.limits import MOST_DUTY_ROWS, MOST_OWN_FILE_BYTES, check_limit
from pipeline.tables.parsing import count_lines, parse_table
from pipeline.tables.reader import Intake
from pipeline.tables.receipt import Choices, Receipt
from pipeline.tables.table import Sheet, Table

EVENTS, STOP_TIMES = "run_events.txt", "stop_times_supplement.txt"
EVENT_COLUMNS = ("service_id", "run_id", "event_type", "start_time", "end_time")
FURTHER_COLUMNS = (
    *("event_sequence", "piece_id", "block_id", "trip_id"),
    *("start_location", "start_mid_trip", "end_location", "end_mid_trip"),
)
DUTIES = Kind("duties", as_named(*EVENT_COLUMNS, *FURTHER_COLUMNS), [(name,) for name in EVENT_COLUMNS])
TODS_FILES = (
    *(EVENTS, STOP_TIMES, "employee_run_dates.txt", "vehicles.txt", "vehicle_assignments.txt"),
    *(f"{name}_supplement.txt" for name in ("trips", "stops", "routes", "calendar", "calendar_dates")),
)


@dataclass(frozen=True)
class DutyFiles:
    """By the names that they came with. Unless they came `in_feed`, they are not for the public.

    Events that were `converted` from a workbook, or from other columns, have the receipt of that.
    """

    files: dict[str, bytes]
    code_page: str | None
    in_feed: bool
    converted: Receipt | None = None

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

    def receipt(self, duties: int) -> Receipt:
        receipt = (
            self.converted or _as_tods(self.name_of(EVENTS) or EVENTS, Choices(), self.table(EVENTS, EVENT_COLUMNS))[1]
        )
        return replace(receipt, total=counted(duties, "duty", "duties"))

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


def find_duty_files(feed: Feed, path: Path | None, choices: Choices | None = None) -> DutyFiles:
    """Those at `path` if there is one, and else the feed's own."""
    files, converted = _read(path, choices or Choices()) if path else (_of_tods(feed.files), None)
    return DutyFiles(files, feed.code_page, path is None, converted)


def zipped_duties(path: Path, choices: Choices | None = None) -> bytes:
    """One file that reads as the duties at `path` do."""
    write_zip(Feed(str(path), _read(path, choices or Choices())[0]), packed := io.BytesIO())
    return packed.getvalue()


def _as_tods(path: Path | str, choices: Choices, parsed: Table | None = None) -> tuple[pd.DataFrame, Receipt]:
    """The events, under the names that TODS gives their columns. No row is a total."""
    intake = Intake({DUTIES.name: choices}, knows=lambda *_: True)
    with intake.read(path, DUTIES, None if parsed is None else [Sheet.of(parsed)]) as reader:
        names = {quoted: column_name(name) for quoted, name in reader.others.items()}
        return reader.table().rows.rename(columns=names), reader.receipt


def _read(path: Path, choices: Choices) -> tuple[dict[str, bytes], Receipt | None]:
    """A folder, a zip, or the table of events under any name. The other files of TODS may lie beside that table."""
    receipt = None
    try:
        if path.is_dir():
            files = _in_folder(path)
        elif (raw := read_bytes(path)).startswith(ZIP_START) and not _is_workbook(raw):
            files = unzip(raw, str(path), TODS_FILES, MOST_OWN_FILE_BYTES)
        else:
            if raw.startswith((ZIP_START, OLD_WORKBOOK_START)) or choices.columns:
                rows, receipt = _as_tods(path, choices)
                raw = as_csv([list(rows.columns), *rows.to_numpy().tolist()])
            files = {name: each for name, each in _in_folder(path.parent).items() if name.lower() != EVENTS}
            files[EVENTS] = raw
    except OSError as error:
        raise unreadable(path, error) from None
    if EVENTS not in map(str.lower, files):
        raise InputError(f"{path} has no {EVENTS}, which holds the duties; give a TODS zip or folder, or that file")
    return files, receipt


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
