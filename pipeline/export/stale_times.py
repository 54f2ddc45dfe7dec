"""Other files and columns that hold or spell the old time of a trip that has moved."""

import re
from collections.abc import Collection, Iterator
from itertools import chain

import numpy as np
import pandas as pd

from optimizer.problem import spread
from pipeline.errors import Flaws, InputError
from pipeline.gtfs.feed import Feed
from pipeline.gtfs.rewriting import header_of
from pipeline.gtfs.schema import FLEX_COLUMNS, TABLES, TIME_COLUMNS
from pipeline.network.network import Network
from pipeline.tables.table import Table

DAY_MINUTES = 1440
CLOCK = re.compile(r"(?<![\d:])(\d\d?)[:h]([0-5]\d)(?::[0-5]\d)?(?![\d:])(?: ?([ap])\.?m?\b)?", re.IGNORECASE)
DIGITS = re.compile(r"(?<!\d)(\d\d?)[._-]?([0-5]\d)(?:[._-]?[0-5]\d)?(?!\d)(?: ?([ap])m?\b)?", re.IGNORECASE)
"""Such as 0815 or 8.15. Any number can look so by chance, so these count only where most of a column agrees."""

TIMED_TABLES = ("trips", "stop_times", "frequencies", "transfers", "routes", "stops", "translations", "attributions")
"""Those of GTFS's own tables that can speak of a trip. The hours of fares and bookings are not a trip's."""

TIMELESS = {
    *("stop_id", "stop_sequence", "pickup_type", "drop_off_type", "timepoint", "shape_dist_traveled", "headway_secs"),
    *("continuous_pickup", "continuous_drop_off", "min_transfer_time", "stop_lat", "stop_lon", *FLEX_COLUMNS),
}


def stale_times(feed: Feed, network: Network, moved: np.ndarray, updated: Collection[str] = ()) -> Flaws:
    """One warning that names each such file and column, for the `moved` trips. `updated` files get their new times."""
    flaws = Flaws()
    network = network.own
    if not (moved := moved[: len(network.trips)]).any():
        return flaws
    times = _OldTimes(network, moved)
    files = [file for file in sorted(feed.files) if file not in updated]
    found = dict(place for file in files for place in _stale_in(feed, file, times))
    message = f"old times of moved trips seem to stand in {', '.join(found)}; they are copied as they are"
    flaws.note("stale_times", message, [example for examples in found.values() for example in examples])
    return flaws


