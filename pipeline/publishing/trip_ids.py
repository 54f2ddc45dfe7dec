"""Which of a trip's copies has the source's id: the one that runs now, since real-time feeds name it by that id."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from datetime import date, timedelta

from pipeline.gtfs.feed import Feed
from pipeline.gtfs.writer import patched
from pipeline.tables.cells import format_date

COPY = re.compile(r"(?P<trip_id>.*)~(?P<side>until|from)(?P<day>\d{8})", re.DOTALL)
ID_COLUMNS = {
    "trips": ["trip_id"],
    "stop_times": ["trip_id"],
    "frequencies": ["trip_id"],
    "transfers": ["from_trip_id", "to_trip_id"],
    "attributions": ["trip_id"],
    "translations": ["record_id"],
}
TRANSLATED = ("", "trips", "stop_times")
"""The values of `table_name` for which a row is about a trip."""
CUT = "\0"
OLD_ENDING = re.compile(rb"~(?:until|from)\d{8}" + CUT.encode())


def with_ids_on(day: date, feed: Feed, source_ids: Iterable[str]) -> Feed:
    """The copy that runs on this day has the trip's id. Earlier ones end in ~until, and later ones in ~from."""
    endings = _new_endings(day, set(feed.table("trips").text("trip_id")), set(source_ids))
    for name, columns in ID_COLUMNS.items():
        if endings and len(table := feed.table(name)):
            table = table.where(table.text("table_name").isin(TRANSLATED))
            edits = {column: table.text(column).map(endings).dropna().to_dict() for column in columns}
            # The id's own bytes stay, whatever its quotes and code page.
            raw = patched(feed, name, edits).files[f"{name}.txt"]
            feed = replace(feed, files={**feed.files, f"{name}.txt": OLD_ENDING.sub(b"", raw)})
    return feed


def _new_endings(day: date, ids: set[str], source_ids: set[str]) -> dict[str, str]:
    """For each id that changes, its cell's new text. A `CUT` follows an ending that goes."""
    changes: dict[str, list[tuple[date, bool, str]]] = defaultdict(list)
    for copy in filter(None, map(COPY.fullmatch, ids - source_ids)):
        is_later, named = copy["side"] == "from", date.fromisoformat(copy["day"])
        changes[copy["trip_id"]].append((named if is_later else named + timedelta(1), is_later, copy[0]))
    endings = {}
    for trip, found in changes.items():
        starts, later, copies = zip(*sorted(found), strict=True)
        holder, due = later.count(False), sum(start <= day for start in starts)
        if holder != due:
            old = [*copies[:holder], trip, *copies[holder:]]
            earlier = [f"~until{format_date(start - timedelta(1))}" for start in starts[:due]]
            new = [*earlier, "", *(f"~from{format_date(start)}" for start in starts[due:])]
            for name, ending in zip(old, new, strict=True):
                endings[name] = f"{{}}{ending}" if name == trip else f"{{}}{CUT}{ending}"
    return endings
