"""One agent's behaviour between two exchanges (the paper's Algorithm 3)."""

import time
from dataclasses import dataclass, field

import numpy as np

from optimizer.kernels.model import Landscape
from optimizer.kernels.moves import FORBIDDEN, apply, load
from optimizer.kernels.regions import grow_region
from optimizer.kernels.state import blank_state
from optimizer.search import learning
from optimizer.search.operators import Cycle
from optimizer.search.strategy import Strategy

CALL_WORK = 12_000
"""What it costs to call an operator from Python, in terms looked at."""

Patch = tuple[np.ndarray, np.ndarray]
"""Variables and their new values."""


@dataclass
class Agent:
    """All that an agent remembers. It travels to whichever process runs its next stint."""

    best: np.ndarray
    mate: np.ndarray
    weights: np.ndarray
    random: np.random.Generator
    restarts: bool = False


@dataclass(frozen=True)
class Stint:
    """An agent's task up to the next exchange.

    `territory` is where, as a range of shares of the day, it looks for regions. `lead` is how far the coalition's
    best is ahead of the agent's own.
    """

    agent: Agent
    strategy: Strategy
    work: int
    territory: tuple[float, float]
    tolls: np.ndarray
    lead: int
    seconds_left: float


@dataclass
class Report:
    """What an agent brings to an exchange: its gains as patches, and each operator's uses and successes."""

    agent: Agent
    uses: np.ndarray
    successes: np.ndarray
    patches: list[Patch] = field(default_factory=list)
    work: int = 0


def run_stint(landscape: Landscape, stint: Stint) -> Report:
    agent, strategy, model = stint.agent, stint.strategy, landscape.model
    deadline = time.monotonic() + stint.seconds_left
    state = blank_state(model, stint.tolls, int(agent.random.integers(2**63)))
    load(model, state, agent.best)
    counters, best_cost = state.counters[0], 0
    report = Report(agent, *np.zeros((2, agent.weights.shape[1]), np.int64))
    while counters["work"] < stint.work and time.monotonic() < deadline:
        opener = learning.choose(agent.weights[learning.LOCAL_OPTIMUM], agent.random.random())
        diversifier = strategy.diversifiers[opener - len(strategy.intensifiers)]
        region = _pick_region(landscape, stint, diversifier.largest_region)
        cycle = Cycle(landscape, state, region, agent.mate, agent.random)
        diversifier.apply(cycle)
        experiences = [(learning.LOCAL_OPTIMUM, opener), *_intensify(cycle, agent.weights, strategy, deadline)]
        operators = sorted({operator for _, operator in experiences})
        report.uses[operators] += 1
        changed = np.flatnonzero(state.x != agent.best).astype(np.int32)
        if counters["cost"] < best_cost:
            leads = counters["cost"] < -stint.lead
            learning.reinforce(agent.weights, experiences, strategy.coalition_reward if leads else strategy.own_reward)
            report.successes[operators] += 1
        if counters["cost"] <= best_cost or agent.restarts:
            report.patches.append((changed, state.x[changed]))
            agent.best, best_cost, agent.restarts = state.x.copy(), counters["cost"], False
        else:
            agent.mate[region] = state.x[region]
            apply(model, state, changed, agent.best[changed], FORBIDDEN)
    report.work = int(counters["work"])
    return report


def _pick_region(landscape: Landscape, stint: Stint, largest: int) -> np.ndarray:
    free, random = landscape.free, stint.agent.random
    size = len(free) if stint.agent.restarts and len(free) <= 300 else int(largest * random.uniform(0.3, 1))
    if size >= len(free):
        return np.sort(free)
    seed = free[int(random.uniform(*stint.territory) % 1 * len(free))]
    return np.sort(grow_region(landscape.model, int(seed), size))


def _intensify(cycle: Cycle, weights: np.ndarray, strategy: Strategy, deadline: float) -> list[learning.Experience]:
    """Apply intensifiers until none gains. Returns the choices that did gain."""
    intensifiers, counters = strategy.intensifiers, cycle.state.counters[0]
    untried = np.ones(len(intensifiers))
    condition, gainful = learning.AFTER_DIVERSIFIER, []
    while untried.any() and time.monotonic() < deadline:
        chosen = learning.choose(weights[condition, : len(intensifiers)] * untried, cycle.random.random())
        cost = counters["cost"]
        intensifiers[chosen].apply(cycle)
        counters["work"] += CALL_WORK
        if counters["cost"] < cost:
            gainful.append((condition, chosen))
            untried[:] = 1
        untried[chosen], condition = 0, chosen + 1
    return gainful
