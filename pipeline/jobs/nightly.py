"""One feed's night: fetch, revise if anything changed, and publish or hold."""

import io
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from optimizer.scratch import remove_abandoned_folders, scratch_folder
from optimizer.search.workers import Workers, local_workers
from pipeline.duties.files import EVENTS
from pipeline.export.folder import FEED, check_folder
from pipeline.export.summary import Summary
from pipeline.gtfs.feed import Feed, read_feed
from pipeline.gtfs.validator import validate
from pipeline.gtfs.writer import write_zip
from pipeline.jobs.baseline import Baseline, build_baseline
from pipeline.jobs.delivery import deliver, write_feed
from pipeline.proposals.revision import Revision, find_revision
from pipeline.publishing.archive import set_aside_damaged
from pipeline.publishing.candidate import Candidate, Order, expiry_warning, publish
from pipeline.publishing.changeover import rules_from, rules_with_notice, with_notice, write_changeover
from pipeline.publishing.config import Entry
from pipeline.publishing.decisions import reconsider
from pipeline.publishing.feed_info import is_marked, stated_end
from pipeline.publishing.history import PERIOD, SOURCE, TRIP_RECORD, History, State
from pipeline.publishing.in_force import timetables_in_force
from pipeline.publishing.inputs import Inputs, Secrets, digest_of, fetch_inputs
from pipeline.publishing.matching import (
    Match,
    anchor_at,
    first_match,
    match_trips,
    record_to_follow,
    with_adopted_pinned,
    within_rules,
)
from pipeline.publishing.mending import mend
from pipeline.publishing.publishing import announce, commit
from pipeline.publishing.replacing import replace_file
from pipeline.publishing.trip_record import Period, TripRecord, calls_by_date, read_trip_record, trip_signatures
from pipeline.rules.constraints import nearest_plan
from pipeline.rules.verification import verify_times
from pipeline.stages import stage

NO_GAIN_SUFFICES = 1e6
"""Rider-minutes a day, so that inputs that were published before get the same times again."""

Reviser = Callable[[Order], Candidate]


@dataclass
class Outcome:
    """`message` says in one line what became of the feed. `summary` is that of the search, if there was one."""

    name: str
    status: Literal["published", "unchanged", "held", "failed"] = "failed"
    message: str = ""
    warnings: list[str] = field(default_factory=list)
    summary: Summary | None = None
    error: Exception | None = None


def revise(order: Order, baseline: Baseline, workers: Workers) -> Candidate:
    """`baseline` is that of the order's feed."""
    settings, options, network = order.entry.settings, order.entry.options, baseline.network
    signatures, search = trip_signatures(network), settings.search
    live, match = _matches(order, signatures, baseline.feed)
    pinned = with_adopted_pinned(network, baseline.rulebook, match.adopted)
    published = within_rules(network, pinned, match.periods)
    rulebook = rules_with_notice(network, pinned, published, options.effective_from, order.today)
    latest = published[-1].plan
    latest = nearest_plan(network, rulebook, latest) if not latest.keeps_times and rulebook is not pinned else latest
    min_gain = NO_GAIN_SUFFICES if order.is_repeat else options.min_gain_minutes
    anchor = anchor_at(latest, match.known, rulebook, search.move_cost_minutes, min_gain)
    revision = find_revision(baseline.model, rulebook, search, workers, anchor)
    periods = with_notice(published, revision.plan, options.effective_from, order.today)
    record = TripRecord(signatures.assign(adopted=match.adopted), periods, calls_by_date(network.own))
    with scratch_folder() as folder:
        if len(periods) > 1 and baseline.duties:
            message = "the duties are written for the new times alone; until those begin, work the earlier duties"
            network.flaws.note("duties_with_notice", message, [EVENTS])
        summary = deliver(replace(baseline, rulebook=rulebook), revision, settings, folder)
        if len(periods) > 1:
            _write_periods(baseline, revision, periods, settings.output.write_transfers, folder)
        write_zip(order.inputs.feed, folder / SOURCE)
        files = {path.name: path.read_bytes() for path in folder.iterdir()} | {TRIP_RECORD: record.as_json()}
        output = digest_of(read_feed(folder / FEED).files)
    retimed = int(np.count_nonzero(live.known & (revision.plan.shifts != live.periods[-1].plan.shifts)))
    return Candidate(files, output, record, summary, retimed)


def _matches(order: Order, signatures: pd.DataFrame, feed: Feed) -> tuple[Match, Match]:
    """With the published version, and with the one whose times are to be kept. They differ when a source returns."""
    if not order.records:
        return (first := first_match(feed, len(signatures))), first
    live = match_trips(signatures, order.records, is_marked(feed))
    followed = order.earlier or record_to_follow(signatures, order.records)
    if followed is order.records[0]:
        return live, live
    return live, match_trips(signatures, [followed, *order.records], is_marked(feed))


def revise_here(order: Order) -> Candidate:
    with local_workers(order.entry.settings.search.cores) as workers:
        return revise(order, build_baseline(order.inputs.feed, order.entry.settings, order.in_force), workers)


def run_feed(entry: Entry, today: date, secrets: Secrets, reviser: Reviser = revise_here) -> Outcome:
    """A fault ends up in the outcome, beside the warning that the calendar ends, which matters most on such nights."""
    history = History(entry.home)
    outcome = Outcome(entry.name)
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
            if state.published:
                ends = state.published.last_date, stated_end(entry.home / FEED)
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


def _update(entry: Entry, today: date, secrets: Secrets, reviser: Reviser, state: State, outcome: Outcome) -> None:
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


def _order(entry: Entry, inputs: Inputs, state: State, today: date) -> Order:
    versions = state.released()
    records = [read_trip_record(History(entry.home).folder(each) / TRIP_RECORD) for each in versions]
    order = Order(entry, inputs, records, today, timetables_in_force(state, records) if state.observed else [])
    known = next((place for place, each in enumerate(versions) if inputs.received in (each.received, each.output)), 0)
    if known == 0:
        return order
    return replace(order, earlier=records[known], is_repeat=versions[known].inputs == inputs.digest)


def _describe(outcome: Outcome, state: State, is_news: bool) -> None:
    if held := state.held:
        remedy = f"`syncbus approve {outcome.name}` publishes it"
        outcome.status, outcome.message = "held", f"version {held.number} is held: {held.held_for}; {remedy}"
    elif (version := state.published) and is_news:
        outcome.status, outcome.message = "published", f"version {version.number} is published: {version.in_words()}"
    else:
        why = "the new inputs give the same feed" if outcome.summary else "nothing changed"
        outcome.status, outcome.message = "unchanged", f"version {state.published_number} stays: {why}"


@stage("changeover")
def _write_periods(
    baseline: Baseline, revision: Revision, periods: list[Period], write_transfers: bool, folder: Path
) -> None:
    """Each period's own feed, verified unless it is the source's, and then the feed that joins them."""
    timetables = {period.since: folder / f"{PERIOD}{number}.zip" for number, period in enumerate(periods)}
    (folder / FEED).rename(timetables[periods[-1].since])
    for number, period in enumerate(periods[:-1]):
        write_feed(baseline, replace(revision, plan=period.plan), write_transfers, timetables[period.since])
        if not period.plan.keeps_times:
            rulebook = rules_from(period.since, baseline.network, baseline.rulebook, periods[:number])
            verify_times(timetables[period.since], baseline.network, rulebook, period.plan)
            validate(timetables[period.since], baseline.feed, baseline.source)
    write_changeover(timetables, folder / FEED)
