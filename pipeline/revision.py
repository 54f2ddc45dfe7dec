"""A revision: the shifts that a run stands by, and what they are worth."""

from dataclasses import dataclass

import numpy as np

from pipeline.assessment.assess import Assessment, Timetable, assess, assess_shifts
from pipeline.planning.plan import Plan
from pipeline.planning.surveys import has_weights
from pipeline.study import Study


@dataclass(frozen=True)
class Revision:
    """`shifts` are the plan's, unless `reason` says why no trip moves further than the rules require."""

    study: Study
    plan: Plan
    shifts: np.ndarray
    assessment: Assessment | None
    reason: str | None


def judge_plan(study: Study, plan: Plan, published: np.ndarray | None = None) -> Revision:
    """Keep the plan only if riders and delays that the search never saw gain by it.

    It has to beat the source's times, or the `published` shifts where there are any. A scheduler who weights
    connections has chosen some riders over others, so that plan is kept either way.
    """
    fallback = study.rulebook.start
    if published is not None and not np.array_equal(published, fallback):
        shifts = plan.shifts if _beats(study, plan.shifts, published) else published
        reason = None if shifts.any() else "the source's own times are now the best that were found"
        return Revision(study, plan, shifts, assess_shifts(study, shifts), reason)
    assessment = assess_shifts(study, plan.shifts)
    if np.array_equal(plan.shifts, fallback):
        reason = plan.obstacle or "the search found no move within the rules that is worth making"
        return Revision(study, plan, fallback, assessment, reason)
    if assessment is None or assessment.shows_gain or has_weights(study):
        return Revision(study, plan, plan.shifts, assessment, None)
    reason = "the best timetable found showed no clear gain for a fresh sample of riders and delays"
    return Revision(study, plan, fallback, assess_shifts(study, fallback), reason)


def _beats(study: Study, shifts: np.ndarray, published: np.ndarray) -> bool:
    if np.array_equal(shifts, published) or has_weights(study):
        return True
    step = assess(Timetable(study, published), Timetable(study, shifts))
    return step is not None and step.shows_gain
