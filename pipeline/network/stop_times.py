"""Each trip's calls, from `stop_times.txt`: in order, with blanks interpolated and flawed trips marked."""

from typing import NamedTuple

import numpy as np
import pandas as pd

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

    calls: pd.DataFrame
    doubtful: np.ndarray
    wrapped: np.ndarray
    unbounded: np.ndarray
    vague_calls: pd.DataFrame
    stops: pd.DataFrame


def read_stop_times(
    table: Table, trips: pd.DataFrame, stops: pd.DataFrame, speeds: np.ndarray, flaws: Flaws
) -> StopTimes:
    """`speeds` holds each trip's greatest."""
    trip_ids = pd.Index(trips.trip_id)
    rows = pd.DataFrame(
        {
            "trip": _rows_of(table.text("trip_id"), trip_ids),
            "stop": _rows_of(table.text("stop_id"), pd.Index(stops.stop_id)),
            "sequence": table.numbers("stop_sequence", blank=None),
            "line": table.rows.index,
            "arrival": table.seconds("arrival_time"),
            "departure": table.seconds("departure_time"),
            "boards": (table.codes("pickup_type") != "1").to_numpy(),
            "alights": (table.codes("drop_off_type") != "1").to_numpy(),
            "timepoint": (table.codes("timepoint") != "0").to_numpy(),
            "flex": (table.rows.filter(FLEX_COLUMNS) != "").any(axis=1).to_numpy(bool),
        }
    )
    place = "stop_times.txt line "
    flaws.note(
        "missing_trip", "stop times of a trip that is not listed are left alone", rows.line[rows.trip < 0], place
    )
    rows = rows[rows.trip >= 0]
    rows = rows.iloc[np.lexsort((rows.sequence, rows.trip))]
    has_rows = np.bincount(rows.trip, minlength=len(trip_ids)) > 0
    flaws.note("empty_trip", "trips without stop times are left alone", trip_ids[~has_rows], "trip ")
    doubtful = np.zeros(len(trip_ids), bool)

    def doubt(kind: str, message: str, trips: pd.Series) -> None:
        doubtful[trips] = True
        flaws.note(kind, f"{message} stay as they are", trip_ids[trips.unique()], "trip ")

    doubt("flex_trip", "on-demand (GTFS-Flex) trips", rows.trip[rows.flex])
    doubt("missing_stop", "trips that call at a stop that is not listed", rows.trip[(rows.stop < 0) & ~rows.flex])
    repeated = (rows.trip.diff() == 0) & (rows.sequence.diff() == 0)
    doubt("repeated_stop_time", "trips that give one stop_sequence twice", rows.trip[repeated])
    blank = np.append(stops.blank.to_numpy(), False)[rows.stop]
    doubt("unplaced_end", "trips that start or end at a stop with no position", rows.trip[blank & _at_ends(rows.trip)])
    unbounded = np.bincount(
        rows.trip[rows.flex | ((blank | (rows.stop < 0)) & _at_ends(rows.trip))], minlength=len(trip_ids)
    ).astype(bool)
    rows = rows.assign(arrival=rows.arrival.fillna(rows.departure), departure=rows.departure.fillna(rows.arrival))
    every, wrapped = _unwrapped(rows, trips)
    rows = every[every.stop >= 0]
    untimed = rows.trip[rows.arrival.isna() & _at_ends(rows.trip)]
    doubt("untimed_end", "trips with no time at their first or last stop", untimed[~doubtful[untimed]])
    rows = rows[~rows.trip.isin(untimed)].reset_index(drop=True)

    misplaced = misplaced_stops(rows, stops[["x", "y"]].to_numpy(), speeds)
    message = "stops too far from the rest of their trips to be reached in time are taken to have no position"
    flaws.note("misplaced_stop", message, stops.stop_id[misplaced], "stop ")
    stops = stops.assign(**{name: stops[name].mask(misplaced) for name in ("lon", "lat", "x", "y")})
    rows = _interpolated(rows, stops)

    backwards = (rows.departure < rows.arrival) | ((rows.trip.diff() == 0) & (rows.arrival < rows.departure.shift()))
    doubtful[rows.trip[backwards]] = True
    running_back = trip_ids[np.union1d(rows.trip[backwards], np.flatnonzero(wrapped))]
    flaws.note("backward_times", "trips whose times run backwards stay as they are", running_back, "trip ")
    sizes = np.bincount(rows.trip, minlength=len(trip_ids))
    doubt("one_stop_trip", "trips with one stop", pd.Series(np.flatnonzero((sizes == 1) & ~doubtful)))
    unbounded[_outside_their_ends(rows[doubtful[rows.trip]])] = True
    unbounded |= wrapped | (has_rows & (sizes == 0))
    vague = _vague_calls(every[unbounded[every.trip]], sizes == 0)
    return StopTimes(rows.drop(columns="flex"), doubtful, wrapped, unbounded, vague, stops)


