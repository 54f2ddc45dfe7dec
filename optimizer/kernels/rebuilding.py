"""The paper's diversification (section 5.1.1): greedy generation, crossover and mutation.

All three set a line's departures one after another, each within the interval that the rules still allow. The paper
gives that interval for headways and a horizon. Here it comes from propagating bounds, so it holds for any rule.
"""

import numpy as np

from optimizer.compiled import inner, kernel
from optimizer.kernels.model import Model
from optimizer.kernels.moves import FORBIDDEN, apply
from optimizer.kernels.state import State, between

AT_RANDOM = np.iinfo(np.int32).min
"""As a wanted value: draw it from the allowed interval."""


@kernel
def rebuild(model: Model, state: State, variables: np.ndarray, wanted: np.ndarray) -> None:
    """Give each variable in turn the allowed value nearest to the wanted one. All others stay.

    Nothing changes where the outcome would overdraw a budget.
    """
    low, high = model.lower[variables], model.upper[variables]
    links = _bound_by_the_rest(model, state.x, variables, low, high)
    for index in range(len(variables)):
        _propagate(links, low, high)
        if wanted[index] == AT_RANDOM:
            low[index] = between(state, low[index], high[index])
        else:
            low[index] = min(max(wanted[index], low[index]), high[index])
        high[index] = low[index]
    state.counters[0]["work"] += len(variables) * len(links)
    apply(model, state, variables, low, FORBIDDEN)


@kernel
def _bound_by_the_rest(
    model: Model, x: np.ndarray, variables: np.ndarray, low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """Narrow the intervals by the rules with other trips. Returns the rules among these: (from, to, least, most)."""
    size = 0
    for variable in variables:
        size += model.neighbour_start[variable + 1] - model.neighbour_start[variable]
    links = np.empty((size, 4), np.int32)
    count = 0
    for index, variable in enumerate(variables):
        for row in range(model.neighbour_start[variable], model.neighbour_start[variable + 1]):
            rule = model.neighbours[row]
            other = 0
            while other < len(variables) and variables[other] != rule["other"]:
                other += 1
            if other < len(variables):
                links[count, 0], links[count, 1] = index, other
                links[count, 2], links[count, 3] = rule["least"], rule["most"]
                count += 1
            else:
                low[index] = max(low[index], x[rule["other"]] - rule["most"])
                high[index] = min(high[index], x[rule["other"]] - rule["least"])
    return links[:count]


@inner
def _propagate(links: np.ndarray, low: np.ndarray, high: np.ndarray) -> None:
    narrowed = True
    while narrowed:
        narrowed = False
        for row in range(len(links)):
            source, target = links[row, 0], links[row, 1]
            if low[source] + links[row, 2] > low[target]:
                low[target], narrowed = low[source] + links[row, 2], True
            if high[source] + links[row, 3] < high[target]:
                high[target], narrowed = high[source] + links[row, 3], True
