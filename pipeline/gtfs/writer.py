"""Writing a revised feed: the source's own bytes, with the changed times patched in."""

import hashlib
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.gtfs.feed import Feed
from pipeline.gtfs.forms import may_need_mending, mended_cells
from pipeline.gtfs.patching import Edits, patch_cells
from pipeline.gtfs.rewriting import header_of, is_gtfs_text, rewritten
from pipeline.gtfs.schema import REQUIRED_COLUMNS, TABLES
from pipeline.network.network import Network
from pipeline.rules.dwell import dwell_cuts
from pipeline.text.decoding import decode
from pipeline.text.table import Table
from pipeline.text.times import format_time

VERSION_MARK = "+syncbus."
ZIP_DATE = (1980, 1, 1, 0, 0, 0)

Change = Callable[[Table], Edits]


def revise_feed(feed: Feed, network: Network, shifts: np.ndarray) -> Feed:
    """The feed as GTFS text, with each of `network.trips` moved by its shift, in minutes."""
    network = network.own
    shifts = shifts[: len(network.trips)]
    if not shifts.any():
        return as_gtfs(feed)
    changes: dict[str, Change] = {
        "stop_times": lambda table: _stop_time_edits(table, network, shifts),
        "frequencies": lambda table: _window_edits(table, network, shifts),
    }
    return _with_version(as_gtfs(feed, changes))


def as_gtfs(feed: Feed, changes: Mapping[str, Change] | None = None) -> Feed:
    """The feed in the form that GTFS asks for, with these changes to its tables. A proper feed keeps its bytes."""
    files = dict(feed.files)
    names = [name for name in TABLES if f"{name}.txt" in files]
    # A guessed code page may be wrong, so its bytes stay, unless the feed has to be written afresh in any case.
    to_utf8 = bool(feed.encoding) or not all(is_gtfs_text(name, files[f"{name}.txt"]) for name in names)
    for name in names:
        try:
            files[f"{name}.txt"] = _revised_table(feed, name, (changes or {}).get(name), to_utf8)
        except InputError:
            if name in REQUIRED_COLUMNS:
                raise
    return replace(feed, files=files)


def write_zip(feed: Feed, path: Path, level: int = 6) -> None:
    """The same files always give the same bytes."""
    with zipfile.ZipFile(path, "w") as archive:
        for name in sorted(feed.files):
            entry = zipfile.ZipInfo(name, ZIP_DATE)
            entry.create_system, entry.external_attr = 3, 0o100644 << 16
            archive.writestr(entry, feed.files[name], zipfile.ZIP_DEFLATED, level)


def _revised_table(feed: Feed, name: str, change: Change | None, to_utf8: bool) -> bytes:
    file = f"{name}.txt"
    raw, edits = feed.files[file], {}
    is_proper = is_gtfs_text(name, raw)
    if not is_proper or (to_utf8 and file in feed.legacy_files):
        raw = decode(raw, file, feed.code_page).utf8
    if (header := header_of(name, raw)) and may_need_mending(name, raw, header.delimiter):
        table = feed.table(name)
        edits = mended_cells(name, table)
        for column, cells in (change(table) if change else {}).items():
            edits[column] = {**edits.get(column, {}), **cells}
    return patch_cells(raw, edits) if is_proper else rewritten(name, raw, edits)


def _with_version(feed: Feed) -> Feed:
    """A `feed_version` gains a mark that follows from the new times."""
    info, digest = feed.table("feed_info"), hashlib.sha256()
    if "feed_version" not in info.rows:
        return feed
    for name in ("stop_times.txt", "frequencies.txt"):
        digest.update(feed.files.get(name, b""))
    version = dict.fromkeys(info.rows.index, f"{{}}{VERSION_MARK}{digest.hexdigest()[:8]}")
    return patched(feed, "feed_info", {"feed_version": version})


def patched(feed: Feed, name: str, edits: Edits) -> Feed:
    """`feed` is as `as_gtfs` gives it."""
    return replace(feed, files={**feed.files, f"{name}.txt": patch_cells(feed.files[f"{name}.txt"], edits)})


def _stop_time_edits(table: Table, network: Network, shifts: np.ndarray) -> dict[str, dict[int, str]]:
    timetabled = (network.trips.window_line < 0).to_numpy()
    by_trip = pd.Series(60 * shifts[timetabled], index=network.trips.trip_id[timetabled])
    codes, ids = pd.factorize(table.text("trip_id"))
    moves = pd.Series(by_trip.reindex(ids, fill_value=0).to_numpy()[codes], index=table.rows.index)
    later_arrivals, earlier_departures = dwell_cuts(network, shifts)
    return {
        "arrival_time": _moved_times(table, "arrival_time", moves.add(later_arrivals, fill_value=0)),
        "departure_time": _moved_times(table, "departure_time", moves.sub(earlier_departures, fill_value=0)),
    }


def _window_edits(table: Table, network: Network, shifts: np.ndarray) -> dict[str, dict[int, str]]:
    windows = (network.trips.window_line >= 0).to_numpy()
    moves = pd.Series(60 * shifts[windows], index=network.trips.window_line[windows])
    return {column: _moved_times(table, column, moves) for column in ("start_time", "end_time")}


def _moved_times(table: Table, column: str, seconds_by_line: pd.Series) -> dict[int, str]:
    moves = seconds_by_line.reindex(table.rows.index, fill_value=0).to_numpy()
    times = table.seconds(column) + moves
    changed = (moves != 0) & ~np.isnan(times)
    codes, distinct = pd.factorize(times[changed])
    texts = np.array([format_time(seconds) for seconds in distinct], object)[codes]
    return dict(zip(table.rows.index[changed].tolist(), texts, strict=True))
