"""One agent's behaviour between two exchanges (the paper's Algorithm 3)."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from optimizer.kernels.adoption import adopt
from optimizer.kernels.model import Landscape
from optimizer.kernels.moves import FORBIDDEN, apply, load
from optimizer.kernels.regions import grow_region
from optimizer.kernels.state import State, blank_state
from optimizer.search import learning
from optimizer.search.cycle import CALL_WORK, Cycle
from optimizer.search.strategy import WORK_A_SECOND, Strategy

ANNEALING_SHARE = 0.04
"""One annealing spends on each of its trips this share of what the whole search has for a trip."""

OPENING_SHARE, LEAST_ANNEALING, LEAST_DESCENT = 0.85, 1 / 8, 1 / 16
"""Of a turn's work. An annealing leaves some for the descents, and a late step still gets enough to be of use."""
SMALL_PROBLEM = 600
"""Up to this many movable trips, an agent that opens the search or starts afresh takes on all of them."""

Patch = tuple[np.ndarray, np.ndarray]
"""Variables and their new values."""


@dataclass
class Agent:
    """All that an agent remembers. It travels to whichever process runs its next turn.

    `opener` is the operator of its very first cycle. An agent that `restarts` keeps the next outcome, good or bad.
    """

    best: np.ndarray
    mate: np.ndarray
    weights: np.ndarray
    random: np.random.Generator
    opener: int | None = None
    restarts: bool = False
    pace: learning.Pace = field(default_factory=learning.Pace)


@dataclass(frozen=True)
class Turn:
    """An agent's task up to the next exchange.

    `territory` is where, as a range of shares of the day, it looks for regions. `lead` is how far the coalition's
    best is ahead of the agent's own. `deadline` is on the wall clock, which all processes share.
    """

    agent: Agent
    strategy: Strategy
    territory: tuple[float, float]
    budget_prices: np.ndarray
    lead: int
    deadline: float

    def work_left(self, state: State) -> float:
        return min(self.strategy.turn_work - state.counters[0]["work"], WORK_A_SECOND * (self.deadline - time.time()))


@dataclass
class AgentReport:
    """What an agent brings to an exchange: its gains as patches, and each operator's uses and successes."""

    agent: Agent
    uses: np.ndarray
    successes: np.ndarray
    patches: list[Patch] = field(default_factory=list)
    work: int = 0


def recruit(landscape: Landscape, strategy: Strategy, start: np.ndarray, learned: Sequence[np.ndarray]) -> list[Agent]:
    """The agents at the start of a search. They keep the weights that they have `learned`, if any."""
    biases = _biases(landscape, strategy)
    openers = _openers(landscape, strategy)
    weights = learning.initial_weights(len(strategy.intensifiers), len(strategy.diversifiers), strategy.initial_weight)
    return [
        Agent(
            start.copy(),
            start.copy(),
            learned[index].copy() if len(learned) else weights * biases,
            np.random.default_rng([strategy.seed, index]),
            openers[index % len(openers)] if openers else None,
        )
        for index in range(strategy.agents)
    ]


def _biases(landscape: Landscape, strategy: Strategy) -> np.ndarray:
    return np.array([each.bias if len(landscape.model.connections) else 1.0 for each in strategy.operators])


def _openers(landscape: Landscape, strategy: Strategy) -> list[int]:
    biases = _biases(landscape, strategy)
    return [index for index, each in enumerate(strategy.operators) if each.opener and biases[index] >= 1][::-1]


