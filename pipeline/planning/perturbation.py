"""A perturbation. An assignment is blind to connections that riders would only use by quite another way.

So the agent's riders are routed on a timetable in which a few routes have moved as far as they can.
"""

from dataclasses import replace

import numpy as np

from optimizer.presolve.reduction import tightened
from optimizer.problem import Constraints
from pipeline.network.plan import Plan
from pipeline.planning.parameters import SEARCH


def perturbed(plan: Plan, constraints: Constraints, routes: np.ndarray, random: np.random.Generator) -> Plan:
    """`routes` has each trip's. Trips that the rules link to a perturbed route are taken along."""
    rules = constraints.rules
    lower, upper = tightened(constraints.lower, constraints.upper, rules)
    draws = random.random(routes.max() + 1)[routes]
    at_least = tightened(np.where(draws < SEARCH.perturbed_share, upper, lower), upper, rules)[0]
    at_most = tightened(lower, np.where(draws > 1 - SEARCH.perturbed_share, lower, upper), rules)[1]
    if random.random() < 0.5:  # Where the two meet, either may win.
        return Plan(np.minimum(np.maximum(plan.shifts, at_least), at_most))
    return Plan(np.maximum(np.minimum(plan.shifts, at_most), at_least))


def confined(constraints: Constraints, plan: Plan, seen: Plan, routes: np.ndarray) -> Constraints:
    """Only the routes that were perturbed may move. An agent's few riders would only spoil the rest."""
    free = np.isin(routes, routes[seen.shifts != plan.shifts])
    lower, upper = (np.where(free, bound, plan.shifts) for bound in (constraints.lower, constraints.upper))
    return replace(constraints, lower=lower, upper=upper)
