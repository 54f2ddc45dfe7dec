"""Moving whole stretches of lines. Where a step within a line costs, no move of a few trips can find them.

Trips of a line that move alike are tied, and the far smaller problem of the stretches is annealed. Rules then join
both directions of a route, and all the lines of a pulse.
"""

import numpy as np

from optimizer.kernels.annealing import anneal
from optimizer.kernels.model import Model, lay_out
from optimizer.kernels.moves import FORBIDDEN, apply, load
from optimizer.kernels.regions import stretches
from optimizer.kernels.retiming import retime
from optimizer.kernels.state import blank_state
from optimizer.kernels.trellis import blank_trellis
from optimizer.presolve.reduction import reduce
from optimizer.problem import (
    RULE,
    Budgets,
    Caps,
    Constraints,
    Objective,
    PairCosts,
    Problem,
    Synchronizations,
    records,
    spread,
)
from optimizer.search.cycle import Cycle

MOST_CUTS = 3
"""The day is cut at up to this many moments, the same for all lines, so that a step can pass along their blocks."""
HEAT, COOLING_RANGE = (0.15, 0.6), 15
TRIES_A_STRETCH = 300
SETUP_WORK, WORK_A_PAIR = 600_000, 60
"""What it costs to build the smaller problem, in terms looked at."""


def move_stretches(cycle: Cycle) -> None:
    model, chains, state, random = cycle.landscape.model, cycle.landscape.lines, cycle.state, cycle.random
    lines = [chains.members[start:end] for start, end in stretches(chains, cycle.region, len(state.x))]
    if not lines or len(model.queues):  # The smaller problem would not know who is left behind by a full bus.
        return
    problem = _around(model, state.x, lines, _ties(cycle, lines))
    reduction = reduce(problem)
    small = lay_out(reduction.problem)
    inner = blank_state(small.model, state.budget_prices, int(random.integers(2**63)))
    load(small.model, inner, reduction.problem.start)
    if len(small.free):
        own = Cycle(small, inner, np.sort(small.free), inner.x, random)
        work = int(min(TRIES_A_STRETCH * len(small.free) * own.work_a_try, cycle.most_work))
        hot = own.scale * random.uniform(*HEAT)
        anneal(small.model, small.lines, inner, own.region, work, hot, hot / COOLING_RANGE)
        if len(spans := stretches(small.lines, own.region)):
            trellis = blank_trellis(len(inner.x), int(np.diff(spans).max()))
            retime(small.model, inner, trellis, small.lines.members, spans, 0, 1.0, 1.0)
    found = inner.x[reduction.variable_of]
    changed = np.flatnonzero(found != state.x).astype(np.int32)
    apply(model, state, changed, found[changed], FORBIDDEN)
    state.counters[0]["work"] += inner.counters[0]["work"] + SETUP_WORK
    state.counters[0]["work"] += WORK_A_PAIR * len(problem.objective.pairs.first)


def _ties(cycle: Cycle, lines: list[np.ndarray]) -> np.ndarray:
    """Rules that hold consecutive trips together. Now and then a line's ends, or trips with less room, go free."""
    model, free, x, random = cycle.landscape.model, cycle.landscape.free, cycle.state.x, cycle.random
    period = np.zeros(len(x), int)
    cuts = np.sort(random.integers(len(free), size=random.integers(MOST_CUTS + 1)))
    period[free] = np.searchsorted(cuts, np.arange(len(free)))
    for end in (0, -1):
        if random.random() < 0.5:
            period[[line[end] for line in lines]] = end - 1
    first, second = (np.concatenate([line[part] for line in lines]) for part in (slice(None, -1), slice(1, None)))
    tied = (x[first] == x[second]) & (period[first] == period[second])
    if random.random() < 0.5:
        tied &= (model.lower[first] == model.lower[second]) & (model.upper[first] == model.upper[second])
    return records(RULE, first=first[tied], second=second[tied])


def _around(model: Model, x: np.ndarray, lines: list[np.ndarray], ties: np.ndarray) -> Problem:
    """The problem in which only these lines move."""
    moves = np.zeros(len(x), bool)
    moves[np.concatenate(lines)] = True
    trips = np.flatnonzero(moves)
    owner, row = spread(model.neighbour_start[trips], model.neighbour_start[trips + 1])
    rows = model.neighbours[row]
    rules = records(RULE, first=trips[owner], second=rows["other"], least=rows["least"], most=rows["most"])
    owner, row = spread(model.partner_start[trips], model.partner_start[trips + 1])
    once = (model.partners["sign"][row] > 0) | ~moves[model.partners["other"][row]]
    own, rows = trips[owner[once]], model.partners[row[once]]
    pairs = PairCosts()
    if len(rows):
        table = model.pair_costs.reshape(len(model.partners) // 2, -1)
        ends = np.where(rows["sign"] > 0, [own, rows["other"]], [rows["other"], own])
        pairs = PairCosts(ends[0], ends[1], table[rows["centre"] // table.shape[1]])
    links = Synchronizations(model.connections, model.options, model.reward_seconds)
    lower, upper = (np.where(moves, bound, x) for bound in (model.lower, model.upper))
    owners = np.repeat(np.arange(len(x)), np.diff(model.capped_start))
    caps = Caps(model.capped[model.capped["variable"] == owners], model.caps)
    budgets = Budgets(model.uses, model.limits)
    constraints = Constraints(lower, upper, np.append(rules, ties), 0 * x, lines, [], budgets, caps)
    return Problem(constraints, Objective(model.own, model.origin, pairs, links), x)
