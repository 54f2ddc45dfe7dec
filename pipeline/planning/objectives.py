"""The objective that the settings ask for, over a survey of the riders."""

import numpy as np

from optimizer.objectives.riders import riders_objective
from optimizer.objectives.synchronization import CLASSICAL_WINDOW_SECONDS, classical_objective, paper_objective
from optimizer.problem import Objective
from pipeline.demand.survey import Survey, as_waiting
from pipeline.planning.connections import feed_connections
from pipeline.rules.constraints import as_constraints
from pipeline.study import Study


def build_objective(study: Study, survey: Survey, around: np.ndarray) -> tuple[Objective, float]:
    """The objective near the shifts `around`, and how many of its units make a rider-minute of an average day.

    The classical objective has no minutes, so a rider within its window counts as one.
    """
    reach = int(max(study.rulebook.upper.max(initial=0), -study.rulebook.lower.min(initial=0)))
    if study.settings.search.objective == "riders":
        return riders_objective(as_waiting(survey, study.demand.router), reach, around)
    links, units_a_rider = feed_connections(study.network, survey.transfers, 120 * reach + CLASSICAL_WINDOW_SECONDS)
    constraints = as_constraints(study.network, study.rulebook)
    if study.settings.search.objective == "classical":
        return classical_objective(links, constraints), units_a_rider
    return paper_objective(links, constraints), 60 * units_a_rider
