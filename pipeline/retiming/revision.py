"""A revision: the shifts that a run stands by, and what they are worth."""

import time
from dataclasses import dataclass, field, replace

import numpy as np

from optimizer.search.workers import Workers
from pipeline.assignment.model import RiderModel
from pipeline.evaluation.evaluation import Evaluation, FreshRiders, Timetable
from pipeline.retiming.plan import LEAST_SECONDS, Anchor, Plan, plan_shifts
from pipeline.retiming.proposals import Proposal, propose, shifts_of
from pipeline.rules.constraints import Rulebook
from pipeline.settings import SearchSettings
from pipeline.stages import stage

MORE_SURPRISE_MINUTES = (0, 30, 100, 300)
"""For each search in turn: how much more a rider who arrives well behind their plan counts than the settings say."""
NO_MOVE = "the search found no move within the rules that is worth making"
NO_GAIN = "the best timetable found showed no clear gain for a fresh sample of riders and delays"
MORE_LATE = "each timetable found could leave more riders ten minutes behind their plan; --accept-late allows some"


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
    """Search until a plan does no harm to riders and delays that the search never saw, each time with more caution.

    It has to beat the source's times, or the `anchor`'s where there is one. Otherwise those stay.
    """
    fresh, standing = FreshRiders(model, search), anchor.shifts if anchor else rulebook.start
    ends, plan = time.monotonic() + (search.time_limit_seconds or 0), None
    for minutes in MORE_SURPRISE_MINUTES:
        left = search.time_limit_seconds and max(ends - time.monotonic(), LEAST_SECONDS)
        hurried = search.model_copy(update={"time_limit_seconds": left})
        plan = plan_shifts(model.more_cautious(minutes), rulebook, hurried, workers, anchor, plan)
        revision = choose_revision(fresh, rulebook, plan, search, standing)
        if revision.reason is None:
            return revision
        if revision.reason == NO_MOVE or plan.obstacle or plan.timed_out or not _is_risky(revision, search):
            break
    return _left_alone(fresh, rulebook, revision, standing)


@stage("evaluate")
def choose_revision(
    fresh: FreshRiders, rulebook: Rulebook, plan: Plan, search: SearchSettings, standing: np.ndarray
) -> Revision:
    """The plan's proposals, with a `reason` and their evaluation against the `standing` shifts if they must be refused.

    A scheduler who weights connections has chosen some riders over others, so that plan is kept either way.
    """
    model, is_published = fresh.model, not np.array_equal(standing, rulebook.start)
    if np.array_equal(plan.shifts, standing):
        return Revision(plan, standing, None, plan.obstacle or NO_MOVE)
    priced = plan if search.objective == "riders" else replace(plan, edit_prices=None)
    proposals = propose(model, rulebook, priced, plan.shifts, whole=is_published)
    shifts = shifts_of(proposals, plan.shifts)
    if np.array_equal(shifts, standing):
        return Revision(plan, standing, None, NO_MOVE)
    step = fresh.evaluate(Timetable(model, standing), Timetable(model, shifts))
    refused = Revision(plan, shifts, step, NO_GAIN)
    if step and not rulebook.has_weights and (not step.shows_gain or _is_risky(refused, search)):
        return replace(refused, reason=MORE_LATE if step.shows_gain else NO_GAIN)
    evaluation = fresh.evaluate(Timetable.unchanged(model), Timetable(model, shifts)) if standing.any() else step
    return Revision(plan, shifts, evaluation, None, proposals)


def _is_risky(revision: Revision, search: SearchSettings) -> bool:
    return revision.evaluation is not None and revision.evaluation.most_more_late > search.accept_late_percent / 100


@stage("evaluate")
def _left_alone(fresh: FreshRiders, rulebook: Rulebook, refused: Revision, standing: np.ndarray) -> Revision:
    model, is_published = fresh.model, not np.array_equal(standing, rulebook.start)
    evaluation = fresh.evaluate(Timetable.unchanged(model), Timetable(model, standing))
    proposals = propose(model, rulebook, refused.plan, standing, whole=True)
    return Revision(refused.plan, standing, evaluation, None if is_published else refused.reason, proposals)
