"""Re-timing one line or block with all other trips held still, by dynamic programming over its shifts.

It is exact where only consecutive trips of the chain share terms. Otherwise its answer is a proposal, which is
priced in full and kept only if it gains.
"""

import numpy as np

from optimizer.compiled import inlined, kernel
from optimizer.kernels.model import Model
from optimizer.kernels.moves import apply, change_in_terms, discard, propose
from optimizer.kernels.state import State

REACH = 10
"""How far a trip may go from where it is, in minutes."""

STEPS = 2 * REACH + 1
IMPOSSIBLE = 2**60


@kernel
def retime(model: Model, state: State, chain: np.ndarray) -> bool:
    """Give the chain's trips their best values together. Returns whether that gained."""
    best = np.empty((len(chain), STEPS), np.int64)
    came_from = np.zeros((len(chain), STEPS), np.int32)
    for index in range(len(chain)):
        _price_alone(model, state, chain, index, best[index])
        if index > 0:
            _link(model, state, chain[index - 1], chain[index], best[index - 1], best[index], came_from[index])
    values, step = np.empty(len(chain), np.int32), REACH
    for other in range(STEPS):
        step = other if best[-1, other] < best[-1, step] else step
    for index in range(len(chain) - 1, -1, -1):
        values[index] = state.x[chain[index]] + step - REACH
        step = came_from[index, step]
    return apply(model, state, chain, values, 0)


@inlined
def _price_alone(model: Model, state: State, chain: np.ndarray, index: int, prices: np.ndarray) -> None:
    """The price of each step of one trip, under its rules with all trips but those beside it in the chain."""
    variable = chain[index]
    low, high = model.lower[variable], model.upper[variable]
    for row in range(model.neighbour_start[variable], model.neighbour_start[variable + 1]):
        rule = model.neighbours[row]
        if rule["other"] != chain[max(index - 1, 0)] and rule["other"] != chain[min(index + 1, len(chain) - 1)]:
            low = max(low, state.x[rule["other"]] - rule["most"])
            high = min(high, state.x[rule["other"]] - rule["least"])
    for step in range(STEPS):
        value = state.x[variable] + step - REACH
        prices[step] = IMPOSSIBLE
        if low <= value <= high:
            propose(state, variable, value)
            prices[step] = change_in_terms(model, state)
            discard(state)


@inlined
def _link(
    model: Model, state: State, before: int, after: int, so_far: np.ndarray, prices: np.ndarray, came_from: np.ndarray
) -> None:
    """Add to each step of `after` the cheapest way to reach it from `before`."""
    gap = state.x[after] - state.x[before]
    least, most, centre, sign = -2 * REACH, 2 * REACH, -1, 0
    for row in range(model.neighbour_start[before], model.neighbour_start[before + 1]):
        rule = model.neighbours[row]
        if rule["other"] == after:
            least, most = max(least, rule["least"] - gap), min(most, rule["most"] - gap)
    for row in range(model.partner_start[before], model.partner_start[before + 1]):
        pair = model.partners[row]
        if pair["other"] == after:
            centre, sign = pair["centre"] + pair["sign"] * gap, pair["sign"]
    for step in range(STEPS):
        if prices[step] == IMPOSSIBLE:
            continue
        cheapest = IMPOSSIBLE
        for earlier in range(max(0, step - most), min(STEPS - 1, step - least) + 1):
            total = so_far[earlier]
            if total != IMPOSSIBLE and centre >= 0:
                # Each trip was priced as if the other stayed; put their shared term right.
                costs = model.pair_costs
                total += costs[centre + sign * (step - earlier)] + costs[centre]
                total -= costs[centre + sign * (step - REACH)] + costs[centre + sign * (REACH - earlier)]
            if total < cheapest:
                cheapest, came_from[step] = total, earlier
        prices[step] = IMPOSSIBLE if cheapest == IMPOSSIBLE else prices[step] + cheapest
    state.counters[0]["work"] += STEPS * 4
