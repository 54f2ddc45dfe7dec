"""The objective that the settings ask for, over a survey of the riders."""

import numpy as np

from optimizer.objectives.riders import riders_objective
from optimizer.problem import Objective
from pipeline.demand.survey import Survey, as_waiting
from pipeline.study import Study


def build_objective(study: Study, survey: Survey, around: np.ndarray) -> tuple[Objective, float]:
    """The objective near the shifts `around`, and how many of its units make a rider-minute of an average day."""
    reach = int(max(study.rulebook.upper.max(initial=0), -study.rulebook.lower.min(initial=0)))
    return riders_objective(as_waiting(survey, study.demand.router), reach, around)
