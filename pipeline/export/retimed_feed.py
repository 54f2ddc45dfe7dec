"""The feed with new running times and its timepoints marked."""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from pipeline.export.feed import moved_times
from pipeline.gtfs.feed import Feed
from pipeline.gtfs.rewriting import with_columns
from pipeline.gtfs.writer import as_gtfs, patched
from pipeline.network.network import Network
from pipeline.runtimes.fitting import RunningTimes
from pipeline.tables.cells import format_time
from pipeline.tables.table import Table

ENDS = ("arrival", "departure")


class StopTimeRows(NamedTuple):
    """A `feed` as GTFS text, its `table` of stop times, and for each call its line there and whether it is `timed`."""

    feed: Feed
    table: Table
    line: np.ndarray
    timed: np.ndarray

    @classmethod
    def of(cls, feed: Feed, network: Network) -> Self:
        """Other operators' calls have the line -1."""
        feed = as_gtfs(feed)
        table = feed.table("stop_times")
        codes, ids = pd.factorize(table.text("trip_id"))
        rows = pd.Index(codes.astype(np.int64) << 32 | (table.numbers("stop_sequence") % 2**31).astype(np.int64))
        own = network.own
        trip = ids.get_indexer(own.trips.trip_id)[own.of_calls("trip")].astype(np.int64)
        is_first = ~rows.duplicated()
        row = np.flatnonzero(is_first)[rows[is_first].get_indexer(trip << 32 | own.calls.sequence)]
        timed = ((table.text("arrival_time") != "") | (table.text("departure_time") != "")).to_numpy()
        others = (0, len(network.calls.stop) - len(row))
        return cls(feed, table, np.pad(table.rows.index[row], others, constant_values=-1), np.pad(timed[row], others))


def retimed_feed(rows: StopTimeRows, times: RunningTimes) -> Feed:
    """A blank time stays blank, except at a timepoint, which GTFS gives both times."""
    calls, marked, table = times.network.calls, times.timepoints.marked, rows.table
    of_buses = np.flatnonzero(marked[times.network.of_calls("first_call")])
    line = rows.line[of_buses]
    edits = {}
    for end in ENDS:
        column = f"{end}_time"
        edits[column] = moved_times(table, column, pd.Series(times.slack[of_buses], line))
        blank = of_buses[marked[of_buses] & (table.text(column)[line] == "").to_numpy()]
        seconds = (getattr(calls, end) + times.slack)[blank]
        edits[column] |= dict(zip(rows.line[blank].tolist(), map(format_time, seconds.tolist()), strict=True))
    marks = pd.Series(np.where(marked[of_buses], "1", "0"), line)
    edits["timepoint"] = marks[marks.to_numpy() != table.text("timepoint")[line].to_numpy()].to_dict()
    if not edits["timepoint"]:
        return patched(rows.feed, "stop_times", edits)
    unmarked = table.rows.index.difference(line)
    return patched(with_columns(rows.feed, "stop_times", ["timepoint"], unmarked), "stop_times", edits)
