"""Each trip's calls, from `stop_times.txt`: in order, with blanks interpolated and flawed trips marked."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.arrays import Columns, picked, rows_of
from pipeline.errors import Flaws
from pipeline.gtfs.schema import FLEX_COLUMNS
from pipeline.network.placeholders import misplaced_stops
from pipeline.network.timeline import DAY_SECONDS
from pipeline.tables.table import Table

WRAP_SECONDS = 18 * 3600
"""A time that falls back by this much or more was written by the clock, as 00:08 for 24:08."""


class StopTimes(NamedTuple):
    """`calls` has trip (a row of `trips.txt`), line, and the columns of `Calls` from stop on.

    It holds only trips whose first and last times are known. `doubtful` marks the trips that cannot be understood,
    `wrapped` those whose times start again at midnight, and `unbounded` those of which the feed does not say when or
    where they start or end. `vague_calls` has trip, stop (-1 if unknown), earliest and latest, for the calls that have
    no exact time in `calls`. `stops` are without their false positions.
    """

    calls: Columns
    doubtful: np.ndarray
    wrapped: np.ndarray
    unbounded: np.ndarray
    vague_calls: Columns
    stops: Columns


def read_stop_times(table: Table, trips: Columns, stops: Columns, speeds: np.ndarray, flaws: Flaws) -> StopTimes:
    """`speeds` holds each trip's greatest."""
    trip_ids, count = trips["trip_id"], len(speeds)
    every = _in_order(table, trips, stops, flaws)
    trip, stop, flex = every["trip"], every["stop"], every["flex"]
    has_rows = np.bincount(trip, minlength=count) > 0
    flaws.note("empty_trip", "trips without stop times are left alone", trip_ids[~has_rows], "trip ")
    doubtful = np.zeros(count, bool)

    def doubt(kind: str, message: str, found: np.ndarray) -> None:
        doubtful[found] = True
        flaws.note(kind, f"{message} stay as they are", trip_ids[np.unique(found)], "trip ")

    doubt("flex_trip", "on-demand (GTFS-Flex) trips", trip[flex])
    doubt("missing_stop", "trips that call at a stop that is not listed", trip[(stop < 0) & ~flex])
    repeated = (np.diff(trip) == 0) & (np.diff(every["sequence"]) == 0)
    doubt("repeated_stop_time", "trips that give one stop_sequence twice", trip[1:][repeated])
    blank, at_ends = np.append(stops["blank"], False)[stop], _at_ends(trip)
    doubt("unplaced_end", "trips that start or end at a stop with no position", trip[blank & at_ends])
    unbounded = np.bincount(trip[flex | ((blank | (stop < 0)) & at_ends)], minlength=count) > 0
    every, wrapped = _unwrapped(every, trips)
    known = np.flatnonzero(stop >= 0)
    untimed = trip[known[np.isnan(every["arrival"][known]) & _at_ends(trip[known])]]
    doubt("untimed_end", "trips with no time at their first or last stop", untimed[~doubtful[untimed]])
    rows = picked(every, (stop >= 0) & ~np.isin(trip, untimed))

    positions = np.column_stack([stops["x"], stops["y"]])
    misplaced = misplaced_stops(rows, positions, speeds)
    message = "stops too far from the rest of their trips to be reached in time are taken to have no position"
    flaws.note("misplaced_stop", message, stops["stop_id"][misplaced], "stop ")
    stops = {name: cells for name, cells in stops.items() if name != "blank"}
    stops |= {name: np.where(misplaced, np.nan, stops[name]) for name in ("lon", "lat", "x", "y")}
    positions[misplaced] = np.nan
    rows = _interpolated(rows, positions)

    trip, arrival, departure = rows["trip"], rows["arrival"], rows["departure"]
    backwards = departure < arrival
    backwards[1:] |= (np.diff(trip) == 0) & (arrival[1:] < departure[:-1])
    doubtful[trip[backwards]] = True
    running_back = trip_ids[np.union1d(trip[backwards], np.flatnonzero(wrapped))]
    flaws.note("backward_times", "trips whose times run backwards stay as they are", running_back, "trip ")
    sizes = np.bincount(trip, minlength=count)
    doubt("one_stop_trip", "trips with one stop", np.flatnonzero((sizes == 1) & ~doubtful))
    unbounded[_outside_their_ends(*(each[doubtful[trip]] for each in (trip, arrival, departure)))] = True
    unbounded |= wrapped | (has_rows & (sizes == 0))
    vague = _vague_calls(picked(every, unbounded[every["trip"]]), sizes == 0)
    return StopTimes(rows, doubtful, wrapped, unbounded, vague, stops)


def _in_order(table: Table, trips: Columns, stops: Columns, flaws: Flaws) -> Columns:
    """The rows of listed trips. Where one of a row's two times is blank, the other stands for it."""
    trip, line = rows_of(table.text("trip_id"), trips["trip_id"]).astype(np.int32), table.rows.index.to_numpy()
    sequence = table.numbers("stop_sequence", blank=None)
    arrival, departure = table.seconds("arrival_time"), table.seconds("departure_time")
    filled = [table.text(name).array != "" for name in FLEX_COLUMNS if name in table.rows]
    rows = {
        "trip": trip,
        "stop": rows_of(table.text("stop_id"), stops["stop_id"]).astype(np.int32),
        "sequence": sequence,
        "line": line,
        "arrival": np.where(np.isnan(arrival), departure, arrival),
        "departure": np.where(np.isnan(departure), arrival, departure),
        "boards": table.codes("pickup_type").array != "1",
        "alights": table.codes("drop_off_type").array != "1",
        "timepoint": table.codes("timepoint").array != "0",
        "flex": np.any([np.zeros(len(table), bool), *filled], axis=0),
    }
    message = "stop times of a trip that is not listed are left alone"
    flaws.note("missing_trip", message, line[trip < 0], "stop_times.txt line ")
    # Complex numbers sort by one part and then the other, and in one pass where the rows are in order already.
    return picked(rows, np.argsort(trip + 1j * sequence, kind="stable")[(trip < 0).sum() :])


