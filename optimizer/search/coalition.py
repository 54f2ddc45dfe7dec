"""The coalition: agents search side by side, and exchange solutions and weights at fixed counts of work.

Agents are heard one at a time and in turn, and each goes back to work at once. With more agents than processes, a
process then has another agent to run while the slowest finishes.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from optimizer.kernels.adoption import adopt
from optimizer.kernels.model import Landscape, lay_out
from optimizer.kernels.moves import FORBIDDEN, apply, load
from optimizer.kernels.state import blank_state
from optimizer.presolve.reduction import reduce
from optimizer.problem import Problem
from optimizer.search import learning
from optimizer.search.agent import Report, Turn, recruit, run_turn
from optimizer.search.strategy import Strategy
from optimizer.search.workers import InProcess, Workers

TERRITORY_STEP = 0.382
"""Territories move on by the golden section of the day at each exchange, so that no border comes back."""
PRICED_SHARE = 0.8
"""Budgets' prices fade over this share of the work. The rest is left to use up what they saved."""


@dataclass(frozen=True)
class OperatorRecord:
    """`weight` is the operator's share of its kind's weights at the end, over all agents."""

    name: str
    diversifies: bool
    uses: int
    successes: int
    weight: float


@dataclass(frozen=True)
class Result:
    """`history` holds the best cost at the start and after each exchange, with the seconds taken until then."""

    x: np.ndarray
    cost: int
    history: list[tuple[float, int]] = field(default_factory=list)
    operators: list[OperatorRecord] = field(default_factory=list)
    work: int = 0
    timed_out: bool = False


def solve(
    problem: Problem,
    strategy: Strategy,
    workers: Workers | None = None,
    progress: Callable[[float], None] | None = None,
) -> Result:
    """The best timetable found, never worse than the start. `progress` is told the share of the work done.

    The answer depends on the strategy alone, not on the workers, unless the time limit cuts in or the exchange is
    asynchronous.
    """
    deadline = time.time() + (math.inf if strategy.time_limit_seconds is None else strategy.time_limit_seconds)
    reduction = reduce(problem)
    coalition = Coalition(reduction.problem, strategy, deadline)
    if len(coalition.landscape.free) and coalition.has_work():
        with (workers or InProcess()).sharing(run_turn, coalition.landscape) as queue:
            for index in range(strategy.agents):
                queue.submit(index, coalition.next_turn(index))
            while queue.busy():
                index, report = queue.next_done(in_turn=not strategy.asynchronous)
                coalition.exchange(index, report)
                if coalition.has_work():
                    queue.submit(index, coalition.next_turn(index))
                if progress:
                    progress(coalition.share_done() if queue.busy() else 1.0)
    return Result(
        coalition.best[reduction.variable_of],
        coalition.best_cost,
        coalition.history,
        coalition.operator_records(),
        coalition.work,
        time.time() >= deadline,
    )