def _unwrapped(rows: pd.DataFrame, trips: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """The rows with a day added to times that start again at midnight, and a mask of their trips."""
    times = rows[["arrival", "departure"]].to_numpy().flatten()
    trip = np.repeat(rows.trip.to_numpy(), 2)
    timed = np.flatnonzero(~np.isnan(times))
    falls = -np.diff(times[timed], prepend=0)
    wraps = (falls >= WRAP_SECONDS) & (falls <= DAY_SECONDS) & (np.diff(trip[timed], prepend=-1) == 0)
    wrapped = np.bincount(trip[timed[wraps]], minlength=len(trips)) > 0
    if not wrapped.any():
        return rows, wrapped
    times[timed] += DAY_SECONDS * pd.Series(wraps).groupby(trip[timed]).cumsum().to_numpy()
    spans = pd.Series(times).groupby(trip).agg(["min", "max"]).dropna().join(trips[["block_id", "service_id"]])
    spans = spans[spans.block_id.isin(set(trips.block_id[wrapped]) - {""})].sort_values("min")
    # A block's trips that lie wholly past midnight look like its first. The block begins after its longest pause.
    for _, block in spans.groupby(["block_id", "service_id"]):
        pauses = np.append(block["min"], block["min"].iloc[0] + DAY_SECONDS)[1:] - block["max"].to_numpy()
        late = block.index[: (np.argmax(pauses) + 1) % len(block)]
        if wrapped[block.index].any() and pauses[-1] >= 0 and (block["max"][late] < DAY_SECONDS - WRAP_SECONDS).all():
            times[np.isin(trip, late)] += DAY_SECONDS
            wrapped[late] = True
    return rows.assign(arrival=times[::2], departure=times[1::2]), wrapped


def _vague_calls(rows: pd.DataFrame, is_lost: np.ndarray) -> pd.DataFrame:
    """A blank time lies between those around it, or within an hour of the only one. A call on demand is at any time."""
    trips = rows.groupby("trip")
    earliest, latest = rows.arrival.fillna(trips.departure.ffill()), rows.departure.fillna(trips.arrival.bfill())
    earliest, latest = earliest.fillna(latest - 3600).mask(rows.flex), latest.fillna(earliest + 3600).mask(rows.flex)
    calls = pd.DataFrame(
        {
            "trip": rows.trip,
            "stop": rows.stop.mask(rows.flex, -1),
            "earliest": earliest.fillna(0),
            "latest": latest.fillna(DAY_SECONDS),
        }
    )
    return calls[rows.flex | is_lost[rows.trip]]


def _outside_their_ends(rows: pd.DataFrame) -> np.ndarray:
    """Trips with a time before their start or after their end."""
    trips = rows.groupby("trip")
    early = (rows.departure < trips.departure.transform("first")) | (rows.arrival < trips.arrival.transform("first"))
    late = (rows.arrival > trips.arrival.transform("last")) | (rows.departure > trips.departure.transform("last"))
    return rows.trip[early | late].unique()


def _rows_of(cells: pd.Series, ids: pd.Index) -> np.ndarray:
    codes, distinct = pd.factorize(cells)
    return ids.get_indexer(distinct)[codes].astype(np.int32)


def _at_ends(trip: pd.Series) -> np.ndarray:
    return ((trip.diff() != 0) | (trip.diff(-1) != 0)).to_numpy()


def _interpolated(rows: pd.DataFrame, stops: pd.DataFrame) -> pd.DataFrame:
    """Blank times by distance along the route, between the timed stops on either side."""
    timed = rows.arrival.notna().to_numpy()
    skew = np.zeros(len(rows), np.int32)
    if not timed.all():
        hops = np.linalg.norm(np.diff(stops[["x", "y"]].to_numpy()[rows.stop], axis=0), axis=1)
        along = np.append(0, np.cumsum(np.nan_to_num(hops) + 1))
        index = np.arange(len(rows))
        before = np.maximum.accumulate(np.where(timed, index, 0))[~timed]
        after = np.minimum.accumulate(np.where(timed, index, len(rows))[::-1])[::-1][~timed]
        share = (along[~timed] - along[before]) / (along[after] - along[before])
        leaves, arrives = rows.departure.to_numpy()[before], rows.arrival.to_numpy()[after]
        for column in ("arrival", "departure"):
            rows.loc[~timed, column] = np.rint(leaves + share * (arrives - leaves))
        skew[~timed] = np.rint(((index[~timed] - before) / (after - before) - share) * (arrives - leaves))
    rows = rows.assign(skew=skew, timepoint=rows.timepoint & timed, sequence=rows.sequence % 2**31)
    return rows.astype(dict.fromkeys(["arrival", "departure", "sequence"], np.int32))
