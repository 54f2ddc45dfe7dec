"""Simulated annealing of a region: worse timetables are accepted early on, and ever less often."""

import math

import numpy as np

from optimizer.compiled import inner, tight_loop
from optimizer.kernels.groups import CORRESPONDENCE, EARLIER_TRIPS, LATER_TRIPS, PULSE, TRIP, TWO_TRIPS, price_step
from optimizer.kernels.model import Chains, Model
from optimizer.kernels.moves import FORBIDDEN, accept, discard
from optimizer.kernels.state import State, between, uniform
from optimizer.problem import PROHIBITIVE

LONGEST_STEP = 8
STEPS_AT_ONE_TEMPERATURE = 32


@inner
def _price_random_step(model: Model, lines: Chains, state: State, region: np.ndarray, temperature: float) -> int:
    variable = region[between(state, 0, len(region) - 1)]
    value = state.x[variable]
    draw = uniform(state)
    reach = 1 if uniform(state) < 0.5 else LONGEST_STEP
    target = between(state, max(model.lower[variable], value - reach), min(model.upper[variable], value + reach) - 1)
    step = target - value + int(target >= value)
    kind, place = TRIP, 0
    if draw > 0.75:
        kind = PULSE
    elif draw > 0.6:
        kind = CORRESPONDENCE
    elif draw > 0.5 and lines.place_start[variable] < lines.place_start[variable + 1]:
        place = between(state, lines.place_start[variable], lines.place_start[variable + 1] - 1)
        kind = TWO_TRIPS if draw > 0.52 else LATER_TRIPS if draw > 0.51 else EARLIER_TRIPS
    harm = -3 * temperature * math.log(uniform(state))
    return price_step(model, lines, state, kind, variable, place, step, harm, True)


@tight_loop
def anneal(model: Model, lines: Chains, state: State, region: np.ndarray, work: int, hot: float, cold: float) -> None:
    """Try random moves around the region's trips for this much work, while the temperature falls."""
    began = state.counters[0]["work"]
    while state.counters[0]["work"] - began < work:
        temperature = hot * (cold / hot) ** ((state.counters[0]["work"] - began) / work)
        for _ in range(STEPS_AT_ONE_TEMPERATURE):
            change = _price_random_step(model, lines, state, region, temperature)
            if change <= 0 or (change != FORBIDDEN and change < -temperature * math.log(uniform(state))):
                accept(model, state, change)
            else:
                discard(state)


@tight_loop
def sample_changes(model: Model, lines: Chains, state: State, region: np.ndarray, changes: np.ndarray) -> None:
    """Fill `changes` with the prices of the least random moves, or 0 where one is forbidden: the region's scale."""
    for index in range(len(changes)):
        variable = region[between(state, 0, len(region) - 1)]
        direction = 2 * between(state, 0, 1) - 1
        for minutes in range(1, LONGEST_STEP + 1):
            change = price_step(model, lines, state, TRIP, variable, 0, direction * minutes, 0.0, True)
            discard(state)
            changes[index] = change if change < PROHIBITIVE // 2 else 0
            if change == FORBIDDEN or change < PROHIBITIVE // 2:
                break
