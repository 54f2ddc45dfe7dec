"""One search of a feed's problem, by the solver that the settings ask for."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from optimizer.problem import Problem
from optimizer.search.coalition import Result, solve
from optimizer.search.strategy import Strategy
from optimizer.search.workers import Workers
from pipeline.settings import SearchSettings

EXCHANGES_A_ROUND = 4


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
    strategy = Strategy(
        allowance.work,
        seed=search.seed * 1000 + allowance.number,
        agents=search.agents,
        exchanges=EXCHANGES_A_ROUND,
        time_limit_seconds=allowance.seconds,
        asynchronous=search.asynchronous,
    )
    return solve(problem, strategy, workers, progress), {}
