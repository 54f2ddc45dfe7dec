"""Writing a revised feed: the source's own bytes, with the changed times patched in."""

import hashlib
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.gtfs.feed import REQUIRED_COLUMNS, Feed
from pipeline.gtfs.patching import as_gtfs_text, patch_cells
from pipeline.network.network import Network
from pipeline.rules.dwell import dwell_cuts
from pipeline.text.table import Table, format_time

VERSION_MARK = "+syncbus."
ZIP_DATE = (1980, 1, 1, 0, 0, 0)

OTHER_GTFS_TABLES = (
    *("areas", "attributions", "booking_rules", "fare_attributes", "fare_leg_join_rules", "fare_leg_rules"),
    *("fare_media", "fare_products", "fare_rules", "fare_transfer_rules", "levels", "location_group_stops"),
    *("location_groups", "networks", "rider_categories", "route_networks", "shapes", "stop_areas", "timeframes"),
    "translations",
)


def revise_feed(feed: Feed, network: Network, shifts: np.ndarray) -> Feed:
    """The feed with each of `network.trips` moved by its shift, in minutes."""
    tables = {f"{table}.txt" for table in (*REQUIRED_COLUMNS, *OTHER_GTFS_TABLES)}
    files = {name: as_gtfs_text(raw, name) if name in tables else raw for name, raw in feed.files.items()}
    if not shifts.any():
        return Feed(feed.name, files)
    digest = hashlib.sha256()
    for table, edits in (
        ("stop_times.txt", _stop_time_edits(feed.table("stop_times"), network, shifts)),
        ("frequencies.txt", _window_edits(feed.table("frequencies"), network, shifts)),
    ):
        if table in files:
            files[table] = patch_cells(files[table], edits)
            digest.update(files[table])
    info = feed.table("feed_info")
    if "feed_version" in info.rows:
        version = dict.fromkeys(info.rows.index, f"{{}}{VERSION_MARK}{digest.hexdigest()[:8]}")
        files["feed_info.txt"] = patch_cells(files["feed_info.txt"], {"feed_version": version})
    return Feed(feed.name, files)


def write_zip(feed: Feed, path: Path) -> None:
    """The same files always give the same bytes."""
    with zipfile.ZipFile(path, "w") as archive:
        for name in sorted(feed.files):
            entry = zipfile.ZipInfo(name, ZIP_DATE)
            entry.create_system, entry.external_attr = 3, 0o100644 << 16
            archive.writestr(entry, feed.files[name], zipfile.ZIP_DEFLATED)


def _stop_time_edits(table: Table, network: Network, shifts: np.ndarray) -> dict[str, dict[int, str]]:
    timetabled = (network.trips.window_line < 0).to_numpy()
    by_trip = pd.Series(60 * shifts[timetabled], index=network.trips.trip_id[timetabled])
    moves = table.text("trip_id").map(by_trip).fillna(0)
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
