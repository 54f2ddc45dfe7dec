"""The coalition: agents search side by side, and exchange solutions and weights at fixed counts of work.

Agents are heard one at a time and in turn, and each goes back to work at once. With more agents than processes, a
process then has another agent to run while the slowest finishes.
"""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from optimizer.kernels.adoption import adopt
from optimizer.kernels.model import Landscape, lay_out
from optimizer.kernels.moves import FORBIDDEN, apply, load
from optimizer.kernels.state import blank_state
from optimizer.presolve.reduction import reduce
from optimizer.problem import Problem
from optimizer.search import learning
from optimizer.search.agent import AgentReport, Turn, recruit, run_turn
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
class SearchResult:
    """`history` holds the best cost at the start and after each exchange, with the seconds taken until then.

    `weights` are what each agent has learned, for the next search.
    """

    x: np.ndarray
    cost: int
    history: list[tuple[float, int]] = field(default_factory=list)
    operators: list[OperatorRecord] = field(default_factory=list)
    work: int = 0
    timed_out: bool = False
    weights: list[np.ndarray] = field(default_factory=list)


def solve(
    problem: Problem,
    strategy: Strategy,
    workers: Workers | None = None,
    progress: Callable[[float], None] | None = None,
) -> SearchResult:
    """The best timetable found, never worse than the start. `progress` is told the share of the work done.

    The answer depends on the strategy alone, not on the workers, unless the time limit cuts in or the exchange is
    asynchronous.
    """
    return run([Coalition(problem, strategy)], workers, progress)[0]


def run(
    coalitions: Sequence["Coalition"], workers: Workers | None = None, progress: Callable[[float], None] | None = None
) -> list[SearchResult]:
    """As `solve`, for several coalitions that share the workers. Each has a problem of its own."""
    seats = [
        (number, index)
        for number, each in enumerate(coalitions)
        for index in range(len(each.agents))
        if len(each.landscape.free) and each.has_work()
    ]
    if not seats:
        return [each.result() for each in coalitions]
    in_turn = not any(each.strategy.asynchronous for each in coalitions)
    with (workers or InProcess()).sharing(_run_turn, [each.landscape for each in coalitions]) as queue:
        for seat, (number, index) in enumerate(seats):
            queue.submit(seat, (number, coalitions[number].next_turn(index)))
        while queue.busy():
            seat, report = queue.next_done(in_turn)
            number, index = seats[seat]
            coalitions[number].exchange(index, report)
            if coalitions[number].has_work():
                queue.submit(seat, (number, coalitions[number].next_turn(index)))
            if progress:
                progress(min(each.share_done() for each in coalitions) if queue.busy() else 1.0)
    return [each.result() for each in coalitions]


def _run_turn(landscapes: list[Landscape], task: tuple[int, Turn]) -> AgentReport:
    return run_turn(landscapes[task[0]], task[1])


class Coalition:
    """What the agents share: the leading timetable, which is the best with budget prices, and the best without them.

    Agents that have searched before bring their `weights`.
    """

    def __init__(self, problem: Problem, strategy: Strategy, weights: Sequence[np.ndarray] = ()) -> None:
        self.strategy = strategy
        self.deadline = time.time() + (math.inf if strategy.time_limit_seconds is None else strategy.time_limit_seconds)
        self.reduction = reduce(problem)
        self.problem = problem = self.reduction.problem
        self.began = time.monotonic()
        self.landscape: Landscape = lay_out(problem)
        self.best = problem.start.copy()
        self.best_cost = problem.objective.cost(problem.start)
        self.resting_cost = problem.objective.cost(np.clip(0, problem.constraints.lower, problem.constraints.upper))
        self.leading = blank_state(self.landscape.model, np.zeros(len(problem.constraints.budgets.limits)), 0)
        load(self.landscape.model, self.leading, self.best)
        self.agents = recruit(self.landscape, strategy, self.best, weights)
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
        strategy = self.strategy
        agent = self.agents[index]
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

    def exchange(self, index: int, report: AgentReport) -> None:
        """Join an agent's gains into the leading timetable. If that improves, broadcast it with the agent's weights."""
        model = self.landscape.model
        before = self.leading.counters[0]["cost"]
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

    def result(self) -> SearchResult:
        return SearchResult(
            self.best[self.reduction.variable_of],
            self.best_cost,
            self.history,
            self._operator_records(),
            self.work,
            time.time() >= self.deadline,
            [agent.weights for agent in self.agents],
        )

    def _operator_records(self) -> list[OperatorRecord]:
        weights = np.sum([agent.weights for agent in self.agents], axis=(0, 1))
        count = len(self.strategy.intensifiers)
        shares = np.append(weights[:count] / weights[:count].sum(), weights[count:] / weights[count:].sum())
        return [
            OperatorRecord(each.name, index >= count, int(self.uses[index]), int(self.successes[index]), shares[index])
            for index, each in enumerate(self.strategy.operators)
        ]

    def _merge(self, report: AgentReport) -> None:
        for variables, values in report.patches:
            apply(self.landscape.model, self.leading, variables, values, 0)
        if not self.strategy.paper_operators_only:
            adopt(self.landscape.model, self.leading, report.agent.best)

    def _difference(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        variables = np.flatnonzero(x != self.leading.x).astype(np.int32)
        return variables, x[variables]

    def _lead_over(self, x: np.ndarray) -> int:
        """How much more than the leading timetable this one costs, budget prices included."""
        model = self.landscape.model
        cost = self.leading.counters[0]["cost"]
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
