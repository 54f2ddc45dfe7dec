"""One feed out of several timetables, each for its own dates.

A trip whose times or timed transfers change on a date becomes two trips. The newest has the id, until
`with_ids_on` hands it to another.
"""

from collections.abc import Mapping
from datetime import date, timedelta
from itertools import pairwise, product

import numpy as np
import pandas as pd

from pipeline.gtfs.feed import Feed
from pipeline.gtfs.rewriting import append_rows, without_rows
from pipeline.gtfs.schema import TIME_COLUMNS
from pipeline.gtfs.writer import patched
from pipeline.network.calendar import services_by_date
from pipeline.publishing.trip_ids import TRANSLATED
from pipeline.tables.cells import format_date
from pipeline.tables.table import Table

TRIP_COLUMNS = {"attributions": "trip_id", "translations": "record_id"}


def splice(feeds: Mapping[date, Feed]) -> Feed:
    """`feeds` differ in their times and transfers alone, and each holds from its date until the next one's."""
    starts = list(feeds)
    newest = [*feeds.values()][-1]
    timed = {name: [feed.table(name).rows for feed in feeds.values()] for name in TIME_COLUMNS}
    timed = {name: tables for name, tables in timed.items() if len(tables[0])}
    trips = newest.table("trips").rows.drop_duplicates("trip_id")
    passing = _passing_transfers([each.table("transfers") for each in feeds.values()])
    parts = _parts(newest, trips, starts, timed, passing)
    main, copies = parts[parts.new_trip_id == parts.trip_id], parts[parts.new_trip_id != parts.trip_id]
    feed = newest
    for name, tables in timed.items():
        older = [rows[rows.trip_id.isin(main.trip_id[main.period == n])] for n, rows in enumerate(tables[:-1])]
        added = [_copied(rows, "trip_id", copies[copies.period == n]) for n, rows in enumerate(tables)]
        # An earlier time may be blank where the newest has a timepoint, so it keeps its own mark.
        columns = [*TIME_COLUMNS[name], *tables[-1].columns.intersection(["timepoint"])]
        feed = _rewritten(feed, name, pd.concat(added), pd.concat(older).reindex(columns=columns).fillna(""))
    split = main[main.new_service_id != main.service_id].set_index("trip_id").new_service_id
    added_trips = _copied(trips, "trip_id", copies).assign(service_id=lambda rows: rows.new_service_id)
    feed = _rewritten(feed, "trips", added_trips, trips.trip_id.map(split).dropna().to_frame("service_id"))
    services = parts[parts.new_service_id != parts.service_id].drop_duplicates("new_service_id")
    feed = _rewritten(feed, "calendar", _weekly_rows(newest.table("calendar"), services))
    feed = _rewritten(feed, "calendar_dates", _dated_rows(newest.table("calendar_dates"), services))
    feed = without_rows(feed, "transfers", passing[-1].index)
    feed = _rewritten(
        feed, "transfers", _transfer_rows([each.table("transfers").rows for each in feeds.values()], copies)
    )
    feed = append_rows(feed, "transfers", _in_their_periods(passing, parts))
    for name, column in TRIP_COLUMNS.items():
        feed = _rewritten(feed, name, _referring_rows(newest.table(name), column, copies))
    return feed


def _parts(
    feed: Feed,
    trips: pd.DataFrame,
    starts: list[date],
    timed: dict[str, list[pd.DataFrame]],
    passing: list[pd.DataFrame],
) -> pd.DataFrame:
    """For each trip that differs, one row for each span of periods, `opening` to `period`, in which it runs alike."""
    changes: list[set[str]] = [set()]
    for tables in pairwise(passing):
        old_rows, new_rows = (set(_row_texts(table)) for table in tables)
        changes.append({dict(row)["to_trip_id"] for row in old_rows ^ new_rows})
    for (name, tables), number in product(timed.items(), range(1, len(starts))):
        old, new = tables[number - 1], tables[number]
        changes[number].update(
            new.trip_id[(old[list(TIME_COLUMNS[name])] != new[list(TIME_COLUMNS[name])]).any(axis=1)]
        )
    running: list[set[str]] = [set() for _ in starts]
    for day, services in services_by_date(feed.table("calendar"), feed.table("calendar_dates")).items():
        running[sum(start <= day for start in starts) - 1].update(services)
    rows = []
    for trip, service in trips[trips.trip_id.isin(set().union(*changes))][["trip_id", "service_id"]].to_numpy():
        edges = [0, *(number for number, changed in enumerate(changes) if trip in changed), len(starts)]
        spans = [(a, b) for a, b in pairwise(edges) if any(service in s for s in running[a:b])]
        for a, b in spans:
            first = date.min if (a, b) == spans[0] else starts[a]
            last = date.max if (a, b) == spans[-1] else starts[b] - timedelta(1)
            since = f"~from{format_date(first)}" if first > date.min else ""
            until = f"~until{format_date(last)}" if last < date.max else ""
            rows.append((trip, service, a, b - 1, first.toordinal(), last.toordinal(), until, since + until))
    columns = ["trip_id", "service_id", "opening", "period", "first", "last", "trip_end", "service_end"]
    parts = pd.DataFrame(rows, columns=columns)
    return parts.assign(new_trip_id=parts.trip_id + parts.trip_end, new_service_id=parts.service_id + parts.service_end)


