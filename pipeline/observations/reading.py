"""Reading all that `data.observed` names, with an account of what matched."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.errors import Flaw, Flaws, InputError
from pipeline.observations.files import TABLE_ENDINGS, VISITS, all_observed_files, ending, kind_of
from pipeline.observations.lookup import CallFinder
from pipeline.observations.matching import Matcher, latest
from pipeline.observations.records import IDS, MEASURED, Status

WARNINGS = {
    Status.UNKNOWN_TRIP: "observed trips that the feed does not have are left out",
    Status.UNKNOWN_STOP: "observed trips have visits to stops that they lack in the feed, which are left out",
    Status.NOT_RUNNING: "observed trips that do not run on their date in the feed are left out",
    Status.OTHER_TIMETABLE: "observed trips that were due over 30 minutes from the feed's times are left out",
    Status.IMPLAUSIBLE: "observed trips have times half an hour early or an hour late, which are left out",
}
"""The other reasons to leave a visit out are part of every day's operations."""


@dataclass(frozen=True)
class Observations:
    """`days` holds the VISIT records that are used, in the order of their calls. `left_out` counts the others."""

    days: dict[date, np.ndarray]
    left_out: dict[Status, int]

    @property
    def used(self) -> int:
        return sum(map(len, self.days.values()))


class _Distinct:
    """Counts distinct rows by their hashes, since there may be many millions."""

    def __init__(self) -> None:
        self.hashes = [np.zeros(0, np.uint64)]

    def add(self, rows: pd.DataFrame | pd.Series) -> None:
        self.hashes.append(pd.util.hash_pandas_object(rows, index=False).unique())

    def __len__(self) -> int:
        hashes = np.sort(np.concatenate(self.hashes))
        return int(np.count_nonzero(hashes[1:] != hashes[:-1])) + bool(len(hashes))


def read_observations(paths: Sequence[Path], matcher: Matcher, code_page: str | None, flaws: Flaws) -> Observations:
    network = matcher.finder.network
    parts = defaultdict(list)
    counts = Counter[int]()
    predicted, trips = defaultdict[int, _Distinct](_Distinct), defaultdict[int, _Distinct](_Distinct)
    examples: dict[int, str] = {}

    def note_trips(status: int, ids: pd.Series) -> None:
        if status in WARNINGS and len(ids := ids.drop_duplicates().astype("str").fillna("with no id")):
            trips[status].add(ids)
            examples[status] = min(ids.min(), examples.get(status, ids.min()))

    for rows in _records(paths, matcher.finder, code_page, flaws) if len(network.calls.stop) else ():
        matched = matcher.match(rows)
        for day in np.unique(matched.day):
            parts[int(day)].append(latest(matched.visits[matched.day == day]))
        for status, lost in matched.lost.groupby("status"):
            counts[status] += int((lost.made == MEASURED).sum())
            # Message after message speaks of the same visit.
            predicted[status].add(lost.loc[lost.made != MEASURED, [*IDS, "day", "start", "direction", "sequence"]])
            note_trips(status, lost.trip_id)
    counts.update({status: len(visits) for status, visits in predicted.items()})
    days = {}
    for day in sorted(parts):
        visits = latest(np.concatenate(parts.pop(day)))
        counts.update(dict(enumerate(np.bincount(visits["status"]).tolist())))
        odd = network.of_calls("trip", visits["call"][visits["status"] == Status.IMPLAUSIBLE])
        note_trips(Status.IMPLAUSIBLE, network.trips.trip_id.iloc[odd])
        if len(used := visits[visits["status"] == Status.USED]):
            days[date.fromordinal(day)] = used
    flaws += [
        Flaw(f"observed_{status.name.lower()}", message, len(trips[status]), f"trip {examples[status]}")
        for status, message in WARNINGS.items()
        if status in examples
    ]
    return Observations(days, {status: counts[status] for status in Status if status and counts[status]})


def _records(paths: Sequence[Path], finder: CallFinder, code_page: str | None, flaws: Flaws) -> Iterator[pd.DataFrame]:
    from pipeline.observations.realtime import read_messages
    from pipeline.observations.tides import check_sizes, open_table, read_trips, read_visits

    kinds = {path: kind_of(path) for path in all_observed_files(paths)}
    tables = [open_table(path, code_page) for path, kind in kinds.items() if kind != "message"]
    of_visits = [table for table in tables if not table.lacks]
    of_trips = [table for table in tables if table.lists_trips and of_visits]
    others = [table for table in tables if table.lacks and table not in of_trips]
    for table in others:
        is_meant = table.path in paths or (VISITS in table.path.name and ending(table.path) in TABLE_ENDINGS)
        if is_meant and not table.lists_trips:
            why = f"it has no column {table.lacks[0]}"
            raise InputError(f"{table.path} is no GTFS-Realtime message, and no TIDES stop_visits table: {why}")
    message = "files that are neither TIDES stop_visits nor GTFS-Realtime messages are passed over"
    flaws.note("observed_other_table", message, [table.path for table in others])
    check_sizes(of_visits, of_trips)
    zone = finder.network.time_zone
    trips = read_trips(of_trips, finder.ids, zone)
    yield from (rows for table in of_visits for rows in read_visits(table, trips, finder.ids, zone))
    yield from read_messages((path for path, kind in kinds.items() if kind == "message"), flaws)
