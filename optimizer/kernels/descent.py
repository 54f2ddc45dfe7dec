"""Local descent (the paper's Algorithm 1) over one neighbourhood."""

import numpy as np

from optimizer.compiled import inner, tight_loop
from optimizer.kernels.groups import LINE, follows_chain, price_step
from optimizer.kernels.model import Chains, Model
from optimizer.kernels.moves import FORBIDDEN, accept, discard
from optimizer.kernels.state import State

LONGEST_PUSH = 6
"""In minutes. A push is never stopped by the next trip, so without a limit it would try the whole horizon."""


@tight_loop
def descend(
    model: Model, chains: Chains, state: State, region: np.ndarray, kind: int, pushes: bool, harm: float, work: float
) -> None:
    """Move groups of this kind by their best step, until none in the region gains or the work is spent."""
    visit = 0
    since_gain = 0
    began = state.counters[0]["work"]
    while since_gain < len(region) and state.counters[0]["work"] - began < work:
        variable = region[visit % len(region)]
        visit, since_gain = visit + 1, since_gain + 1
        first, last = 0, 1
        if follows_chain(kind):
            first, last = chains.place_start[variable], chains.place_start[variable + 1]
        for place in range(first, last):
            if kind == LINE and not _leads_in(region, chains, place):
                continue
            if _take_best_step(model, chains, state, kind, variable, place, harm, pushes):
                since_gain = 0


@inner
def _leads_in(region: np.ndarray, chains: Chains, place: int) -> bool:
    """Whether this trip opens its chain's stretch in the (sorted) region, so that a whole chain is tried once."""
    spot = chains.places[place]
    if spot["position"] == spot["start"]:
        return True
    before = chains.members[spot["position"] - 1]
    low = 0
    high = len(region) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if region[middle] < before else (low, middle)
    return region[low] != before


@inner
def _take_best_step(
    model: Model, chains: Chains, state: State, kind: int, variable: int, place: int, harm: float, pushes: bool
) -> bool:
    best_step, best_change = 0, 0
    for direction in (-1, 1):
        step = direction
        while not pushes or abs(step) <= LONGEST_PUSH:
            change = price_step(model, chains, state, kind, variable, place, step, harm, pushes)
            discard(state)
            if change == FORBIDDEN:
                break
            if change < best_change:
                best_step, best_change = step, change
            step += direction
    if best_step == 0:
        return False
    return accept(model, state, price_step(model, chains, state, kind, variable, place, best_step, harm, pushes))
