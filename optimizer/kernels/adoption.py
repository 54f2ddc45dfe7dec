"""Taking what is good from another timetable: where two differ, the differences fall into separate clusters."""

import numpy as np

from optimizer.compiled import inner, tight_loop
from optimizer.kernels.model import Model
from optimizer.kernels.moves import propose, settle
from optimizer.kernels.state import State

STRONG_PARTNERS = 3


def adopt(model: Model, state: State, other: np.ndarray) -> None:
    """Take over the parts of another timetable that gain, first in whole clusters and then in smaller ones."""
    for partners in (len(other) + len(model.connections), STRONG_PARTNERS):
        _adopt_clusters(model, state, other, other != state.x, partners)


@tight_loop
def _adopt_clusters(model: Model, state: State, other: np.ndarray, pending: np.ndarray, partners: int) -> None:
    """Take the other timetable's values for each cluster of `pending` variables in which that gains.

    A cluster hangs together through the rules that it would break alone, and through each trip's strongest
    `partners`. `pending` marks variables that differ, and is cleared.
    """
    for seed in range(len(pending)):
        if pending[seed]:
            _join(state, other, pending, seed)
            index = 0
            while index < state.counters[0]["moved"]:
                _join_around(model, state, other, pending, state.moved[index], partners)
                index += 1
            settle(model, state, 0)


@inner
def _join_around(
    model: Model, state: State, other: np.ndarray, pending: np.ndarray, variable: int, partners: int
) -> None:
    for row in range(model.neighbour_start[variable], model.neighbour_start[variable + 1]):
        rule = model.neighbours[row]
        taken, left = state.x[rule["other"]] - other[variable], other[rule["other"]] - state.x[variable]
        if min(taken, left) < rule["least"] or max(taken, left) > rule["most"]:
            _join(state, other, pending, rule["other"])
    first = model.partner_start[variable]
    for row in range(first, min(model.partner_start[variable + 1], first + partners)):
        _join(state, other, pending, model.partners[row]["other"])
    first = model.touch_start[variable]
    for row in range(first, min(model.touch_start[variable + 1], first + partners)):
        link = model.connections[model.touches[row]]
        _join(state, other, pending, link["feeder"])
        for option in range(link["first_option"], link["last_option"]):
            _join(state, other, pending, model.options[option]["variable"])


@inner
def _join(state: State, other: np.ndarray, pending: np.ndarray, variable: int) -> None:
    if pending[variable]:
        pending[variable] = False
        propose(state, variable, other[variable])
