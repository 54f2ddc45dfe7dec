"""A revision: the shifts that a run stands by, and what they are worth."""

from dataclasses import dataclass

import numpy as np

from pipeline.assessment.assess import Assessment, assess_shifts
from pipeline.planning.plan import Plan
from pipeline.study import Study


@dataclass(frozen=True)
class Revision:
    """`shifts` are the plan's, unless `reason` says why the timetable is left alone."""

    study: Study
    plan: Plan
    shifts: np.ndarray
    assessment: Assessment | None
    reason: str | None


def judge_plan(study: Study, plan: Plan) -> Revision:
    """Keep the plan only if riders and delays that the search never saw gain by it."""
    assessment, fallback = assess_shifts(study, plan.shifts), study.rulebook.start
    if np.array_equal(plan.shifts, fallback):
        reason = plan.obstacle or "the search found no move within the rules that is worth making"
        return Revision(study, plan, fallback, assessment, reason)
    if assessment is None or assessment.shows_gain:
        return Revision(study, plan, plan.shifts, assessment, None)
    reason = "the best timetable found showed no clear gain for a fresh sample of riders and delays"
    return Revision(study, plan, fallback, assess_shifts(study, fallback), reason)
