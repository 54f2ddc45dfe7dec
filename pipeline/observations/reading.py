"""Reading all that `data.observed` names, with an account of what matched."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, tzinfo
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.errors import Flaw, Flaws, InputError
from pipeline.observations.files import VISITS, all_observed_files, kind_of
from pipeline.observations.matching import Matcher, latest
from pipeline.observations.records import Status

WARNINGS = {
    Status.UNKNOWN_TRIP: "observed trips that the feed does not have are left out",
    Status.UNKNOWN_STOP: "observed trips have visits to stops that they lack in the feed, which are left out",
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


def read_observations(paths: Sequence[Path], matcher: Matcher, code_page: str | None, flaws: Flaws) -> Observations:
    network = matcher.finder.network
    parts, counts = defaultdict(list), Counter[int]()
    trips: dict[int, set[str]] = defaultdict(set)
    for rows in _records(paths, network.time_zone, code_page, flaws) if len(network.calls.stop) else ():
        matched = matcher.match(rows)
        for day in np.unique(matched.day):
            parts[int(day)].append(matched.visits[matched.day == day])
        for status, lost in matched.lost.groupby("status").trip_id:
            counts[status] += len(lost)
            trips[status].update(lost.drop_duplicates().astype("str").fillna("with no id"))
    days = {}
    for day in sorted(parts):
        visits = latest(np.concatenate(parts.pop(day)))
        counts.update(dict(enumerate(np.bincount(visits["status"]).tolist())))
        odd = network.of_calls("trip", visits["call"][visits["status"] == Status.IMPLAUSIBLE])
        trips[Status.IMPLAUSIBLE].update(network.trips.trip_id.iloc[np.unique(odd)])
        if len(used := visits[visits["status"] == Status.USED]):
            days[date.fromordinal(day)] = used
    flaws += [
        Flaw(f"observed_{status.name.lower()}", message, len(trips[status]), f"trip {min(trips[status])}")
        for status, message in WARNINGS.items()
        if trips[status]
    ]
    return Observations(days, {status: counts[status] for status in Status if status and counts[status]})


def _records(paths: Sequence[Path], zone: tzinfo, code_page: str | None, flaws: Flaws) -> Iterator[pd.DataFrame]:
    from pipeline.observations.realtime import read_messages
    from pipeline.observations.tides import open_table, read_trips, read_visits

    kinds = {path: kind_of(path) for path in all_observed_files(paths)}
    tables = [open_table(path, code_page) for path, kind in kinds.items() if kind != "message"]
    others = [table for table in tables if table.lacks and not table.lists_trips]
    for table in others:
        if table.path in paths or VISITS in table.path.name:
            why = f"its first line names no column {table.lacks[0]}"
            raise InputError(f"{table.path} is no TIDES stop_visits table: {why}")
    message = "tables that hold no visits to stops are passed over"
    flaws.note("observed_other_table", message, [table.path.name for table in others])
    trips = read_trips(table for table in tables if table.lists_trips)
    yield from (rows for table in tables if not table.lacks for rows in read_visits(table, trips, zone))
    yield from read_messages(path for path, kind in kinds.items() if kind == "message")
