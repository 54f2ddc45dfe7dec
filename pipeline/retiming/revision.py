"""A revision: the shifts that a run stands by, and what they are worth."""

import time
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from optimizer.search.workers import Workers
from pipeline.assignment.model import RiderModel
from pipeline.evaluation.evaluation import Evaluation, FreshRiders, Timetable
from pipeline.retiming.caution import Caution
from pipeline.retiming.plan import LEAST_SECONDS, Anchor, Plan, plan_shifts
from pipeline.retiming.proposals import Proposal, propose, shifts_of
from pipeline.rules.constraints import Rulebook
from pipeline.settings import SearchSettings
from pipeline.stages import begun_early, present_watcher, stage

FEWEST_EXACT_SHARE = 0.001
"""Of the departures. With fewer exact ones, no gain would stand out from the noise of a sample of riders."""
NO_MOVE = "the search found no move within the rules that is worth making"
NO_GAIN = "the best timetable found showed no clear gain for a fresh sample of riders and delays"
GUESSED_DELAYS = "the gain that was found rests on assumed delays; give your own with --observed or --lateness"
MORE_LATE = "the gains that were found would leave more riders ten minutes behind their plan; see --accept-late"


@dataclass(frozen=True)
class Revision:
    """`shifts` are those of the `proposals`. `reason` says why no trip moves further than the rules require, if so."""

    plan: Plan
    shifts: np.ndarray
    evaluation: Evaluation | None
    reason: str | None
    proposals: list[Proposal] = field(default_factory=list)


def find_revision(
    model: RiderModel, rulebook: Rulebook, search: SearchSettings, workers: Workers, anchor: Anchor | None = None
) -> Revision:
    """Search until a plan does no harm to riders and delays that it never saw, with as much caution as it takes.

    It has to beat the source's times, or the `anchor`'s where there is one. Otherwise those stay.
    """
    fresh, standing = FreshRiders(model, search), anchor.shifts if anchor else rulebook.start
    if anchor is None and (obstacle := _held_by_frequencies(model, rulebook)):
        return _left_alone(fresh, rulebook, Revision(Plan(standing, obstacle), standing, None, obstacle), standing)
    ends, caution = time.monotonic() + (search.time_limit_seconds or 0), Caution(model.router.costs.surprise / 60)
    tried: list[Revision] = []
    risky: Plan | None = None
    while True:
        left = search.time_limit_seconds and max(ends - time.monotonic(), LEAST_SECONDS)
        hurried = search.model_copy(update={"time_limit_seconds": left})
        plan = plan_shifts(model.with_surprise(caution.minutes), rulebook, hurried, workers, anchor, risky)
        tried.append(revision := choose_revision(fresh, rulebook, plan, search, standing))
        excess = _excess_late_share(revision.evaluation, search) if revision.reason else 0
        risky = plan if excess > 0 else risky
        again = caution.try_again(_gain(revision), excess, too_slack=revision.reason == GUESSED_DELAYS)
        if plan.timed_out or search.objective != "riders" or not again:
            break
    if kept := [each for each in tried if each.reason is None]:
        return max(kept, key=_gain)
    reason = MORE_LATE if any(each.reason == MORE_LATE for each in tried) else revision.reason
    return _left_alone(fresh, rulebook, replace(revision, reason=reason), standing)


def _gain(revision: Revision) -> float:
    return revision.evaluation.gain.minutes_saved_a_journey if revision.evaluation else 0


@stage("evaluate")
def choose_revision(
    fresh: FreshRiders, rulebook: Rulebook, plan: Plan, search: SearchSettings, standing: np.ndarray
) -> Revision:
    """The plan's proposals, with a `reason` and their evaluation against the `standing` shifts if they must be refused.

    A scheduler who weights connections has chosen some riders over others, so that plan need not gain on average.
    """
    model, is_published = fresh.model, not np.array_equal(standing, rulebook.start)
    if np.array_equal(plan.shifts, standing):
        return Revision(plan, standing, None, plan.obstacle or NO_MOVE)
    before, must_pay = Timetable(model, standing), search.objective == "riders"
    with begun_early("evaluate", partial(fresh.outcome_before, before), search.cores):
        proposals = propose(model, rulebook, plan, plan.shifts, whole=is_published, must_pay=must_pay)
    shifts = shifts_of(proposals, plan.shifts)
    if np.array_equal(shifts, standing):
        return Revision(plan, standing, None, NO_MOVE)
    step = fresh.evaluate(before, Timetable(model, shifts))
    if step and not (step.shows_gain or rulebook.has_weights):
        return Revision(plan, shifts, step, NO_GAIN)
    if _excess_late_share(step, search) > 0:
        return Revision(plan, shifts, step, MORE_LATE)
    if step and step.leans_on_delays and not _takes_delays_as_known(model, rulebook, search):
        return Revision(plan, shifts, step, GUESSED_DELAYS)
    evaluation = fresh.evaluate(Timetable.unchanged(model), Timetable(model, shifts)) if standing.any() else step
    return Revision(plan, shifts, evaluation, None, proposals)


def _held_by_frequencies(model: RiderModel, rulebook: Rulebook) -> str | None:
    """Why a search is not worth making, unless the agency's counts or weights single out some connections."""
    own = model.network.own
    count, exact = len(own.vehicle_journeys), int(own.exact_journeys().sum())
    if not rulebook.movable.any() or exact >= FEWEST_EXACT_SHARE * count or rulebook.has_weights or model.counted:
        return None
    return (
        f"{count - exact:,} of {count:,} departures are given only as frequencies and cannot move; "
        "--expand-frequencies spells them out"
    )


def _takes_delays_as_known(model: RiderModel, rulebook: Rulebook, search: SearchSettings) -> bool:
    """Also where the mean rider's gain is not the measure, and for a user who accepts more risk."""
    known = {"lateness", "delays", "transfer_counts"} & set(model.observed)
    return bool(known or rulebook.has_weights or search.accept_late_percent)


def _excess_late_share(evaluation: Evaluation | None, search: SearchSettings) -> float:
    return evaluation.most_more_late - search.accept_late_percent / 100 if evaluation else 0


@stage("evaluate")
def _left_alone(fresh: FreshRiders, rulebook: Rulebook, refused: Revision, standing: np.ndarray) -> Revision:
    model, is_published = fresh.model, not np.array_equal(standing, rulebook.start)
    if refused.plan.obstacle and not standing.any():
        present_watcher().say(f"There is no search: {refused.plan.obstacle}.")
        fresh = replace(fresh, glance=True)
    evaluation = fresh.evaluate(Timetable.unchanged(model), Timetable(model, standing))
    proposals = propose(model, rulebook, refused.plan, standing, whole=True)
    return Revision(refused.plan, standing, evaluation, None if is_published else refused.reason, proposals)
