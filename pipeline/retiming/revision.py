"""A revision: the shifts that a run stands by, and what they are worth."""

from dataclasses import dataclass

import numpy as np

from pipeline.assignment.model import RiderModel
from pipeline.evaluation.evaluation import Evaluation, Timetable, evaluate, evaluate_shifts
from pipeline.retiming.plan import Plan
from pipeline.rules.constraints import Rulebook
from pipeline.settings import SearchSettings
from pipeline.stages import stage


@dataclass(frozen=True)
class Revision:
    """`shifts` are the plan's, unless `reason` says why no trip moves further than the rules require."""

    plan: Plan
    shifts: np.ndarray
    evaluation: Evaluation | None
    reason: str | None


@stage("evaluate")
def choose_revision(
    model: RiderModel, rulebook: Rulebook, plan: Plan, search: SearchSettings, published: np.ndarray | None = None
) -> Revision:
    """Keep the plan only if riders and delays that the search never saw gain by it.

    It has to beat the source's times, or the `published` shifts where there are any. A scheduler who weights
    connections has chosen some riders over others, so that plan is kept either way.
    """
    fallback = rulebook.start
    if published is not None and not np.array_equal(published, fallback):
        shifts = plan.shifts if rulebook.has_weights or _beats(model, plan.shifts, published, search) else published
        reason = None if shifts.any() else "the source's own times are now the best that were found"
        return Revision(plan, shifts, evaluate_shifts(model, shifts, search), reason)
    evaluation = evaluate_shifts(model, plan.shifts, search)
    if np.array_equal(plan.shifts, fallback):
        reason = plan.obstacle or "the search found no move within the rules that is worth making"
        return Revision(plan, fallback, evaluation, reason)
    if evaluation is None or evaluation.shows_gain or rulebook.has_weights:
        return Revision(plan, plan.shifts, evaluation, None)
    reason = "the best timetable found showed no clear gain for a fresh sample of riders and delays"
    return Revision(plan, fallback, evaluate_shifts(model, fallback, search), reason)


def _beats(model: RiderModel, shifts: np.ndarray, published: np.ndarray, search: SearchSettings) -> bool:
    if np.array_equal(shifts, published):
        return True
    step = evaluate(Timetable(model, published), Timetable(model, shifts), search)
    return step is not None and step.shows_gain
