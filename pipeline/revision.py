"""A revision: the shifts that a run stands by, and what they are worth."""

from dataclasses import dataclass

import numpy as np

from pipeline.assessment.assess import Assessment, assess_shifts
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


def judge_plan(study: Study, plan: Plan) -> Revision:
    """Keep the plan only if riders and delays that the search never saw gain by it.

    A scheduler who weights connections has chosen some riders over others, so that plan is kept either way.
    """
    assessment, fallback = assess_shifts(study, plan.shifts), study.rulebook.start
    if np.array_equal(plan.shifts, fallback):
        reason = plan.obstacle or "the search found no move within the rules that is worth making"
        return Revision(study, plan, fallback, assessment, reason)
    if assessment is None or assessment.shows_gain or has_weights(study):
        return Revision(study, plan, plan.shifts, assessment, None)
    reason = "the best timetable found showed no clear gain for a fresh sample of riders and delays"
    return Revision(study, plan, fallback, assess_shifts(study, fallback), reason)
