"""One feed's night: fetch, revise if anything changed, and publish or hold."""

import io
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Literal

from optimizer.scratch import remove_abandoned_folders
from optimizer.search.workers import local_workers
from pipeline.decisions.decided import read_decisions
from pipeline.errors import InputError
from pipeline.export.folder import FEED, SUMMARY, check_folder
from pipeline.export.summary import Summary
from pipeline.gtfs.feed_version import FILE
from pipeline.gtfs.writer import write_zip
from pipeline.jobs.baseline import build_baseline
from pipeline.jobs.next_version import revise
from pipeline.publishing.approval import reconsider
from pipeline.publishing.archive import set_aside_damaged
from pipeline.publishing.candidate import Candidate, Order, expiry_warning, publish
from pipeline.publishing.config import Entry
from pipeline.publishing.handover import hand_over_ids
from pipeline.publishing.history import SOURCE, TRIP_RECORD, History, HistoryState
from pipeline.publishing.in_force import timetables_in_force
from pipeline.publishing.inputs import Inputs, Secrets, fetch_inputs
from pipeline.publishing.lost_decisions import decisions_in_force, undecided_in
from pipeline.publishing.mending import mend
from pipeline.publishing.own_rows import with_own_rows_marked
from pipeline.publishing.publishing import announce, commit
from pipeline.publishing.replacing import replace_file
from pipeline.publishing.trip_record import read_trip_record
from pipeline.tables.parsing import parse_table

Reviser = Callable[[Order], Candidate]


@dataclass
class NightResult:
    """`message` says in one line what became of the feed. `summary` is that of the search, if there was one."""

    name: str
    status: Literal["published", "unchanged", "held", "failed"] = "failed"
    message: str = ""
    warnings: list[str] = field(default_factory=list)
    summary: Summary | None = None
    error: Exception | None = None


def revise_here(order: Order) -> Candidate:
    with local_workers(order.entry.settings.search.cores) as workers:
        return revise(
            order,
            build_baseline(order.inputs.feed, order.entry.settings, order.in_force, order.today, order.standing),
            workers,
        )


def run_feed(entry: Entry, today: date, secrets: Secrets, reviser: Reviser = revise_here) -> NightResult:
    """A fault ends up in the outcome, beside the warning that the calendar ends, which matters most on such nights."""
    history = History(entry.home)
    outcome = NightResult(entry.name)
    try:
        remove_abandoned_folders()
        check_folder(entry.home, [] if history.load().last_number else [entry.source])
        with history.locked() as state:
            before = state.announced
            outcome.warnings += mend(history, state, state.versions if state.held else state.released()[:1])
            commit(history, state)  # Ends what a killed run left half done.
            try:
                outcome.warnings += set_aside_damaged(entry.collected, history)
                _update(entry.with_collected(), today, secrets, reviser, state, outcome)
            except Exception as error:
                outcome.error = error
                state = history.load()
                commit(history, state)
            if not outcome.summary:
                outcome.warnings += reconsider(entry, history, state, today)
            hand_over_ids(history, state, today)
            if state.published:
                ends = state.published.last_date, _stated_end(entry.home / FEED)
                warning = expiry_warning(*ends, today, entry.options.expiry_warning_days)
                outcome.warnings += [warning] if warning else []
            announce(entry, history, state)  # Even after a fault, since an earlier night's upload may still be due.
            if outcome.error is None:
                _describe(outcome, state, state.published_number != before)
    except Exception as error:
        if outcome.error:
            outcome.warnings.append(str(error))
        outcome.error = outcome.error or error
    return outcome


def _update(
    entry: Entry, today: date, secrets: Secrets, reviser: Reviser, state: HistoryState, outcome: NightResult
) -> None:
    """The outcome gets the search's summary, if there was a search."""
    history = History(entry.home)
    inputs = fetch_inputs(entry, history, state, secrets, today)
    is_published = state.published is not None and inputs.digest == state.published.inputs
    if state.published and is_published and not (source := history.folder(state.published) / SOURCE).exists():
        write_zip(inputs.feed, zipped := io.BytesIO())
        replace_file(source, zipped.getvalue())
    if inputs.digest == state.settled:
        return
    if is_published:
        state.settled = inputs.digest
        state.drop_held()
        commit(history, state)
        return
    outcome.warnings += mend(history, state, [each for each in state.released() if each is not state.published])
    order = _order(entry, inputs, state, today)
    candidate = reviser(order)
    state.settled = inputs.digest
    if "delays" not in candidate.summary.observed:
        state.fitted = None  # There was too little to fit, so new observations need not wait for their week.
    outcome.warnings += publish(order, candidate, state)
    outcome.summary = candidate.summary


def _order(entry: Entry, inputs: Inputs, state: HistoryState, today: date) -> Order:
    versions = state.released()
    folders = [History(entry.home).folder(each) for each in versions]
    records = [read_trip_record(folder / TRIP_RECORD) for folder in folders]
    feed = with_own_rows_marked(inputs.feed, folders, 60 * entry.settings.holds.max_wait_minutes)
    inputs = replace(inputs, feed=feed)
    in_force = timetables_in_force(state, records) if state.observed else []
    decisions = read_decisions(entry.settings.decisions.file)
    decided = decisions_in_force(History(entry.home).folder(state.published) / SUMMARY) if state.published else []
    known = next((place for place, each in enumerate(versions) if each.came_from(inputs.received)), 0)
    undecided = undecided_in(folders[known] / SUMMARY) if folders else []
    order = Order(entry, inputs, records, today, in_force, decisions=decisions, decided=decided, undecided=undecided)
    if known == 0:
        return order
    return replace(order, earlier=records[known], is_repeat=versions[known].inputs == inputs.digest)


def _describe(outcome: NightResult, state: HistoryState, is_news: bool) -> None:
    if held := state.held:
        remedy = f"`syncbus approve {outcome.name}` publishes it"
        outcome.status, outcome.message = "held", f"version {held.number} is held: {held.held_for}; {remedy}"
    elif (version := state.published) and is_news:
        outcome.status, outcome.message = "published", f"version {version.number} is published: {version.in_words()}"
    else:
        why = "the new inputs give the same feed" if outcome.summary else "nothing changed"
        outcome.status, outcome.message = "unchanged", f"version {state.published_number} stays: {why}"


def _stated_end(path: Path) -> date | None:
    """The `feed_end_date` of a feed that Syncbus wrote, if it has one that can be read."""
    try:
        with zipfile.ZipFile(path) as archive:
            info = parse_table(archive.read(FILE), FILE)
        days = info.where(info.text("feed_end_date") != "").dates("feed_end_date")
    except (KeyError, InputError):
        return None
    return date.fromordinal(days.min()) if len(days) else None
