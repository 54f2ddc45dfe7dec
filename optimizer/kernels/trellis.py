"""The prices of one step along a chain, with all trips outside the chain held still.

A trip's terms depend on its own value and, at most, on the gap to the trip before it.
"""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import inner
from optimizer.kernels.model import Model
from optimizer.kernels.state import State

REACH = 24
"""How far a trip, or the gap between two, may go from where it is, in minutes."""

WIDTH = 2 * REACH + 1


class Trellis(NamedTuple):
    """Room to re-time a chain. `position` is each variable's place in it, or -1.

    For each place: the `low` and `high` values tried, and for each value the `best` price so far and the value
    before that it `came_from`. For the place in hand: `by_gap` prices each gap, and `by_earlier[value, gap]` and
    `by_later[value, gap]` hold prices that apply from that gap upwards.
    """

    position: np.ndarray
    low: np.ndarray
    high: np.ndarray
    best: np.ndarray
    came_from: np.ndarray
    by_gap: np.ndarray
    by_earlier: np.ndarray
    by_later: np.ndarray


class Step(NamedTuple):
    """A place in a chain, its variable and those beside it (-1 for none), and the gaps allowed after `before`."""

    place: int
    variable: int
    before: int
    after: int
    least: int
    most: int


def blank_trellis(variables: int, longest_chain: int) -> Trellis:
    return Trellis(
        np.full(variables, -1, np.int32),
        np.zeros(longest_chain, np.int64),
        np.zeros(longest_chain, np.int64),
        np.zeros((longest_chain, WIDTH), np.int64),
        np.zeros((longest_chain, WIDTH), np.int32),
        np.zeros(WIDTH, np.int64),
        np.zeros((WIDTH, WIDTH), np.int64),
        np.zeros((WIDTH, WIDTH), np.int64),
    )


@inner
def price_tables(model: Model, state: State, trellis: Trellis, step: Step) -> None:
    """Set the place's prices from its own cost, its budget prices at today's rate and its pairs."""
    variable = step.variable
    low = trellis.low[step.place]
    prices = trellis.best[step.place]
    values = trellis.high[step.place] - low + 1
    per_minute = 0.0
    per_move = 0.0
    for row in range(model.use_start[variable], model.use_start[variable + 1]):
        use = model.uses[row]
        rate = state.budget_prices[use["budget"]] / (model.limits[use["budget"]] - state.used[use["budget"]] + 1)
        per_minute, per_move = per_minute + rate * use["per_minute"], per_move + rate * use["per_move"]
    for index in range(values):
        value = low + index
        prices[index] = model.own[variable, value - model.origin] + int(per_minute * value + per_move * (value != 0))
    for index in range(step.most - step.least + 1):
        trellis.by_gap[index] = 0
    for row in range(model.partner_start[variable], model.partner_start[variable + 1]):
        other, sign, centre = model.partners[row]["other"], model.partners[row]["sign"], model.partners[row]["centre"]
        if other == step.before:
            for index in range(step.most - step.least + 1):
                trellis.by_gap[index] = model.pair_costs[centre - sign * (step.least + index)]
        elif other != step.after:
            first = centre + sign * (state.x[other] - low)
            for index in range(values):
                prices[np.uint64(index)] += model.pair_costs[np.uint64(first - sign * index)]
    state.counters[0]["work"] += (model.partner_start[variable + 1] - model.partner_start[variable]) * (2 + values // 8)
