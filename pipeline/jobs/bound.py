"""The stages of a run that decisions bind: a baseline that keeps them, and a feed with only what was taken."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np

from optimizer.scratch import scratch_folder
from pipeline.decisions.binding import bind, find_decided
from pipeline.decisions.decided import Answers, Decided, decisions_of, hold_rulings, still_open
from pipeline.decisions.undecided import Undecided
from pipeline.errors import Flaws
from pipeline.export.folder import SUMMARY
from pipeline.export.summary import Summary
from pipeline.jobs.baseline import Baseline
from pipeline.jobs.delivery import deliver
from pipeline.network.plan import Plan
from pipeline.planning.hold_terms import HoldTerms
from pipeline.planning.revision import Revision, revision_of
from pipeline.rules.holdable import Holdable
from pipeline.settings import Settings

TO_CHOOSE_FROM = ("report.html", "proposals.csv", "changes.xlsx")
"""The files that show new proposals even where the feed holds only what was taken."""
NOTHING_TAKEN = "decisions.only_taken is set, and no new times are taken"


def with_decisions(baseline: Baseline, answers: Answers, settings: Settings, undecided: Undecided = ()) -> Baseline:
    """`undecided` are the proposals of the last plan. A workbook has its own."""
    network, holdable = baseline.network, holdable_of(baseline, settings)
    decisions, flaws, unanswered = decisions_of(answers, network)
    if settings.decisions.file and not decisions:
        flaws.note("no_decisions", "the decisions file holds no decision", [settings.decisions.file.name])
    drags = not settings.decisions.only_taken
    rulebook, rulings = bind(network, baseline.rulebook, find_decided(network, decisions), drags)
    rulings += hold_rulings(decisions, holdable)
    earlier = still_open(unanswered or undecided, rulings, holdable)
    baseline = replace(baseline, rulebook=rulebook, decided=Decided(rulings, baseline.rulebook, flaws, earlier))
    return without_withdrawn(baseline, settings, hold_terms(baseline, settings))


def without_withdrawn(baseline: Baseline, settings: Settings, terms: HoldTerms) -> Baseline:
    """Without the holds that Syncbus once wrote to the feed and these terms withdraw, so that no new time needs one."""
    model = baseline.model
    practice = holdable_of(baseline, settings).practice_after(terms.taken, (*terms.left, *terms.rejected))
    if len(practice) == len(model.router.practice):
        return baseline
    gone = np.setdiff1d(model.router.practice, practice)["departure_call"]
    flaws = Flaws(model.flaws)
    message = "holds that Syncbus wrote to transfers.txt are withdrawn or changed; no figure counts what they saved"
    flaws.note(
        "withdrawn_hold", message, model.network.trips.trip_id.iloc[model.network.of_calls("trip", gone)], "trip "
    )
    return replace(baseline, model=replace(model, flaws=flaws, router=replace(model.router, practice=practice)))


def holdable_of(baseline: Baseline, settings: Settings) -> Holdable:
    router = baseline.model.router
    return Holdable(router.network, router.walks, baseline.rulebook, settings.holds, router.practice)


def hold_terms(baseline: Baseline, settings: Settings) -> HoldTerms:
    return baseline.decided.hold_terms(settings.holds) if baseline.decided else HoldTerms(settings.holds)


def earlier_shifts(baseline: Baseline) -> list[np.ndarray]:
    return list(baseline.decided.earlier.shifts.values()) if baseline.decided else []


def revision_to_write(baseline: Baseline, found: Revision, settings: Settings) -> Revision:
    """What the search `found`, unless the feed is to hold only what was taken."""
    if not settings.decisions.only_taken:
        return found
    model, rulebook = baseline.model, baseline.rulebook
    plan = Plan(rulebook.start)
    terms = replace(hold_terms(baseline, settings), closed=True)
    taken = revision_of(model, rulebook, settings.search, plan, terms, listed=True)
    return replace(taken, record=found.record, reason=NOTHING_TAKEN if plan.keeps_times else None)


def deliver_with_waiting(
    baseline: Baseline, revision: Revision, found: Revision, settings: Settings, folder: Path
) -> Summary:
    """Deliver the `revision`. Where the search `found` another, that one is in the files to choose from."""
    summary = deliver(baseline, revision, settings, folder)
    if found is revision:
        return summary
    with scratch_folder() as scratch:
        whole = deliver(baseline, found, settings, scratch)
        for path in scratch.iterdir():
            if path.name in TO_CHOOSE_FROM:
                shutil.copyfile(path, folder / path.name)
    if summary.decisions and whole.decisions:
        summary.decisions.taken = whole.decisions.taken
        summary.decisions.new = whole.decisions.new
        summary.decisions.names = whole.decisions.names
        summary.write(folder / SUMMARY)
    return summary
