"""The one search, run several times over for a question that no single problem states."""

import math
from dataclasses import dataclass, replace

import numpy as np

from optimizer.kernels.model import lay_out
from optimizer.kernels.moves import load
from optimizer.kernels.state import blank_state
from optimizer.problem import Problem
from optimizer.search.coalition import solve
from optimizer.search.cycle import Cycle
from optimizer.search.strategy import Strategy
from optimizer.search.workers import Workers

FULL_TEAM_SHARE = 0.25
"""A shorter run has fewer agents, since each must finish one cycle however little work it is given."""
DESCENTS = ("one departure", "exact re-timing", "least waiting")


@dataclass
class Search:
    """`strategy` is that of one whole search. `work` counts what all runs so far have really done."""

    strategy: Strategy
    workers: Workers | None = None
    work: int = 0
    runs: int = 0

    @property
    def spent(self) -> float:
        """In whole searches."""
        return self.work / max(self.strategy.work, 1)

    def run(self, problem: Problem, share: float = 1.0) -> np.ndarray:
        """Search with this share of the work, and with a seed that no earlier run had."""
        if share <= 0:
            return problem.start
        whole = self.strategy
        part = replace(
            whole,
            work=round(share * whole.work),
            seed=whole.seed + self.runs,
            agents=min(math.ceil(whole.agents * share / FULL_TEAM_SHARE), whole.agents),
            exchanges=math.ceil(share * whole.exchanges),
        )
        result = solve(problem, part, self.workers)
        self.work, self.runs = self.work + result.work, self.runs + 1
        return result.x

    def descend(self, problem: Problem) -> np.ndarray:
        """From the problem's start until no step gains, where a run would begin by annealing it."""
        landscape = lay_out(problem)
        state = blank_state(landscape.model, np.zeros(0), self.runs)
        load(landscape.model, state, problem.start)
        cycle = Cycle(landscape, state, np.sort(landscape.free), problem.start, np.random.default_rng(self.runs))
        counters = state.counters[0]
        before = 1
        while len(landscape.free) and counters["cost"] < before:
            before = int(counters["cost"])
            for operator in (each for each in self.strategy.intensifiers if each.name in DESCENTS):
                operator.apply(cycle)
        self.work += int(counters["work"])
        return state.x
