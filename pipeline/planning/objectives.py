"""The objective that the settings ask for, over an assignment of the riders."""

from optimizer.objectives.riders import riders_objective
from optimizer.objectives.synchronization import CLASSICAL_WINDOW_SECONDS, classical_objective, paper_objective
from optimizer.problem import Objective
from pipeline.assignment.assignment import Assignment
from pipeline.assignment.pricing import price_shifts
from pipeline.network.plan import Plan
from pipeline.planning.synchronizations import feed_connections
from pipeline.routing.router import Router
from pipeline.rules.constraints import Rulebook, as_constraints


def build_objective(
    kind: str, router: Router, rulebook: Rulebook, assignment: Assignment, around: Plan
) -> tuple[Objective, float]:
    """The objective near the shifts `around`, and how many of its units make a rider-minute of an average day.

    The classical objective has no minutes, so a rider within its window counts as one.
    """
    reach = rulebook.widest_shift
    if kind == "riders":
        return riders_objective(price_shifts(assignment, router, around, reach), around.shifts)
    margin = 120 * reach + CLASSICAL_WINDOW_SECONDS
    links, units_a_rider = feed_connections(router.network, assignment.transfers, margin)
    constraints = as_constraints(router.network, rulebook)
    if kind == "classical":
        return classical_objective(links, constraints), units_a_rider
    return paper_objective(links, constraints), 60 * units_a_rider
