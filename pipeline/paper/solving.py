"""Solving an instance of the paper's model, by the search or the exact solver that feeds use."""

from dataclasses import dataclass, replace

import numpy as np

from optimizer.objectives.synchronization import CLASSICAL_WINDOW_SECONDS, classical_objective, paper_objective
from optimizer.paper.instance import Instance
from optimizer.paper.model import connections_of, constraints_of, random_timetable
from optimizer.problem import Problem
from optimizer.search.strategy import Strategy
from pipeline.errors import InputError
from pipeline.retiming.solvers import Allowance, strategy_for
from pipeline.settings import SearchSettings

BASE_WORK, WORK_A_TRIP = 500_000_000, 1_000_000

TURN_WORK_A_PAIR = 2500
"""For each pair of trips. An agent soon exhausts a small instance's basin, and can only leave it at an exchange."""


@dataclass(frozen=True)
class Goal:
    """The classical window, or the paper's two objectives: in order, or as a sum if `worth_minutes` weighs them."""

    classical: bool = False
    worth_minutes: float | None = None
    window_minutes: float = CLASSICAL_WINDOW_SECONDS / 60


def goal_of(objective: str, worth_minutes: float | None, window_minutes: float | None) -> Goal:
    """The goal that the command line's flags ask for."""
    if objective == "classical" and worth_minutes is not None:
        raise InputError("--weight is for the paper's objective; the classical one takes --window")
    if objective != "classical" and window_minutes is not None:
        raise InputError("--window is for the classical objective; add --objective classical")
    if worth_minutes is not None and round(60 * worth_minutes) == 0:
        raise InputError("--weight must be above 0, or no synchronization is worth making")
    goal = Goal(objective == "classical", worth_minutes)
    return goal if window_minutes is None else replace(goal, window_minutes=window_minutes)


def problem_of(instance: Instance, goal: Goal, seed: int = 0) -> Problem:
    """It starts from a timetable with no planning."""
    constraints, links = constraints_of(instance), connections_of(instance)
    if goal.classical:
        try:
            objective = classical_objective(links, constraints, round(60 * goal.window_minutes))
        except MemoryError as error:
            raise InputError(f"{error}; split the horizon, or use the paper's objective") from None
    else:
        worth_seconds = None if goal.worth_minutes is None else round(60 * goal.worth_minutes)
        objective = paper_objective(links, constraints, worth_seconds)
    return Problem(constraints, objective, random_timetable(instance, np.random.default_rng(seed)))


def strategy_of(problem: Problem, search: SearchSettings) -> Strategy:
    """The work follows from the number of trips, whatever the goal."""
    work = round((BASE_WORK + WORK_A_TRIP * len(problem.start)) * search.effort)
    strategy = strategy_for(search, Allowance(0, work, search.time_limit_seconds))
    turn_work = TURN_WORK_A_PAIR * max(len(problem.start), 30) ** 2
    return replace(strategy, exchanges=max(strategy.exchanges, work // (strategy.agents * turn_work)))
