"""Timed transfers that Syncbus published, when they come back in the source without the column that marks them."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from pipeline.errors import InputError
from pipeline.export.folder import FEED
from pipeline.gtfs.feed import Feed, read_feed
from pipeline.gtfs.rewriting import append_rows, without_rows
from pipeline.gtfs.writer import as_gtfs
from pipeline.network.walks import HOLD_COLUMN, TIMED, hold_seconds
from pipeline.publishing.history import SOURCE

ENDS = ["from_stop_id", "to_stop_id", "from_trip_id", "to_trip_id"]


def with_own_rows_marked(feed: Feed, versions: Iterable[Path], usual_seconds: int) -> Feed:
    """`versions` are the folders of those that were published, newest first. A scheduling system may drop the mark."""
    if _timed_rows(feed).seconds.notna().all():
        return feed
    proper = as_gtfs(feed)
    rows = _timed_rows(proper)
    ours = pd.concat([rows[:0], *map(_own_rows, versions)]).drop_duplicates(ENDS)
    rows = rows.loc[rows.seconds.isna(), ENDS].reset_index(names="line").merge(ours)
    if rows.empty:
        return feed
    marked = proper.table("transfers").rows.loc[rows.line]
    marked[HOLD_COLUMN] = rows.seconds.fillna(usual_seconds).to_numpy(int)
    return append_rows(without_rows(proper, "transfers", marked.index), "transfers", marked)


def _own_rows(version: Path) -> pd.DataFrame:
    """Those with the mark, and those that the version added to its source. A damaged version tells of none."""
    try:
        published, source = (_timed_rows(read_feed(version / name)) for name in (FEED, SOURCE))
    except InputError:
        return pd.DataFrame()
    rows = pd.concat([published, source])
    is_added = ~pd.MultiIndex.from_frame(rows[ENDS]).isin(pd.MultiIndex.from_frame(source[ENDS]))
    return rows[rows.seconds.notna() | is_added]


def _timed_rows(feed: Feed) -> pd.DataFrame:
    """By line, the ENDS and the marked `seconds` of those between two trips. A trip's copies go by its own id."""
    table = feed.table("transfers")
    rows = pd.DataFrame({name: table.text(name) for name in ENDS}).assign(seconds=hold_seconds(table))
    for name in ENDS[2:]:
        rows[name] = rows[name].str.replace(r"(~(from|until)\d{8})+$", "", regex=True)
    return rows[(table.numbers("transfer_type", blank=0) == TIMED) & (rows[ENDS[2:]] != "").all(axis=1)]
