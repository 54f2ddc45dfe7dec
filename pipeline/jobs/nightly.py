"""One feed's night: fetch, revise if anything changed, and publish or hold."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Literal

import numpy as np

from optimizer.search.workers import Workers, local_workers
from pipeline.duties.files import EVENTS
from pipeline.export.folder import FEED, check_folder
from pipeline.export.summary import Summary
from pipeline.gtfs.feed import read_feed
from pipeline.gtfs.validator import validate
from pipeline.gtfs.writer import write_zip
from pipeline.jobs.baseline import Baseline, build_baseline
from pipeline.jobs.delivery import deliver, write_feed
from pipeline.publishing.candidate import Candidate, Order, expiry_warning, publish
from pipeline.publishing.changeover import rules_from, rules_with_notice, with_notice, write_changeover
from pipeline.publishing.config import Entry
from pipeline.publishing.feed_info import stated_end
from pipeline.publishing.history import PERIOD, SOURCE, TRIP_RECORD, History, State
from pipeline.publishing.in_force import timetables_in_force
from pipeline.publishing.inputs import Inputs, Secrets, digest_of, fetch_inputs
from pipeline.publishing.matching import anchor_at, first_match, match_trips, with_adopted_pinned, within_rules
from pipeline.publishing.publishing import announce, commit
from pipeline.publishing.trip_record import Period, TripRecord, calls_by_date, read_trip_record, trip_signatures
from pipeline.retiming.revision import Revision, find_revision
from pipeline.rules.constraints import nearest_shifts
from pipeline.rules.verification import verify_times
from pipeline.stages import stage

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
    match = match_trips(signatures, order.records) if order.records else first_match(baseline.feed, len(signatures))
    pinned = with_adopted_pinned(network, baseline.rulebook, match.adopted)
    published = within_rules(network, pinned, match.periods)
    rulebook = rules_with_notice(network, pinned, published, options.effective_from, order.today)
    latest = published[-1].shifts
    latest = nearest_shifts(network, rulebook, latest) if latest.any() and rulebook is not pinned else latest
    anchor = anchor_at(latest, match.known, rulebook, search.move_cost_minutes, options.min_gain_minutes)
    revision = find_revision(baseline.model, rulebook, search, workers, anchor)
    periods = with_notice(published, revision.shifts, options.effective_from, order.today)
    record = TripRecord(signatures.assign(adopted=match.adopted), periods, calls_by_date(network.own))
    with tempfile.TemporaryDirectory(prefix="syncbus-") as scratch:
        if len(periods) > 1 and baseline.duties:
            message = "the duties are written for the new times alone; until those begin, work the earlier duties"
            network.flaws.note("duties_with_notice", message, [EVENTS])
        summary = deliver(replace(baseline, rulebook=rulebook), revision, settings, folder := Path(scratch))
        if len(periods) > 1:
            _write_periods(baseline, revision, periods, settings.output.write_transfers, folder)
        write_zip(order.inputs.feed, folder / SOURCE)
        files = {path.name: path.read_bytes() for path in folder.iterdir()} | {TRIP_RECORD: record.as_json()}
        output = digest_of(read_feed(folder / FEED).files)
    retimed = int(np.count_nonzero(match.known & (revision.shifts != match.periods[-1].shifts)))
    return Candidate(files, output, record, summary, retimed)


def revise_here(order: Order) -> Candidate:
    with local_workers(order.entry.settings.search.cores) as workers:
        return revise(order, build_baseline(order.inputs.feed, order.entry.settings, order.in_force), workers)


def run_feed(entry: Entry, today: date, secrets: Secrets, reviser: Reviser = revise_here) -> Outcome:
    """A fault ends up in the outcome, beside the warning that the calendar ends, which matters most on such nights."""
    entry, history, outcome = entry.with_collected(), History(entry.home), Outcome(entry.name)
    try:
        check_folder(entry.home, [] if history.load().published else [entry.source])
        with history.locked() as state:
            before = state.announced
            commit(history, state)  # Ends what a killed run left half done.
            try:
                inputs = fetch_inputs(entry, history, state, secrets, today)
                outcome.summary = _update(entry, today, reviser, inputs, state)
            except Exception as error:
                outcome.error, state = error, history.load()
            if state.published:
                ends = state.published.last_date, stated_end(entry.home / FEED)
                warning = expiry_warning(*ends, today, entry.options.expiry_warning_days)
                outcome.warnings += [warning] if warning else []
            if outcome.error is None:
                announce(entry, history, state)
                _describe(outcome, state, state.published_number != before)
            elif state.published:  # What an earlier night published may still await its upload or its hook.
                commit(history, state)
                announce(entry, history, state)
    except Exception as error:
        if outcome.error:
            outcome.warnings.append(str(error))
        outcome.error = outcome.error or error
    return outcome


def _update(entry: Entry, today: date, reviser: Reviser, inputs: Inputs, state: State) -> Summary | None:
    """Returns the search's summary, if there was a search."""
    history = History(entry.home)
    if inputs.digest == state.settled:
        return None
    state.settled = inputs.digest
    if state.published and inputs.digest == state.published.inputs:
        state.drop_held()
        commit(history, state)
        return None
    records = [read_trip_record(history.folder(each) / TRIP_RECORD) for each in state.released()]
    order = Order(entry, inputs, records, today, timetables_in_force(state, records) if state.observed else [])
    candidate = reviser(order)
    if "delays" not in candidate.summary.observed:
        state.fitted = None  # There was too little to fit, so new observations need not wait for their week.
    publish(order, candidate, state)
    return candidate.summary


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
        write_feed(baseline, replace(revision, shifts=period.shifts), write_transfers, timetables[period.since])
        if period.shifts.any():
            rulebook = rules_from(period.since, baseline.network, baseline.rulebook, periods[:number])
            verify_times(timetables[period.since], baseline.network, rulebook, period.shifts)
            validate(timetables[period.since], baseline.feed, baseline.source)
    write_changeover(timetables, folder / FEED)