def _copied(rows: pd.DataFrame, column: str, copies: pd.DataFrame) -> pd.DataFrame:
    """The rows that name a copied trip in this column, once for each copy, under its id."""
    names = copies.set_index("trip_id")[["new_trip_id", "new_service_id", "trip_end"]]
    rows = rows.join(names, on=column, how="inner")
    return rows.assign(**{column: rows.new_trip_id})


def _weekly_rows(calendar: Table, services: pd.DataFrame) -> pd.DataFrame:
    if not len(calendar):
        return pd.DataFrame()
    rows = _of_services(calendar, services, start=calendar.dates("start_date"), end=calendar.dates("end_date"))
    rows = rows.assign(start=np.maximum(rows.start, rows["first"]), end=np.minimum(rows.end, rows["last"]))
    rows = rows[rows.start <= rows.end]
    texts = {f"{end}_date": [format_date(date.fromordinal(day)) for day in rows[end]] for end in ("start", "end")}
    return rows.assign(**texts)


def _dated_rows(exceptions: Table, services: pd.DataFrame) -> pd.DataFrame:
    if not len(exceptions):
        return pd.DataFrame()
    rows = _of_services(exceptions, services, day=exceptions.dates("date"))
    return rows[rows.day.between(rows["first"], rows["last"])]


def _of_services(table: Table, services: pd.DataFrame, **columns: np.ndarray) -> pd.DataFrame:
    spans = services.set_index("service_id")[["new_service_id", "first", "last"]]
    rows = table.rows.assign(**columns).join(spans, on="service_id", how="inner")
    return rows.assign(service_id=rows.new_service_id)


def _transfer_rows(tables: list[pd.DataFrame], copies: pd.DataFrame) -> pd.DataFrame:
    """A transfer between two trips holds between all their copies, unless it belongs to some periods alone."""
    always = set.intersection(*(set(_row_texts(table)) for table in tables))
    rows = own = tables[-1].loc[[text in always for text in _row_texts(tables[-1])]]
    for column in ("from_trip_id", "to_trip_id"):
        if column in rows:
            rows = pd.concat([rows, _copied(rows, column, copies)[rows.columns]], ignore_index=True)
    return rows.iloc[len(own) :]


def _passing_transfers(tables: list[Table]) -> list[pd.DataFrame]:
    """For each period, the transfers between two trips that some other period lacks: its holds."""
    paired = [table.rows[(table.text("from_trip_id") != "") & (table.text("to_trip_id") != "")] for table in tables]
    always = set.intersection(*(set(_row_texts(rows)) for rows in paired))
    return [rows.loc[[text not in always for text in _row_texts(rows)]] for rows in paired]


def _in_their_periods(passing: list[pd.DataFrame], parts: pd.DataFrame) -> pd.DataFrame:
    """Each row between the copies that run in its period. A trip that does not run then has no such copy."""
    rows = []
    for period, table in enumerate(passing):
        running = parts[(parts.opening <= period) & (parts.period >= period)]
        names = dict.fromkeys(parts.trip_id, "") | dict(zip(running.trip_id, running.new_trip_id, strict=True))
        for row in table.to_dict("records"):
            ends = {column: names.get(row[column], row[column]) for column in ("from_trip_id", "to_trip_id")}
            if all(ends.values()):
                rows.append({name: cell for name, cell in (row | ends).items() if cell})
    return pd.DataFrame(rows).fillna("").drop_duplicates()


def _row_texts(rows: pd.DataFrame) -> list[frozenset[tuple[str, str]]]:
    return [frozenset(cell for cell in row.items() if cell[1]) for row in rows.to_dict("records")]


def _referring_rows(table: Table, column: str, copies: pd.DataFrame) -> pd.DataFrame:
    if column not in table.rows:
        return pd.DataFrame()
    rows = _copied(table.rows[table.text("table_name").isin(TRANSLATED)], column, copies)
    if "attribution_id" in rows:
        rows["attribution_id"] += rows.trip_end.where(rows.attribution_id != "", "")
    return rows


def _rewritten(feed: Feed, name: str, added: pd.DataFrame, edited: pd.DataFrame | None = None) -> Feed:
    """`edited` holds new cells by line. Of `added`, only the table's own columns count."""
    if edited is not None and len(edited):
        feed = patched(feed, name, {column: edited[column].to_dict() for column in edited})
    return append_rows(feed, name, added[feed.table(name).rows.columns]) if len(added) else feed
