"""A descent with no annealing and no learning: the quick way to see what a slightly different problem allows."""

import numpy as np

from optimizer.kernels.model import lay_out
from optimizer.kernels.moves import load
from optimizer.kernels.state import blank_state
from optimizer.presolve.reduction import reduce
from optimizer.problem import Problem
from optimizer.search.cycle import Cycle
from optimizer.search.operators import INTENSIFIERS

LARGE_PROBLEM = 4000
"""A problem with more variables moves single departures only: there the other descents take ten times as long."""


def polished_cost(problem: Problem) -> int:
    return problem.objective.cost(polished(problem))


def polished(problem: Problem) -> np.ndarray:
    """The problem's start once each of a few descents has run over all of it."""
    reduction = reduce(problem)
    problem = reduction.problem
    landscape = lay_out(problem)
    state = blank_state(landscape.model, np.zeros(len(problem.constraints.budgets.limits)), 0)
    load(landscape.model, state, problem.start)
    cycle = Cycle(landscape, state, np.sort(landscape.free), problem.start, np.random.default_rng(0))
    names = ["one departure"] if len(problem.start) > LARGE_PROBLEM else ["one departure", "push", "exact re-timing"]
    for operator in INTENSIFIERS:
        if operator.name in names and len(landscape.free):
            operator.apply(cycle)
    return state.x[reduction.variable_of]
