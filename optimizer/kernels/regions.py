"""Regions: the part of a large timetable on which one cycle of operators works."""

import numpy as np

from optimizer.compiled import kernel
from optimizer.kernels.model import Chains, Model

STRONG_PARTNERS = 4


@kernel
def grow_region(model: Model, seed: int, size: int) -> np.ndarray:
    """Up to `size` movable variables nearest to the seed, through rules and strong connections."""
    seen = np.zeros(len(model.lower), np.bool_)
    region = np.empty(size, np.int32)
    count, index = _add(model, seen, region, 0, seed), 0
    while index < count < size:
        variable = region[index]
        first = model.partner_start[variable]
        for row in range(first, min(model.partner_start[variable + 1], first + STRONG_PARTNERS)):
            count = _add(model, seen, region, count, np.int64(model.partners[row]["other"]))
        for row in range(model.neighbour_start[variable], model.neighbour_start[variable + 1]):
            count = _add(model, seen, region, count, np.int64(model.neighbours[row]["other"]))
        for row in range(model.touch_start[variable], model.touch_start[variable + 1]):
            count = _add(model, seen, region, count, np.int64(model.connections[model.touches[row]]["feeder"]))
        index += 1
    return region[:count]


@kernel
def _add(model: Model, seen: np.ndarray, region: np.ndarray, count: int, variable: int) -> int:
    if seen[variable] or count == len(region) or model.lower[variable] == model.upper[variable]:
        return count
    seen[variable], region[count] = True, variable
    return count + 1


def stretches(chains: Chains, region: np.ndarray) -> list[np.ndarray]:
    """For each chain that the region touches, its members from the first to the last one in the region."""
    inside = np.zeros(len(chains.place_start), bool)
    inside[region] = True
    places = chains.places[np.repeat(inside[:-1], np.diff(chains.place_start))]
    if len(places) == 0:
        return []
    places = places[np.argsort(places["position"])]
    firsts = np.flatnonzero(np.diff(places["start"], prepend=-1))
    lasts = np.append(firsts[1:], len(places)) - 1
    return [
        chains.members[a : b + 1] for a, b in zip(places["position"][firsts], places["position"][lasts], strict=True)
    ]
