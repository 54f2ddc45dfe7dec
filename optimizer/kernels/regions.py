"""Regions: the part of a large timetable on which one cycle of operators works."""

import numpy as np

from optimizer.compiled import inner, kernel
from optimizer.kernels.model import Chains, Model
from optimizer.problem import spread

STRONG_PARTNERS = 4


@kernel
def grow_region(model: Model, seed: int, size: int) -> np.ndarray:
    """Up to `size` movable variables nearest to the seed, through rules and strong connections."""
    seen = np.zeros(len(model.lower), np.bool_)
    region = np.empty(size, np.int32)
    count = _add(model, seen, region, 0, seed)
    index = 0
    while index < count < size:
        variable = region[index]
        first = model.partner_start[variable]
        for row in range(first, min(model.partner_start[variable + 1], first + STRONG_PARTNERS)):
            count = _add(model, seen, region, count, model.partners[row]["other"])
        for row in range(model.neighbour_start[variable], model.neighbour_start[variable + 1]):
            count = _add(model, seen, region, count, model.neighbours[row]["other"])
        for row in range(model.touch_start[variable], model.touch_start[variable + 1]):
            count = _add(model, seen, region, count, model.connections[model.touches[row]]["feeder"])
        index += 1
    return region[:count]


@inner
def _add(model: Model, seen: np.ndarray, region: np.ndarray, count: int, variable: int) -> int:
    if seen[variable] or count == len(region) or model.lower[variable] == model.upper[variable]:
        return count
    seen[variable], region[count] = True, variable
    return count + 1


def stretches(chains: Chains, region: np.ndarray, whole_up_to: int = 0) -> np.ndarray:
    """For each chain that the region touches, the span of `chains.members` from its first to its last trip there.

    A chain of at most `whole_up_to` trips is taken whole.
    """
    places = chains.places[spread(chains.place_start[region], chains.place_start[region + 1])[1]]
    places = places[np.argsort(places["position"])]
    firsts = places[np.diff(places["start"], prepend=-1) != 0]
    lasts = places[np.diff(places["start"], append=-1) != 0]
    whole = firsts["end"] - firsts["start"] <= whole_up_to
    starts = np.where(whole, firsts["start"], firsts["position"])
    return np.column_stack([starts, np.where(whole, lasts["end"], lasts["position"] + 1)])