def _unwrapped(rows: Columns, trips: Columns) -> tuple[Columns, np.ndarray]:
    """The rows with a day added to times that start again at midnight, and a mask of their trips."""
    times = np.column_stack([rows["arrival"], rows["departure"]]).ravel()
    trip = np.repeat(rows["trip"], 2)
    timed = np.flatnonzero(~np.isnan(times))
    falls = -np.diff(times[timed], prepend=0)
    wraps = (falls >= WRAP_SECONDS) & (falls <= DAY_SECONDS) & (np.diff(trip[timed], prepend=-1) == 0)
    wrapped = np.bincount(trip[timed[wraps]], minlength=len(trips["trip_id"])) > 0
    if not wrapped.any():
        return rows, wrapped
    times[timed] += DAY_SECONDS * pd.Series(wraps).groupby(trip[timed]).cumsum().to_numpy()
    spans = pd.Series(times).groupby(trip).agg(["min", "max"]).dropna().join(pd.DataFrame(trips))
    spans = spans[spans.block_id.isin(set(trips["block_id"][wrapped]) - {""})].sort_values("min")
    # A block's trips that lie wholly past midnight look like its first. The block begins after its longest pause.
    for _, block in spans.groupby(["block_id", "service_id"]):
        pauses = np.append(block["min"], block["min"].iloc[0] + DAY_SECONDS)[1:] - block["max"].to_numpy()
        late = block.index[: (np.argmax(pauses) + 1) % len(block)]
        if wrapped[block.index].any() and pauses[-1] >= 0 and (block["max"][late] < DAY_SECONDS - WRAP_SECONDS).all():
            times[np.isin(trip, late)] += DAY_SECONDS
            wrapped[late] = True
    return rows | {"arrival": times[::2], "departure": times[1::2]}, wrapped


def _vague_calls(rows: Columns, is_lost: np.ndarray) -> Columns:
    """A blank time lies between those around it, or within an hour of the only one. A call on demand is at any time."""
    trip, flex, arrival, departure = (rows[name] for name in ("trip", "flex", "arrival", "departure"))
    timed = ~np.isnan(arrival)
    before, after = _timed_around(timed)
    earliest = np.where(timed, arrival, np.where(trip[before] == trip, departure[before], np.nan))
    latest = np.where(timed, departure, np.where(trip[after] == trip, arrival[after], np.nan))
    any_time = flex | np.isnan(earliest) & np.isnan(latest)
    calls = {
        "trip": trip,
        "stop": np.where(flex, -1, rows["stop"]),
        "earliest": np.select([any_time, np.isnan(earliest)], [0, latest - 3600], earliest),
        "latest": np.select([any_time, np.isnan(latest)], [DAY_SECONDS, earliest + 3600], latest),
    }
    return picked(calls, flex | is_lost[trip])


def _outside_their_ends(trip: np.ndarray, arrival: np.ndarray, departure: np.ndarray) -> np.ndarray:
    """Trips with a time before their start or after their end."""
    first, last = np.searchsorted(trip, trip), np.searchsorted(trip, trip, "right") - 1
    early = (departure < departure[first]) | (arrival < arrival[first])
    return trip[early | (arrival > arrival[last]) | (departure > departure[last])]


def _at_ends(trip: np.ndarray) -> np.ndarray:
    return (np.diff(trip, prepend=-1) != 0) | (np.diff(trip, append=-1) != 0)


def _timed_around(timed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each row, the nearest timed one on either side, or else the table's end."""
    index = np.arange(len(timed))
    after = np.minimum.accumulate(np.where(timed, index, len(timed) - 1)[::-1])[::-1]
    return np.maximum.accumulate(np.where(timed, index, 0)), after


def _interpolated(rows: Columns, positions: np.ndarray) -> Columns:
    """Blank times by distance along the route, between the timed stops on either side."""
    arrival, departure = rows["arrival"], rows["departure"]
    timed = ~np.isnan(arrival)
    skew = np.zeros(len(timed), np.int32)
    if not timed.all():
        hops = np.linalg.norm(np.diff(positions[rows["stop"]], axis=0), axis=1)
        along = np.append(0, np.cumsum(np.nan_to_num(hops) + 1))
        blank = np.flatnonzero(~timed)
        before, after = (each[blank] for each in _timed_around(timed))
        share = (along[blank] - along[before]) / (along[after] - along[before])
        leaves, arrives = departure[before], arrival[after]
        arrival[blank] = departure[blank] = np.rint(leaves + share * (arrives - leaves))
        skew[blank] = np.rint(((blank - before) / (after - before) - share) * (arrives - leaves))
    whole = {"arrival": arrival, "departure": departure, "sequence": rows["sequence"] % 2**31, "skew": skew}
    return (
        rows
        | {name: cells.astype(np.int32) for name, cells in whole.items()}
        | {"timepoint": rows["timepoint"] & timed}
    )