def run_turn(landscape: Landscape, turn: Turn) -> AgentReport:
    agent, strategy = turn.agent, turn.strategy
    state = blank_state(landscape.model, turn.budget_prices, int(agent.random.integers(2**63)))
    load(landscape.model, state, agent.best)
    counters = state.counters[0]
    best_cost = 0
    report = AgentReport(agent, *np.zeros((2, agent.weights.shape[1]), np.int64))
    while turn.work_left(state) > 0:
        work_before = counters["work"]
        cycle, diversifier = _diversify(landscape, state, turn)
        experiences = [(learning.LOCAL_OPTIMUM, diversifier), *_intensify(cycle, turn)]
        if not agent.restarts:
            _keep_the_better(cycle, turn, best_cost)
        operators = sorted({operator for _, operator in experiences})
        report.uses[operators] += 1
        leads = counters["cost"] < -turn.lead
        merit = agent.pace.merit(max(best_cost - counters["cost"], 0), counters["work"] - work_before)
        if counters["cost"] < best_cost:
            reward = strategy.coalition_reward if leads else strategy.own_reward
            learning.reinforce(agent.weights, experiences, merit * reward)
            report.successes[operators] += 1
            changed = np.flatnonzero(state.x != agent.best).astype(np.int32)
            report.patches.append((changed, state.x[changed]))
        agent.best, best_cost, agent.opener, agent.restarts = state.x.copy(), counters["cost"], None, False
        if leads and strategy.asynchronous:
            break
    report.work = int(counters["work"])
    return report


def _diversify(landscape: Landscape, state: State, turn: Turn) -> tuple[Cycle, int]:
    agent, strategy = turn.agent, turn.strategy
    chosen, share = agent.opener, 1.0
    if agent.restarts and (openers := _openers(landscape, strategy)):
        chosen = openers[0]
        share = ANNEALING_SHARE
    elif chosen is None:
        chosen = learning.choose(agent.weights[learning.LOCAL_OPTIMUM], agent.random.random())
        share = ANNEALING_SHARE
    operator = strategy.operators[chosen]
    region = np.sort(_pick_region(landscape, turn, operator.largest_region))
    most_work = max(OPENING_SHARE * turn.work_left(state), strategy.turn_work * LEAST_ANNEALING)
    cycle = Cycle(
        landscape, state, region, agent.mate, agent.random, share * strategy.work / len(landscape.free), most_work
    )
    operator.apply(cycle)
    state.counters[0]["work"] += 2 * CALL_WORK
    return cycle, chosen


def _pick_region(landscape: Landscape, turn: Turn, largest: int) -> np.ndarray:
    agent, free = turn.agent, landscape.free
    size = int(largest * agent.random.uniform(0.3, 1))
    if size >= len(free) or (len(free) <= SMALL_PROBLEM and (agent.restarts or agent.opener is not None)):
        return free
    if agent.opener is not None:
        start, end = (int(share * len(free)) for share in turn.territory)
        return free[np.arange(start, max(end, start + 1)) % len(free)]
    return grow_region(landscape.model, int(free[int(agent.random.uniform(*turn.territory) % 1 * len(free))]), size)


def _intensify(cycle: Cycle, turn: Turn) -> list[learning.Experience]:
    """Apply intensifiers until none gains or the turn is over, but at least one. Returns the choices that did gain."""
    intensifiers = turn.strategy.intensifiers
    counters = cycle.state.counters[0]
    untried = np.ones(len(intensifiers))
    condition, gainful = learning.AFTER_DIVERSIFIER, []
    while untried.any() and (condition == learning.AFTER_DIVERSIFIER or turn.work_left(cycle.state) > 0):
        chosen = learning.choose(turn.agent.weights[condition, : len(intensifiers)] * untried, cycle.random.random())
        cost = counters["cost"]
        if len(cycle.landscape.free) > SMALL_PROBLEM:  # One descent could take many times as long as the turn.
            cycle.descent_work = float(max(turn.work_left(cycle.state), turn.strategy.turn_work * LEAST_DESCENT))
        intensifiers[chosen].apply(cycle)
        counters["work"] += CALL_WORK
        if counters["cost"] < cost:
            gainful.append((condition, chosen))
            untried[:] = 1
        untried[chosen], condition = 0, chosen + 1
    return gainful


def _keep_the_better(cycle: Cycle, turn: Turn, best_cost: int) -> None:
    """Go on from the cycle's outcome or the agent's best, whichever is better, with the good parts of the other."""
    agent, model, state, other = turn.agent, cycle.landscape.model, cycle.state, turn.agent.best
    if state.counters[0]["cost"] > best_cost:
        other = state.x.copy()
        changed = np.flatnonzero(state.x != agent.best).astype(np.int32)
        agent.mate[cycle.region] = other[cycle.region]
        apply(model, state, changed, agent.best[changed], FORBIDDEN)
    if not turn.strategy.paper_operators_only:
        adopt(model, state, other)
