"""Caps on edits and on uneven spacing. They have no price, so only a move that is about to be made is counted."""

from typing import Any

import numpy as np

from optimizer.compiled import inner, tight_loop
from optimizer.kernels.model import Model
from optimizer.kernels.state import State


@inner
def _count(row: Any, x: np.ndarray, sign: int, counts: np.ndarray) -> None:
    value = x[row["variable"]]
    if value != 0 and (row["before"] < 0 or x[row["before"]] != value):
        counts[row["edit_cap"]] += sign
    if row["bend_cap"] >= 0 and x[row["before"]] + x[row["after"]] != 2 * value:
        counts[row["bend_cap"]] += sign


@inner
def _first_moved(row: Any, state: State) -> int:
    if row["before"] >= 0 and state.trial[row["before"]] != state.x[row["before"]]:
        return row["before"]
    return row["variable"] if state.trial[row["variable"]] != state.x[row["variable"]] else row["after"]


@inner
def _recount(model: Model, state: State, sign: int) -> None:
    """Add the proposed move to the counts, or with a sign of -1 take it off again."""
    for index in range(state.counters[0]["moved"]):
        variable = state.moved[index]
        for place in range(model.capped_start[variable], model.capped_start[variable + 1]):
            row = model.capped[place]
            if _first_moved(row, state) == variable:
                _count(row, state.x, -sign, state.counts)
                _count(row, state.trial, sign, state.counts)
        state.counters[0]["work"] += 2 * (model.capped_start[variable + 1] - model.capped_start[variable])


@tight_loop
def count_move(model: Model, state: State) -> bool:
    """Take the proposed move into the counts, unless it would exceed a cap. Returns whether it fits."""
    _recount(model, state, 1)
    for cap in range(len(model.caps)):
        if state.counts[cap] > model.caps[cap]:
            _recount(model, state, -1)
            return False
    return True


@inner
def load_counts(model: Model, state: State) -> None:
    for cap in range(len(model.caps)):
        state.counts[cap] = 0
    for variable in range(len(state.x)):
        for place in range(model.capped_start[variable], model.capped_start[variable + 1]):
            if model.capped[place]["variable"] == variable:
                _count(model.capped[place], state.x, 1, state.counts)
