"""Reading all that `data.observed` names, with an account of what matched."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.errors import Flaw, Flaws, InputError
from pipeline.network.identifying import Identifier
from pipeline.observations.files import TABLE_ENDINGS, all_observed_files, ending, is_message
from pipeline.observations.lookup import CallFinder
from pipeline.observations.matching import Matched, Matcher, latest
from pipeline.observations.records import IDS, MEASURED, Status
from pipeline.observations.tides import TRIPS, VISITS, read_trips, read_visits
from pipeline.tables.limits import MOST_VISITS
from pipeline.tables.reader import Intake
from pipeline.tables.receipt import Choices, Receipt, merged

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
    receipts: tuple[Receipt, ...] = ()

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


def read_observations(
    paths: Sequence[Path], matcher: Matcher, code_page: str | None, flaws: Flaws, choices: Choices | None = None
) -> Observations:
    intake = Intake({VISITS.name: choices or Choices()}, code_page, flaws)
    network = matcher.finder.network
    parts = defaultdict(list)
    counts = Counter[int]()
    predicted, trips = defaultdict[int, _Distinct](_Distinct), defaultdict[int, _Distinct](_Distinct)
    examples: dict[int, str] = {}

    def note_trips(status: int, ids: pd.Series) -> None:
        if status in WARNINGS and len(ids := ids.drop_duplicates().astype("str").fillna("with no id")):
            trips[status].add(ids)
            examples[status] = min(ids.min(), examples.get(status, ids.min()))

    for rows, receipt in _records(paths, matcher.finder, intake) if len(network.calls.stop) else ():
        matched = matcher.match(rows)
        if receipt:
            _account(receipt, matched)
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
    left_out = {status: counts[status] for status in Status if status and counts[status]}
    return Observations(days, left_out, merged(intake.receipts))


def _account(receipt: Receipt, matched: Matched) -> None:
    statuses = np.bincount(np.append(matched.visits["status"], matched.lost.status), minlength=len(Status))
    reasons = {f"the status is {status.name.lower()}": int(statuses[status]) for status in Status if status}
    receipt.left_out = dict(Counter(receipt.left_out) + Counter(reasons))


def _records(
    paths: Sequence[Path], finder: CallFinder, intake: Intake
) -> Iterator[tuple[pd.DataFrame, Receipt | None]]:
    """Those of a table come with its receipt."""
    from pipeline.observations.realtime import read_messages

    messages, of_visits, of_trips, others = [], {}, list[Path](), list[Path]()
    choices, rows = intake.choices.get(VISITS.name, Choices()), 0
    for path in all_observed_files(paths):
        if is_message(path):
            messages.append(path)
            continue
        is_meant = path in paths or ("stop_visits" in path.name and ending(path) in TABLE_ENDINGS)
        try:
            sheets = intake.sheets(path, VISITS)
        except InputError:
            if is_meant or ending(path) in TABLE_ENDINGS:
                raise
            sheets = []
        columns = [TRIPS.candidates(sheet.typed, Choices()) for sheet in sheets]
        lists_trips = any(not TRIPS.lacks(own) and ("trip_id" in own or TRIPS.name in path.name) for own in columns)
        if any(not VISITS.lacks(VISITS.candidates(sheet.typed, choices)) for sheet in sheets) or (
            is_meant and not lists_trips
        ):
            of_visits[path] = sheets
            rows += sheets[0].count_rows(VISITS.most_rows)
            if rows > MOST_VISITS:
                raise InputError(f"{path} takes such tables past the limit of {MOST_VISITS:,} rows; give fewer dates")
        else:
            (of_trips if lists_trips else others).append(path)
    message = "files that are neither TIDES stop_visits nor GTFS-Realtime messages are passed over"
    intake.flaws.note("observed_other_table", message, others if of_visits else others + of_trips)
    identifier = Identifier(finder.network)
    intake.knows = identifier.knows
    trips = read_trips(of_trips if of_visits else (), intake, identifier)
    for path, sheets in of_visits.items():
        with intake.read(path, VISITS, sheets) as reader:
            yield from ((rows, reader.receipt) for rows in read_visits(reader, trips, identifier))
    yield from ((rows, None) for rows in read_messages(messages, intake.flaws))
