"""The exact solver: CP-SAT improves small parts of a timetable, and then takes on the whole problem from there.

CP-SAT's own neighbourhoods free literals at random, and a trip cannot move until all of its literals are free. These
parts free whole trips.
"""

import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from optimizer.exact.proof import Effort, ExactResult, solve_whole
from optimizer.kernels.model import Landscape, lay_out
from optimizer.kernels.regions import grow_region
from optimizer.presolve.reduction import reduce
from optimizer.problem import Problem

SECONDS_A_PART = 0.4
FEWEST_TRIPS = 3

FIRST_SIZES = {"later": 60.0, "earlier": 60.0, "area": 8.0, "lines": 6.0}
"""The kinds of part. The first two let many trips go one minute one way; the others let a few go anywhere."""
PARTS_SHARE = 0.75
"""The most time that goes to the parts. On a small problem they soon stop gaining, and the proof gets the rest."""


def improve_by_parts(problem: Problem, effort: Effort) -> np.ndarray:
    """Goes on until the time is up, or parts that add up to several times the whole have all failed to gain."""
    landscape = lay_out(problem)
    random = np.random.default_rng(effort.seed)
    sizes = dict(FIRST_SIZES)
    x = problem.start
    cost = problem.objective.cost(problem.start)
    deadline = time.monotonic() + effort.seconds
    failures = 0
    with ThreadPoolExecutor(effort.threads) as threads:
        while failures < len(landscape.free) // 2 and (left := deadline - time.monotonic()) > 0:
            kinds = random.choice(list(sizes), effort.threads).tolist()
            parts = [_part(replace(problem, start=x), landscape, kind, int(sizes[kind]), random) for kind in kinds]
            results = threads.map(solve_whole, parts, [Effort(min(left, SECONDS_A_PART))] * len(parts))
            for kind, part, result in zip(kinds, parts, results, strict=True):
                quick = result.proved and result.seconds < SECONDS_A_PART / 3
                sizes[kind] = min(max(sizes[kind] * (1.1 if quick else 0.8), FEWEST_TRIPS), len(landscape.free))
                joined = np.where(result.x != part.start, result.x, x)
                failures = failures + 1
                if problem.constraints.allow(joined) and (joined_cost := problem.objective.cost(joined)) <= cost:
                    x, cost, failures = joined, joined_cost, failures * (joined_cost == cost)
    return x


def _part(problem: Problem, landscape: Landscape, kind: str, size: int, random: np.random.Generator) -> Problem:
    constraints, x = problem.constraints, problem.start
    trips = grow_region(landscape.model, int(random.choice(landscape.free)), size)
    if kind == "lines" and constraints.lines:
        line = constraints.lines[random.integers(len(constraints.lines))]
        trips = line[random.integers(max(len(line) - size, 0) + 1) :][:size]
    lower, upper = x.copy(), x.copy()
    lower[trips] = np.maximum(constraints.lower, {"later": x, "earlier": x - 1}.get(kind, constraints.lower))[trips]
    upper[trips] = np.minimum(constraints.upper, {"later": x + 1, "earlier": x}.get(kind, constraints.upper))[trips]
    return replace(problem, constraints=replace(constraints, lower=lower, upper=upper))


def solve_exactly(problem: Problem, effort: Effort) -> ExactResult:
    """The best timetable found in the time, never worse than the start, and a bound on the optimum."""
    reduction = reduce(problem)
    began = time.monotonic()
    x = improve_by_parts(reduction.problem, replace(effort, seconds=PARTS_SHARE * effort.seconds))
    spent = time.monotonic() - began
    result = solve_whole(replace(reduction.problem, start=x), replace(effort, seconds=effort.seconds - spent))
    return replace(result, x=result.x[reduction.variable_of], seconds=spent + result.seconds)