class Coalition:
    """What the agents share: the leading timetable, which is the best with budget prices, and the best without them."""

    def __init__(self, problem: Problem, strategy: Strategy, deadline: float) -> None:
        self.problem, self.strategy, self.deadline = problem, strategy, deadline
        self.began = time.monotonic()
        self.landscape: Landscape = lay_out(problem)
        self.best, self.best_cost = problem.start.copy(), problem.objective.cost(problem.start)
        self.resting_cost = problem.objective.cost(np.clip(0, problem.constraints.lower, problem.constraints.upper))
        self.leading = blank_state(self.landscape.model, np.zeros(len(problem.constraints.budgets.limits)), 0)
        load(self.landscape.model, self.leading, self.best)
        self.agents = recruit(self.landscape, strategy, self.best)
        self.news, self.stuck = [False] * strategy.agents, [False] * strategy.agents
        self.heard_weights: list[np.ndarray | None] = [None] * strategy.agents
        self.planned = max(strategy.work // strategy.round_work, 1) * strategy.round_work
        self.assigned, self.work = 0, 0
        self.uses, self.successes = np.zeros((2, len(strategy.operators)), np.int64)
        self.history = [(0.0, self.best_cost)]

    def has_work(self) -> bool:
        return self.assigned < self.planned and time.time() < self.deadline

    def share_done(self) -> float:
        return min(self.work / self.planned, 1.0)

    def next_turn(self, index: int) -> Turn:
        """Hand an agent the broadcasts that it has not heard yet, and its next task."""
        strategy, agent = self.strategy, self.agents[index]
        exchange = self.assigned // strategy.round_work
        self._set_budget_prices(exchange * strategy.round_work / self.planned)
        if (heard := self.heard_weights[index]) is not None:
            agent.weights = learning.imitate(agent.weights, heard, strategy.mimetism_rate)
        lead = self._lead_over(agent.best) if strategy.talk else 0
        if self.news[index]:
            agent.best, agent.mate, lead = self.leading.x.copy(), agent.best, 0
        elif strategy.talk and exchange > 0:
            # The coalition has stalled. Agents that share its timetable or are stuck strike out, and cross later.
            agent.restarts, agent.mate = index > 0 and (lead == 0 or self.stuck[index]), self.leading.x.copy()
        self.news[index], self.heard_weights[index] = False, None
        self.assigned += strategy.turn_work
        start = index / strategy.agents + TERRITORY_STEP * exchange
        territory = (start, start + 1 / strategy.agents) if strategy.talk else (0.0, 1.0)
        return Turn(agent, strategy, territory, self.leading.budget_prices.copy(), lead, self.deadline)

    def exchange(self, index: int, report: Report) -> None:
        """Join an agent's gains into the leading timetable. If that improves, broadcast it with the agent's weights."""
        model, before = self.landscape.model, self.leading.counters[0]["cost"]
        self.agents[index] = report.agent
        self.stuck[index] = not report.patches
        self.uses += report.uses
        self.successes += report.successes
        self.work += report.work
        self.assigned += report.work - self.strategy.turn_work
        apply(model, self.leading, *self._difference(report.agent.best), 0)
        if self.strategy.talk:
            self._merge(report)
            if self.leading.counters[0]["cost"] < before:
                self.news = [True] * len(self.agents)
                self.heard_weights = [report.agent.weights.copy()] * len(self.agents)
                self.heard_weights[index] = None
        cost = self.problem.objective.cost(self.leading.x)
        if cost < self.best_cost:
            self.best, self.best_cost = self.leading.x.copy(), cost
        self.history.append((time.monotonic() - self.began, self.best_cost))

    def operator_records(self) -> list[OperatorRecord]:
        weights = np.sum([agent.weights for agent in self.agents], axis=(0, 1))
        count = len(self.strategy.intensifiers)
        shares = np.append(weights[:count] / weights[:count].sum(), weights[count:] / weights[count:].sum())
        return [
            OperatorRecord(each.name, index >= count, int(self.uses[index]), int(self.successes[index]), shares[index])
            for index, each in enumerate(self.strategy.operators)
        ]

    def _merge(self, report: Report) -> None:
        for variables, values in report.patches:
            apply(self.landscape.model, self.leading, variables, values, 0)
        if not self.strategy.paper_operators_only:
            adopt(self.landscape.model, self.leading, report.agent.best)

    def _difference(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        variables = np.flatnonzero(x != self.leading.x).astype(np.int32)
        return variables, x[variables]

    def _lead_over(self, x: np.ndarray) -> int:
        """How much more than the leading timetable this one costs, budget prices included."""
        model, cost = self.landscape.model, self.leading.counters[0]["cost"]
        variables, values = self._difference(x)
        own_values = self.leading.x[variables]
        apply(model, self.leading, variables, values, FORBIDDEN)
        lead = int(self.leading.counters[0]["cost"] - cost)
        apply(model, self.leading, variables, own_values, FORBIDDEN)
        return lead

    def _set_budget_prices(self, progress: float) -> None:
        strength = self.strategy.budget_price_share * max(0.0, 1 - progress / PRICED_SHARE) ** 2
        self.leading.budget_prices[:] = (
            strength * max(self.resting_cost - self.best_cost, 0) * self.problem.constraints.budgets.shares
        )
