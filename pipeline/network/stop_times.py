"""Each trip's calls, from `stop_times.txt`: in order, with blanks interpolated and flawed trips marked."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.errors import Flaws
from pipeline.gtfs.schema import FLEX_COLUMNS
from pipeline.tables.table import Table


class StopTimes(NamedTuple):
    """`calls` has trip (a row of `trips.txt`), stop, line, arrival, departure, boards, alights and skew.

    It holds only trips whose first and last times are known. `doubtful` marks the trips that must stay as they are,
    and `unbounded` those of which nobody can tell when or where they start or end.
    """

    calls: pd.DataFrame
    doubtful: np.ndarray
    unbounded: np.ndarray


def read_stop_times(table: Table, trip_ids: pd.Index, stops: pd.DataFrame, flaws: Flaws) -> StopTimes:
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
    dropped = (rows.stop < 0) | blank
    unbounded = np.bincount(rows.trip[rows.flex | (dropped & _at_ends(rows.trip))], minlength=len(trip_ids)) > 0
    rows = rows[~dropped]
    rows = rows.assign(arrival=rows.arrival.fillna(rows.departure), departure=rows.departure.fillna(rows.arrival))
    untimed = rows.trip[rows.arrival.isna() & _at_ends(rows.trip)]
    doubt("untimed_end", "trips with no time at their first or last stop", untimed[~doubtful[untimed]])
    rows = _interpolated(rows[~rows.trip.isin(untimed)].reset_index(drop=True), stops)
    backwards = (rows.departure < rows.arrival) | ((rows.trip.diff() == 0) & (rows.arrival < rows.departure.shift()))
    doubt("backward_times", "trips whose times run backwards", rows.trip[backwards])
    sizes = np.bincount(rows.trip, minlength=len(trip_ids))
    doubt("one_stop_trip", "trips with one stop", pd.Series(np.flatnonzero((sizes == 1) & ~doubtful)))
    unbounded[_outside_their_ends(rows[doubtful[rows.trip]])] = True
    return StopTimes(rows.drop(columns=["sequence", "flex"]), doubtful, unbounded | (has_rows & (sizes == 0)))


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
    return rows.assign(skew=skew).astype({"arrival": np.int32, "departure": np.int32})
