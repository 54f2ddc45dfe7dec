"""Solving an instance of the paper's model with the solvers that feeds use, and the result in plain words."""

import math
from dataclasses import dataclass, replace

import numpy as np

from optimizer.objectives.synchronization import CLASSICAL_WINDOW_SECONDS, classical_objective, paper_objective
from optimizer.paper.instance import Instance
from optimizer.paper.model import connections_of, constraints_of, measure, random_timetable
from optimizer.paper.searching import Search
from optimizer.problem import Problem
from optimizer.search.strategy import Strategy
from optimizer.search.workers import Workers
from pipeline.errors import InputError
from pipeline.planning.solvers import Allowance, strategy_for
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
    constraints = constraints_of(instance)
    links = connections_of(instance)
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


@dataclass(frozen=True)
class Case:
    """An instance, and how to search it. One from a file has no `type`."""

    instance: Instance
    name: str
    type: str | None
    seed: int
    settings: SearchSettings
    workers: Workers | None = None

    def problem(self, goal: Goal) -> Problem:
        return problem_of(self.instance, goal, self.seed)

    def search(self) -> Search:
        return Search(strategy_of(self.problem(Goal()), self.settings), self.workers)

    def solve(self, goal: Goal) -> np.ndarray:
        return self.search().run(self.problem(goal))


def minutes_and_seconds(minutes: float) -> str:
    return "none" if math.isnan(minutes) else "{}:{:02}".format(*divmod(round(60 * minutes), 60))


def departure_lines(instance: Instance, x: np.ndarray) -> list[str]:
    width = max(len(line.name) for line in instance.lines)
    digits = len(str(instance.horizon_minutes))
    rows = [
        f"  {line.name:<{width}}:  " + " ".join(f"{minute:>{digits}}" for minute in x[buses])
        for line, buses in zip(instance.lines, instance.departures(), strict=True)
    ]
    return ["Departures of each line, in minutes from the start of the horizon", *rows]


def departures_text(instance: Instance, x: np.ndarray) -> str:
    """For one cell of a table."""
    lines = zip(instance.lines, instance.departures(), strict=True)
    return "; ".join(f"{line.name}: {' '.join(map(str, x[buses]))}" for line, buses in lines)


def figure_lines(instance: Instance, x: np.ndarray) -> list[str]:
    figures = measure(instance, x)
    return [
        f"Synchronized riders:      {count(figures.synchronized)} of {count(figures.riders)}",
        f"Their waiting:            {count(figures.synchronized_minutes)} min",
        f"Their mean wait:          {minutes_and_seconds(figures.mean_wait_minutes)} (min:s)",
        f"Mean wait of all riders:  {minutes_and_seconds(figures.mean_wait_of_all_minutes)}, "
        f"without the {count(figures.riders - figures.carried)} who have no bus left",
    ]


def proof_line(goal: Goal, cost: int, bound: int, reward_seconds: int, riders_a_unit: float) -> str:
    """What the exact solver's bound says, in riders and minutes."""
    if bound >= cost:
        return "The optimum is proved."
    if goal.classical or goal.worth_minutes is not None:
        unit, name = (1, "riders within the window") if goal.classical else (60, "rider-minutes of weighted sum")
        has, best = (count(-each * riders_a_unit / unit) for each in (cost, bound))
        return f"The optimum is not proved: this timetable has {has} {name}, and none has more than {best}."
    (found, _), (most, waiting_seconds) = divmod(cost, reward_seconds), divmod(bound, reward_seconds)
    if most < found:
        return f"The optimum is not proved: no timetable synchronizes more than {count(-most * riders_a_unit)} riders."
    least = count(waiting_seconds * riders_a_unit / 60)
    return f"No timetable synchronizes more riders. The least waiting is not proved: it is at least {least} min."


def count(number: float) -> str:
    return f"{abs(number):,.2f}".rstrip("0").removesuffix(".")