class _OldTimes:
    """The minutes by the clock at which the moved trips called."""

    def __init__(self, network: Network, moved: np.ndarray) -> None:
        trip = network.of_calls("trip")
        calls = np.flatnonzero(moved[trip])
        self.all_ids, self.ids = (
            pd.Index(network.trips.trip_id.unique()),
            pd.Index(network.trips.trip_id[moved].unique()),
        )
        owner = self.ids.get_indexer(network.trips.trip_id)[trip[calls]]
        self.called = np.zeros((len(self.ids), DAY_MINUTES), bool)
        for seconds in (network.calls.arrival, network.calls.departure):
            self.called[owner, seconds[calls] // 60 % DAY_MINUTES] = True
        journeys = network.vehicle_journeys[moved[network.column("trip")]]
        self.ends = np.zeros((len(self.ids), DAY_MINUTES), bool)
        for seconds in (journeys.start, journeys.end):
            self.ends[self.ids.get_indexer(network.trips.trip_id)[journeys.trip], seconds // 60 % DAY_MINUTES] = True


def _stale_in(feed: Feed, file: str, times: _OldTimes) -> Iterator[tuple[str, list[str]]]:
    """Each place in words, with its lines."""
    name = file.removesuffix(".txt")
    raw = feed.files[file]
    if name in TABLES and name not in TIMED_TABLES:
        return
    passed_over = {*TIMELESS, *TIME_COLUMNS.get(name, ())} if name in TABLES else set()
    # The largest table seldom has a column that could matter, and is then not parsed again.
    if name == "stop_times" and (header := header_of(name, raw)) and set(header.names) <= {*passed_over, "trip_id"}:
        return
    if (table := _as_table(feed, file)) is None:
        text = "" if b"\0" in raw else raw.decode(errors="replace")
        if np.atleast_1d(times.called.any(axis=0))[_minutes(text, CLOCK)].any():
            yield file, [file]
        return
    key = _trip_column(table, times.all_ids)
    trip = times.ids.get_indexer(table.text(key))
    is_loose = times.all_ids.get_indexer(table.text(key)) < 0
    for column in table.rows:
        # An id is named once, where it is defined.
        if column not in passed_over and (name == "trips" or (column != key and not column.endswith("_id"))):
            lines = table.rows.index[_stale_cells(table.text(column), trip, is_loose, times, name == "trips")]
            if len(lines):
                yield f"{file} ({column})", [f"{file} line {line}" for line in lines]


def _as_table(feed: Feed, file: str) -> Table | None:
    try:
        table = feed.any_table(file) if file.lower().endswith((".txt", ".csv", ".tsv")) else None
    except InputError:
        return None
    return table if table is not None and len(table.rows.columns) > 1 and not table.overlong_lines else None


def _trip_column(table: Table, ids: pd.Index) -> str:
    """The column that says which trip a row is about, whatever the agency calls it."""
    if "trip_id" in table.rows:
        return "trip_id"
    named = [column for column in table.rows if "trip" in column or column == "record_id"]
    return max(named, key=lambda column: (ids.get_indexer(table.text(column)) >= 0).sum(), default="")


def _stale_cells(cells: pd.Series, trip: np.ndarray, is_loose: np.ndarray, times: _OldTimes, whole: bool) -> np.ndarray:
    """`trip` is each row's moved trip, or -1. A row that `is_loose` names no trip, and so may mean any.

    A cell that is about a `whole` trip would give its start or its end in bare digits, and not a call between.
    """
    codes, distinct = pd.factorize(cells)
    stale = _matching(codes, distinct, trip, times.called, CLOCK)
    stale |= _matching(codes, distinct, np.where(is_loose, 0, -1), np.atleast_1d(times.called.any(axis=0))[None], CLOCK)
    in_digits = _matching(codes, distinct, trip, times.ends if whole else times.called, DIGITS)
    return stale | (in_digits & (2 * in_digits.sum() > np.count_nonzero((trip >= 0) & (cells != ""))))


def _matching(codes: np.ndarray, cells: pd.Index, trip: np.ndarray, called: np.ndarray, form: re.Pattern) -> np.ndarray:
    """A mask of the rows whose cell gives a minute that is marked for their trip."""
    rows = np.flatnonzero(trip >= 0)
    used, cell = np.unique(codes[rows], return_inverse=True)
    minutes = [_minutes(text, form) for text in cells[used].tolist()]
    bounds = np.cumsum([0, *map(len, minutes)])
    row, at = spread(bounds[cell], bounds[cell + 1])
    return np.bincount(rows[row], called[trip[rows[row]], np.fromiter(chain(*minutes), int)[at]], len(codes)) > 0


def _minutes(text: str, form: re.Pattern) -> list[int]:
    """The minutes of the day that a text may mean. 3:15 may be in the afternoon, and a bare number may be seconds."""
    found = [int(text) // 60] if form is DIGITS and re.fullmatch("[0-9]{4,6}", text) else []
    for hour, minute, half in form.findall(text):
        if half:
            hours = [int(hour) % 12 + 12 * (half.lower() == "p")]
        else:
            hours = [int(hour), *([int(hour) + 12] if len(hour) == 1 or hour in ("10", "11") else [])]
        found += [60 * each + int(minute) for each in hours if each < 48]
    return [minute % DAY_MINUTES for minute in found]
