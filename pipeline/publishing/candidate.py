"""A new version of a feed: what it is made from, and whether it is then published or held."""

import json
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime
from typing import Any

from pipeline.decisions.decided import Answers
from pipeline.decisions.decisions import Decisions
from pipeline.decisions.undecided import Undecided
from pipeline.export.folder import DUTIES, SUMMARY
from pipeline.export.summary import Summary
from pipeline.observations.matching import Published
from pipeline.plurals import counted
from pipeline.publishing.config import Entry
from pipeline.publishing.history import PERIOD, TRIP_RECORD, FeedVersion, History, HistoryState
from pipeline.publishing.inputs import Inputs
from pipeline.publishing.lost_decisions import Made
from pipeline.publishing.publishing import commit
from pipeline.publishing.screening import screen
from pipeline.publishing.trip_record import TripRecord, read_trip_record
from pipeline.runtimes.standing import Standing
from pipeline.stages import stage

NO_GAIN_SUFFICES = 1e6
"""Rider-minutes a day, so that inputs that were published before get the same times again."""


@dataclass(frozen=True)
class Order:
    """All that a revision needs, so that any machine can make it. `records` start with the published version's.

    `in_force` are the timetables that observations are measured against, where they state none themselves.
    `earlier` is the record of a version that was made from this source before another source came, and `is_repeat`
    says that all its other inputs were the same too. `decided` are the decisions that bind the published version,
    and `undecided` the proposals of the last one.
    """

    entry: Entry
    inputs: Inputs
    records: list[TripRecord]
    today: date
    in_force: Published
    earlier: TripRecord | None = None
    is_repeat: bool = False
    decisions: Answers = field(default_factory=Decisions)
    decided: Made = field(default_factory=list)
    undecided: Undecided = ()

    @property
    def min_gain_minutes(self) -> float:
        """What a change to a published time must save riders a day."""
        return NO_GAIN_SUFFICES if self.is_repeat else self.entry.options.min_gain_minutes

    @property
    def standing(self) -> Standing | None:
        """The newest running times of the version to follow."""
        record = self.earlier or next(iter(self.records), None)
        standing = record.periods[-1].running_times if record else None
        return replace(standing, least_gain_minutes=self.min_gain_minutes) if standing else None


@dataclass(frozen=True)
class Candidate:
    """A verified version. `files` are those of its folder in the history, and `output` is its feed's digest."""

    files: dict[str, bytes]
    output: str
    record: TripRecord
    summary: Summary
    retimed: int
    lost_decisions: str | None


@stage("publish")
def publish(order: Order, candidate: Candidate, state: HistoryState) -> list[str]:
    """Returns warnings."""
    history = History(order.entry.home)
    periods = candidate.record.periods
    state.drop_held()
    warnings = []
    if not state.published or _differs(candidate, state.published, history):
        state.last_number += 1
        version = FeedVersion(
            number=state.last_number,
            made=datetime.now(UTC).replace(microsecond=0),
            inputs=order.inputs.digest,
            received=order.inputs.received,
            output=candidate.output,
            moved=int((periods[-1].plan.shifts != 0).sum()),
            retimed=candidate.retimed,
            last_date=max(candidate.record.calls_by_date, default=None),
            effective_from=periods[-1].since if len(periods) > 1 else None,
            holds=len(candidate.record.holds),
            handover=candidate.record.next_change(order.today),
            lost_decisions=candidate.lost_decisions,
        )
        history.add(version, candidate.files)
        verdict = screen(version, history, state, order.entry.options, order.today)
        version.held_for = verdict.held_for
        warnings = verdict.warnings
        state.versions.append(version)
        if not version.held_for:
            state.set_published(version.number)
            for path in history.folder(version).glob(f"{PERIOD}*"):
                path.unlink()
    state.keep_newest(order.entry.options.keep_versions)
    commit(history, state)
    return warnings


def _differs(candidate: Candidate, version: FeedVersion, history: History) -> bool:
    """Duties that lie outside the feed, holds and what there is to decide may all change while the feed does not."""
    folder = history.folder(version)
    duties = path.read_bytes() if (path := folder / DUTIES).exists() else None
    if (candidate.output, candidate.files.get(DUTIES)) != (version.output, duties):
        return True
    if set(candidate.record.holds) != set(read_trip_record(folder / TRIP_RECORD).holds):
        return True
    return not (path := folder / SUMMARY).exists() or _decided(candidate.files[SUMMARY]) != _decided(path.read_bytes())


def _decided(summary: bytes) -> tuple[list[Any], list[Any]]:
    """What became of each decision, and the proposals that wait outside the feed."""
    figures = json.loads(summary).get("decisions") or {}
    waiting = figures["new"] if figures.get("only_taken") else []
    made = [(each["decision"], each["state"]) for each in figures.get("made", ())]
    return made, [(each["trips"], each["holds"]) for each in waiting]


def expiry_warning(last_date: date | None, stated_end: date | None, today: date, within_days: int) -> str | None:
    """Of the last date with service, or of the `feed_end_date` if that comes first."""
    if last_date is None:
        return "the published feed has no service on any date"
    what, why = "calendar", ""
    if stated_end and stated_end < last_date:
        last_date, what, why = stated_end, "feed", " by its feed_end_date"
    if last_date < today:
        return f"the published {what} ended on {last_date}{why}"
    if (days := (last_date - today).days) < within_days:
        return f"the published {what} ends on {last_date}{why}, in {counted(days, 'day')}"
    return None
