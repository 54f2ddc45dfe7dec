"""Trying a move: propose new values, check or restore the rules, price it, then accept or discard it."""

import math

import numpy as np

from optimizer.compiled import inner, tight_loop
from optimizer.kernels.caps import count_move, load_counts
from optimizer.kernels.model import Model
from optimizer.kernels.state import State
from optimizer.kernels.synchronizations import change_in_synchronizations, keep_synchronizations, load_synchronizations

FORBIDDEN = 2**62
"""The price of a move that breaks a budget."""

MOVE_WORK = 24
"""What it costs to set a move up, in terms looked at."""


@inner
def propose(state: State, variable: int, value: int) -> None:
    """Give a variable a trial value. Within one move it must not be taken back to where it was."""
    if state.trial[variable] == state.x[variable] and value != state.x[variable]:
        state.moved[state.counters[0]["moved"]] = variable
        state.counters[0]["moved"] += 1
    state.trial[variable] = value


@inner
def discard(state: State) -> None:
    for index in range(state.counters[0]["moved"]):
        state.trial[state.moved[index]] = state.x[state.moved[index]]
    state.counters[0]["work"] += MOVE_WORK + 4 * state.counters[0]["moved"]
    state.counters[0]["moved"] = 0


@inner
def keeps_rules(model: Model, state: State) -> bool:
    for index in range(state.counters[0]["moved"]):
        variable = state.moved[index]
        value = state.trial[variable]
        if value < model.lower[variable] or value > model.upper[variable]:
            return False
        for row in range(model.neighbour_start[variable], model.neighbour_start[variable + 1]):
            rule = model.neighbours[row]
            if not rule["least"] <= state.trial[rule["other"]] - value <= rule["most"]:
                return False
    return True


@inner
def push(model: Model, state: State) -> bool:
    """Restore the rules after a move in one direction, by pushing other trips as little as possible.

    Returns False where a trip would leave its bounds.
    """
    again = True
    while again:
        again, index = False, 0
        while index < state.counters[0]["moved"]:
            variable = state.moved[index]
            value = state.trial[variable]
            if value < model.lower[variable] or value > model.upper[variable]:
                return False
            for row in range(model.neighbour_start[variable], model.neighbour_start[variable + 1]):
                rule = model.neighbours[row]
                other, was = rule["other"], state.trial[rule["other"]]
                if value > state.x[variable]:
                    needed = max(was, value + rule["least"])
                else:
                    needed = min(was, value + rule["most"])
                if needed != was:
                    again = again or was != state.x[other]
                    propose(state, other, needed)
            index += 1
    return True


@inner
def _budget_cost(model: Model, state: State, budget: int, used: int) -> int:
    """A logarithmic barrier: the less of a budget is left, the dearer its next unit."""
    return -int(state.budget_prices[budget] * math.log(model.limits[budget] - used + 1))


@inner
def _change_in_budget_costs(model: Model, state: State) -> int:
    """Fills `trial_used`. Returns FORBIDDEN where a budget is overdrawn."""
    for budget in range(len(model.limits)):
        state.trial_used[budget] = state.used[budget]
    for index in range(state.counters[0]["moved"]):
        variable = state.moved[index]
        old, new = state.x[variable], state.trial[variable]
        for row in range(model.use_start[variable], model.use_start[variable + 1]):
            use = model.uses[row]
            state.trial_used[use["budget"]] += use["per_minute"] * (new - old) + use["per_move"] * (
                int(new != 0) - int(old != 0)
            )
    change = 0
    for budget in range(len(model.limits)):
        if state.trial_used[budget] > model.limits[budget]:
            return FORBIDDEN
        if state.trial_used[budget] != state.used[budget] and state.budget_prices[budget] > 0:
            change += _budget_cost(model, state, budget, state.trial_used[budget])
            change -= _budget_cost(model, state, budget, state.used[budget])
    return change


@inner
def change_in_terms(model: Model, state: State) -> int:
    """What the move adds to the objective, from the terms that it touches alone."""
    x = state.x
    trial = state.trial
    counters = state.counters[0]
    change = change_in_synchronizations(model, state)
    for index in range(counters["moved"]):
        variable = state.moved[index]
        old, new = x[variable], trial[variable]
        change += model.own[variable, new - model.origin] - model.own[variable, old - model.origin]
        twice = 0
        for row in range(model.partner_start[variable], model.partner_start[variable + 1]):
            pair = model.partners[np.uint64(row)]
            other_old, other_new = x[np.uint32(pair["other"])], trial[np.uint32(pair["other"])]
            step = model.pair_costs[np.uint64(pair["centre"] + pair["sign"] * (other_new - new))]
            step -= model.pair_costs[np.uint64(pair["centre"] + pair["sign"] * (other_old - old))]
            # A pair whose two ends both move is met twice, so it counts once from the lower end.
            twice += step * ((other_old == other_new) | (variable < pair["other"]))
        change += twice
        counters["work"] += model.partner_start[variable + 1] - model.partner_start[variable]
    return change


@inner
def change_in_cost(model: Model, state: State) -> int:
    """The move's price, budget prices included. The trial values must lie within their bounds."""
    budgets = _change_in_budget_costs(model, state)
    return FORBIDDEN if budgets == FORBIDDEN else budgets + change_in_terms(model, state)


@inner
def accept(model: Model, state: State, change: int) -> bool:
    """Make the move that `change_in_cost` has just priced, unless it exceeds a cap. Returns whether it was made."""
    if len(model.caps) and not count_move(model, state):
        discard(state)
        return False
    keep_synchronizations(model, state)
    for index in range(state.counters[0]["moved"]):
        state.x[state.moved[index]] = state.trial[state.moved[index]]
    for budget in range(len(model.limits)):
        state.used[budget] = state.trial_used[budget]
    state.counters[0]["cost"] += change
    discard(state)
    return True


@tight_loop
def settle(model: Model, state: State, below: int) -> bool:
    """Make the proposed move if it keeps the rules and its price is under `below`; otherwise drop it."""
    change = change_in_cost(model, state) if keeps_rules(model, state) else FORBIDDEN
    if change < below:
        return accept(model, state, change)
    discard(state)
    return False


@tight_loop
def apply(model: Model, state: State, variables: np.ndarray, values: np.ndarray, below: int) -> bool:
    """Propose these values and `settle` them."""
    for index in range(len(variables)):
        propose(state, variables[index], values[index])
    return settle(model, state, below)


@tight_loop
def load(model: Model, state: State, x: np.ndarray) -> None:
    """Start from this timetable, with a cost of zero."""
    for budget in range(len(model.limits)):
        state.used[budget] = 0
    for variable in range(len(x)):
        state.x[variable] = state.trial[variable] = x[variable]
        for row in range(model.use_start[variable], model.use_start[variable + 1]):
            use = model.uses[row]
            state.used[use["budget"]] += use["per_minute"] * x[variable] + use["per_move"] * int(x[variable] != 0)
    load_counts(model, state)
    load_synchronizations(model, state)
    state.counters[0]["cost"] = 0
