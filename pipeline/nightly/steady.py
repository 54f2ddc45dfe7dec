"""Revising a feed that is already published: start from its times, and leave them only for a clear gain."""

import tempfile
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np

from optimizer.search.workers import Workers
from pipeline.gtfs.feed import read_feed
from pipeline.gtfs.writer import VERSION_MARK, write_zip
from pipeline.job import deliver, write_feed
from pipeline.nightly.changeover import write_changeover
from pipeline.nightly.config import Entry
from pipeline.nightly.history import FEED, LEDGER, PERIOD, SOURCE
from pipeline.nightly.inputs import Inputs, digest_of
from pipeline.nightly.ledger import Ledger, Period, calls_by_date, trip_marks
from pipeline.nightly.matching import Match, match_trips
from pipeline.nightly.periods import with_notice
from pipeline.observer import Observer
from pipeline.planning.plan import Anchor, plan_shifts
from pipeline.results.summary import Summary
from pipeline.revision import Revision, judge_plan
from pipeline.rules.nearest import nearest_shifts
from pipeline.study import Study, study_feed
from pipeline.verification import verify


@dataclass(frozen=True)
class Order:
    """All that a revision needs, so that any machine can make it. `ledgers` start with the published version's."""

    entry: Entry
    inputs: Inputs
    ledgers: list[Ledger]
    today: date


@dataclass(frozen=True)
class Candidate:
    """A verified version. `files` are those of its folder in the history, and `output` is its feed's digest."""

    files: dict[str, bytes]
    output: str
    ledger: Ledger
    summary: Summary
    retimed: int


def revise(order: Order, workers: Workers, observer: Observer, study: Study | None = None) -> Candidate:
    """`study` is that of the order's feed, if it has been made already."""
    study = study or study_feed(order.inputs.feed, order.entry.settings, observer)
    marks = trip_marks(study.network)
    match = match_trips(marks, order.ledgers) if order.ledgers else _first_match(study)
    study = _with_adopted_pinned(study, match.adopted)
    published = observer.stage("match", _within_rules, study, match.periods)
    anchor = _anchor(study, match, published[-1].shifts, order.entry.options.min_gain_minutes)
    plan = observer.stage("search", plan_shifts, study, workers, observer.progress, anchor)
    revision = observer.stage("assess", judge_plan, study, plan, anchor.shifts if anchor else None)
    periods = with_notice(published, revision.shifts, order.entry.options.effective_from, order.today)
    ledger = Ledger(marks.assign(adopted=match.adopted), periods, calls_by_date(study.network.own))
    with tempfile.TemporaryDirectory(prefix="syncbus-") as scratch:
        summary = deliver(revision, folder := Path(scratch), observer)
        if len(periods) > 1:
            observer.stage("changeover", _write_periods, revision, periods, folder)
        write_zip(order.inputs.feed, folder / SOURCE)
        files = {path.name: path.read_bytes() for path in folder.iterdir()} | {LEDGER: ledger.as_json()}
        output = digest_of(read_feed(folder / FEED).files)
    retimed = int(np.count_nonzero(match.known & (revision.shifts != match.periods[-1].shifts)))
    return Candidate(files, output, ledger, summary, retimed)


def _first_match(study: Study) -> Match:
    """With no history, only the mark in its version tells that a source is ours, but not which trips moved."""
    count = len(study.network.trips)
    marked = study.feed.table("feed_info").text("feed_version").str.contains(VERSION_MARK, regex=False).any()
    return Match(np.zeros(count, bool), np.full(count, marked), [Period(date.min, np.zeros(count, np.int32))])


def _with_adopted_pinned(study: Study, adopted: np.ndarray) -> Study:
    book, trips = study.rulebook, study.network.trips
    message = "trips whose times in the source came from Syncbus stay as they are"
    study.network.flaws.note("adopted_trip", message, trips.trip_id[adopted & (book.lower < book.upper)], "trip ")
    lower, upper = (np.where(adopted, book.start, bound) for bound in (book.lower, book.upper))
    return replace(study, rulebook=replace(book, lower=lower, upper=upper))


def _within_rules(study: Study, periods: list[Period]) -> list[Period]:
    """The published shifts, changed where the new source or the new rules no longer allow them."""
    return [
        Period(each.since, nearest_shifts(study.network, study.rulebook, each.shifts)) if each.shifts.any() else each
        for each in periods
    ]


def _anchor(study: Study, match: Match, shifts: np.ndarray, min_gain_minutes: float) -> Anchor | None:
    if not (match.known & (study.rulebook.lower < study.rulebook.upper)).any():
        return None
    cost = study.settings.search.move_cost_minutes
    start = shifts if shifts.any() else study.rulebook.start
    return Anchor(start, np.where(match.known, max(min_gain_minutes, cost), cost))


def _write_periods(revision: Revision, periods: list[Period], folder: Path) -> None:
    """Each period's own feed, verified unless it is the source's, and then the feed that joins them."""
    timetables = {period.since: folder / f"{PERIOD}{number}.zip" for number, period in enumerate(periods)}
    (folder / FEED).rename(timetables[periods[-1].since])
    for period in periods[:-1]:
        write_feed(replace(revision, shifts=period.shifts), timetables[period.since])
        if period.shifts.any():
            verify(revision.study, period.shifts, timetables[period.since])
    write_changeover(timetables, folder / FEED)
