"""One search of a feed's problem, by the solver that the settings ask for."""

from dataclasses import dataclass, replace

import numpy as np

from optimizer.problem import Problem
from optimizer.search.coalition import Coalition, SearchResult, run
from optimizer.search.strategy import Strategy
from optimizer.search.workers import Workers
from pipeline.errors import InputError
from pipeline.planning.parameters import SEARCH
from pipeline.planning.states import SearchState
from pipeline.settings import SearchSettings
from pipeline.threads import in_order

EXACT_SECONDS_A_ROUND = 12
MOST_EXACT_TRIPS = 2000


@dataclass(frozen=True)
class Allowance:
    """What one round of the search may spend. `number` counts the rounds from 0."""

    number: int
    work: int
    seconds: float | None
    counts_edits: bool = False


@dataclass(frozen=True)
class Proof:
    """What the exact solver showed, in the objective's own units."""

    optimum_proved: bool
    gain: int
    gain_bound: int


def solve_round(
    problems: list[Problem], states: list[SearchState], search: SearchSettings, allowance: Allowance, workers: Workers
) -> tuple[list[SearchResult], Proof | None]:
    """Each state's problem, by its own agents. The exact solver has only one state."""
    if search.solver == "exact":
        result, proof = _solve_exactly(problems[0], search, allowance)
        return [result], proof
    whole = strategy_for(search, allowance)

    def coalition(at: int) -> Coalition:
        agents = states[at].agents
        share = replace(whole, agents=agents, work=whole.work * agents // whole.agents, seed=whole.seed + (at << 32))
        return Coalition(problems[at], share, states[at].weights)

    return run(list(in_order(coalition, range(len(states)), search.cores)), workers), None


def strategy_for(search: SearchSettings, allowance: Allowance) -> Strategy:
    return Strategy(
        allowance.work,
        seed=search.seed * 1000 + allowance.number,
        agents=search.agents,
        exchanges=SEARCH.exchanges_a_round,
        time_limit_seconds=allowance.seconds,
        asynchronous=search.asynchronous,
        moves_stretches=allowance.counts_edits,
    )


def _solve_exactly(problem: Problem, search: SearchSettings, allowance: Allowance) -> tuple[SearchResult, Proof | None]:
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
    proof = Proof(exact.proved, unmoved - exact.cost, unmoved - exact.bound)
    timed_out = allowance.seconds is not None and not exact.proved
    return SearchResult(exact.x, exact.cost, history, timed_out=timed_out), proof
