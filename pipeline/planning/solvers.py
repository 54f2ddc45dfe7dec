"""One search of a feed's problem, by the solver that the settings ask for."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from optimizer.problem import Problem
from optimizer.search.coalition import Result, solve
from optimizer.search.strategy import Strategy
from optimizer.search.workers import Workers
from pipeline.errors import InputError
from pipeline.settings import SearchSettings

EXCHANGES_A_ROUND = 4
EXACT_SECONDS_A_ROUND = 20
MOST_EXACT_TRIPS = 2000


@dataclass(frozen=True)
class Allowance:
    """What one round of the search may spend. `number` counts the rounds from 0."""

    number: int
    work: int
    seconds: float | None


def solve_round(
    problem: Problem, search: SearchSettings, allowance: Allowance, workers: Workers, progress: Callable[[float], None]
) -> tuple[Result, dict[str, Any]]:
    """The result, and what the summary should say of how it was found."""
    if search.solver == "exact":
        result, notes = _solve_exactly(problem, search, allowance)
        progress(1.0)
    else:
        result, notes = solve(problem, strategy_for(search, allowance), workers, progress), {}
    if search.objective != "riders":
        notes["objective_gain_unit"] = "synchronized riders a journey"
    if reward_seconds := problem.objective.synchronizations.reward_seconds:
        # In lexicographic order one synchronized rider outweighs years of waiting. Let it read as one minute.
        result = replace(result, history=[(seconds, 60 * cost // reward_seconds) for seconds, cost in result.history])
    return result, notes


def strategy_for(search: SearchSettings, allowance: Allowance) -> Strategy:
    return Strategy(
        allowance.work,
        seed=search.seed * 1000 + allowance.number,
        agents=search.agents,
        exchanges=EXCHANGES_A_ROUND,
        time_limit_seconds=allowance.seconds,
        asynchronous=search.asynchronous,
    )


def _solve_exactly(problem: Problem, search: SearchSettings, allowance: Allowance) -> tuple[Result, dict[str, Any]]:
    from optimizer.exact.proof import Effort
    from optimizer.exact.solver import solve_exactly

    constraints, objective = problem.constraints, problem.objective
    if (movable := np.count_nonzero(constraints.lower < constraints.upper)) > MOST_EXACT_TRIPS:
        raise InputError(
            f"the exact solver is for small feeds, and this one has {movable:,} trips that may move "
            f"(at most {MOST_EXACT_TRIPS:,}); use the coalition, or freeze some routes"
        )
    seconds = allowance.seconds or EXACT_SECONDS_A_ROUND * search.effort**0.5
    exact = solve_exactly(problem, Effort(seconds, search.cores, search.seed))
    history = [(0.0, objective.cost(problem.start)), (exact.seconds, exact.cost)]
    unmoved = objective.cost(np.clip(0, constraints.lower, constraints.upper))
    proof = {"optimum_proved": exact.proved, "gain": unmoved - exact.cost, "gain_bound": unmoved - exact.bound}
    timed_out = allowance.seconds is not None and not exact.proved
    return Result(exact.x, exact.cost, history, timed_out=timed_out), {"exact": proof}
