"""Re-timing lines or blocks one at a time, with all other trips held still, by dynamic programming.

It is exact where only consecutive trips of the chain share terms. Otherwise its answer is a proposal, which is
priced in full before it is kept.
"""

import math

import numpy as np

from optimizer.compiled import inner, tight_loop
from optimizer.kernels.model import Model
from optimizer.kernels.moves import FORBIDDEN, propose, settle
from optimizer.kernels.state import State, uniform
from optimizer.kernels.trellis import REACH, Step, Trellis, price_tables
from optimizer.kernels.trellis_synchronizations import price_connections

IMPOSSIBLE = 2**61


@tight_loop
def retime(
    model: Model,
    state: State,
    trellis: Trellis,
    members: np.ndarray,
    spans: np.ndarray,
    work: int,
    hot: float,
    cold: float,
) -> None:
    """Anneal the chains `members[spans[i, 0]:spans[i, 1]]` in turn for this much work, then go on until none gains.

    While annealing, every price is blurred by Gumbel noise, which comes close to drawing the whole chain from its
    Boltzmann distribution.
    """
    began = state.counters[0]["work"]
    visit = 0
    since_gain = 0
    while since_gain < len(spans):
        span = spans[visit % len(spans)]
        spent = state.counters[0]["work"] - began
        temperature = hot * (cold / hot) ** (spent / work) if spent < work else 0.0
        _propose_best(model, state, trellis, members[span[0] : span[1]], temperature)
        changed = settle(model, state, FORBIDDEN if spent < work else 0)
        visit = visit + 1
        since_gain = 0 if spent < work else 1 if changed else since_gain + 1


@inner
def _propose_best(model: Model, state: State, trellis: Trellis, chain: np.ndarray, temperature: float) -> None:
    for place in range(len(chain)):
        trellis.position[chain[place]] = place
    for place in range(len(chain)):
        step = _open_step(model, state, trellis, chain, place)
        price_tables(model, state, trellis, step)
        price_connections(model, state, trellis, step)
        values = trellis.high[place] - trellis.low[place] + 1
        for index in range(values if temperature > 0 else 0):
            trellis.best[place, index] += int(temperature * math.log(1e-12 - math.log(uniform(state))))
        if place > 0:
            _link(model, trellis, step)
        state.counters[0]["work"] += 16 + values * (3 + (step.most - step.least) // 3)
    last = len(chain) - 1
    index = 0
    for other in range(trellis.high[last] - trellis.low[last] + 1):
        index = other if trellis.best[last, other] < trellis.best[last, index] else index
    for place in range(last, -1, -1):
        propose(state, chain[place], trellis.low[place] + index)
        index, trellis.position[chain[place]] = trellis.came_from[place, index], -1


@inner
def _open_step(model: Model, state: State, trellis: Trellis, chain: np.ndarray, place: int) -> Step:
    """Set the values that the place may take, under its rules with all trips but those beside it in the chain."""
    x = state.x
    variable = chain[place]
    before = chain[place - 1] if place > 0 else -1
    after = chain[place + 1] if place + 1 < len(chain) else -1
    low = max(model.lower[variable], x[variable] - REACH)
    high = min(model.upper[variable], x[variable] + REACH)
    least, most = (x[variable] - x[before] - REACH, x[variable] - x[before] + REACH) if place > 0 else (0, 0)
    for row in range(model.neighbour_start[variable], model.neighbour_start[variable + 1]):
        rule = model.neighbours[row]
        if rule["other"] == before:
            least = max(least, -rule["most"])
            most = min(most, -rule["least"])
        elif rule["other"] != after:
            low = max(low, x[rule["other"]] - rule["most"])
            high = min(high, x[rule["other"]] - rule["least"])
    if place > 0:
        low = max(low, trellis.low[place - 1] + least)
        high = min(high, trellis.high[place - 1] + most)
        least = max(least, low - trellis.high[place - 1])
        most = min(most, high - trellis.low[place - 1])
    trellis.low[place], trellis.high[place] = low, high
    return Step(place, variable, before, after, least, most)


@inner
def _link(model: Model, trellis: Trellis, step: Step) -> None:
    """Add to each value of the place the cheapest way to reach it from the place before."""
    place = step.place
    gaps = step.most - step.least + 1
    earlier_values = trellis.high[place - 1] - trellis.low[place - 1] + 1
    values, offset = trellis.high[place] - trellis.low[place] + 1, trellis.low[place] - trellis.low[place - 1]
    if len(model.connections):
        _accumulate(trellis.by_earlier, earlier_values, gaps)
        _accumulate(trellis.by_later, values, gaps)
    for index in range(values):
        cheapest = IMPOSSIBLE
        source = 0
        latest = index + offset - step.least
        for signed in range(max(0, latest - earlier_values + 1), min(gaps, latest + 1)):
            gap, earlier = np.uint64(signed), np.uint64(latest - signed)
            total = trellis.best[place - 1, earlier] + trellis.by_gap[gap]
            total += trellis.by_earlier[earlier, gap] + trellis.by_later[index, gap]
            if total < cheapest:
                cheapest = total
                source = latest - signed
        trellis.best[place, index] += cheapest
        trellis.came_from[place, index] = source
    if len(model.connections):
        _clear(trellis.by_earlier, earlier_values, gaps)
        _clear(trellis.by_later, values, gaps)


@inner
def _accumulate(table: np.ndarray, rows: int, columns: int) -> None:
    for row in range(rows):
        total = 0
        for column in range(columns):
            total += table[row, column]
            table[row, column] = total


@inner
def _clear(table: np.ndarray, rows: int, columns: int) -> None:
    for row in range(rows):
        for column in range(columns):
            table[row, column] = 0
