"""One feed's night: fetch, revise if anything changed, and publish or hold."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from typing import Literal

from optimizer.search.workers import local_workers
from pipeline.nightly.config import Entry
from pipeline.nightly.history import LEDGER, PERIOD, History, State, Version
from pipeline.nightly.inputs import Inputs, Secrets, fetch_inputs
from pipeline.nightly.ledger import read_ledger
from pipeline.nightly.publishing import announce, commit
from pipeline.nightly.service import expiry_warning, service_loss
from pipeline.nightly.steady import Candidate, Order, revise
from pipeline.observer import Observer
from pipeline.results.folder import check_folder
from pipeline.results.summary import Summary

Reviser = Callable[[Order, Observer], Candidate]


@dataclass
class Outcome:
    """`message` says in one line what became of the feed. `summary` is that of the search, if there was one."""

    name: str
    status: Literal["published", "unchanged", "held", "failed"] = "failed"
    message: str = ""
    warnings: list[str] = field(default_factory=list)
    summary: Summary | None = None
    error: Exception | None = None


def revise_here(order: Order, observer: Observer) -> Candidate:
    with local_workers(order.entry.settings.search.cores) as workers:
        return revise(order, workers, observer)


def run_feed(
    entry: Entry, today: date, observer: Observer, secrets: Secrets, reviser: Reviser = revise_here
) -> Outcome:
    """A fault ends up in the outcome, beside the warning that the calendar ends, which matters most on such nights."""
    history, outcome = History(entry.home), Outcome(entry.name)
    try:
        check_folder(entry.home, [] if history.load().published else [entry.source])
        with history.locked() as state:
            before = state.announced
            commit(history, state)  # Ends what a killed run left half done.
            try:
                inputs = observer.stage("fetch", fetch_inputs, entry, history, state, secrets)
                outcome.summary = _update(entry, today, observer, reviser, inputs, state)
            except Exception as error:
                outcome.error, state = error, history.load()
            if state.published:
                warning = expiry_warning(state.published.last_date, today, entry.options.expiry_warning_days)
                outcome.warnings += [warning] if warning else []
            if outcome.error is None:
                observer.stage("announce", announce, entry, history, state)
                _describe(outcome, state, state.published_number != before)
    except Exception as error:
        outcome.error = error
    return outcome


def _update(
    entry: Entry, today: date, observer: Observer, reviser: Reviser, inputs: Inputs, state: State
) -> Summary | None:
    """Returns the search's summary, if there was a search."""
    history = History(entry.home)
    if inputs.digest == state.settled:
        return None
    state.settled = inputs.digest
    if state.published and inputs.digest == state.published.inputs:
        state.drop_held()
        commit(history, state)
        return None
    order = Order(entry, inputs, [read_ledger(history.folder(each) / LEDGER) for each in state.released()], today)
    candidate = reviser(order, observer)
    observer.stage("publish", _publish, order, candidate, state)
    return candidate.summary


def _publish(order: Order, candidate: Candidate, state: State) -> None:
    history, periods = History(order.entry.home), candidate.ledger.periods
    state.drop_held()
    if not state.published or candidate.output != state.published.output:
        state.last_number += 1
        version = Version(
            number=state.last_number,
            made=datetime.now(UTC).replace(microsecond=0),
            inputs=order.inputs.digest,
            received=order.inputs.received,
            output=candidate.output,
            moved=int((periods[-1].shifts != 0).sum()),
            retimed=candidate.retimed,
            last_date=max(candidate.ledger.calls_by_date, default=None),
            effective_from=periods[-1].since if len(periods) > 1 else None,
            held_for=_reason_to_hold(order, candidate, state),
        )
        kept = [name for name in candidate.files if version.held_for or not name.startswith(PERIOD)]
        history.add(version, {name: candidate.files[name] for name in kept})
        state.versions.append(version)
        state.published_number = state.published_number if version.held_for else version.number
    state.keep_newest(order.entry.options.keep_versions)
    commit(history, state)


def _reason_to_hold(order: Order, candidate: Candidate, state: State) -> str | None:
    options = order.entry.options
    if order.ledgers:
        old, new = order.ledgers[0].calls_by_date, candidate.ledger.calls_by_date
        if loss := service_loss(old, new, order.today, options.max_service_loss_percent):
            return loss
    if state.rolled_back:
        return "the feed was rolled back"
    return "hold is set" if options.hold else None


def _describe(outcome: Outcome, state: State, is_news: bool) -> None:
    if held := state.held:
        remedy = f"`syncbus approve {outcome.name}` publishes it"
        outcome.status, outcome.message = "held", f"version {held.number} is held: {held.held_for}; {remedy}"
    elif (version := state.published) and is_news:
        outcome.status, outcome.message = "published", f"version {version.number} is published: {version.in_words()}"
    else:
        why = "the new inputs give the same feed" if outcome.summary else "nothing changed"
        outcome.status, outcome.message = "unchanged", f"version {state.published_number} stays: {why}"
