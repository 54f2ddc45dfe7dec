"""The exact solver: CP-SAT finds a good timetable part by part, and then takes on the whole problem from there."""

import time
from dataclasses import replace

from optimizer.exact.parts import improve_by_parts
from optimizer.exact.proof import Effort, ExactResult, solve_whole
from optimizer.problem import Problem
from optimizer.reduction import reduce

PARTS_SHARE = 0.75
"""The most time that goes to the parts. On a small problem they soon stop gaining, and the proof gets the rest."""


def solve_exactly(problem: Problem, effort: Effort) -> ExactResult:
    """The best timetable found in the time, never worse than the start, and a bound on the optimum."""
    reduction, began = reduce(problem), time.monotonic()
    x = improve_by_parts(reduction.problem, replace(effort, seconds=PARTS_SHARE * effort.seconds))
    spent = time.monotonic() - began
    result = solve_whole(replace(reduction.problem, start=x), replace(effort, seconds=effort.seconds - spent))
    return replace(result, x=result.x[reduction.variable_of], seconds=spent + result.seconds)
