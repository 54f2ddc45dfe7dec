"""Which departure riders take, and what that costs: a connection on its own, or a queue for buses that fill up."""

import numpy as np

from optimizer.compiled import inner, tight_loop
from optimizer.kernels.model import NO_LIMIT, Model
from optimizer.kernels.state import State

NO_DEPARTURE = 2**30
"""The wait of riders who have no departure left."""


@inner
def first_departure(model: Model, x: np.ndarray, connection: int, ready: int) -> tuple[int, int]:
    """The variable of the first departure that riders who are ready then can reach, and their wait."""
    link = model.connections[connection]
    taken = -1
    wait = NO_DEPARTURE
    for row in range(link["first_option"], link["last_option"]):
        option = model.options[np.uint64(row)]
        slack = 60 * x[np.uint32(option["variable"])] + option["seconds"] - ready
        if np.uint64(slack) < np.uint64(wait):
            taken = option["variable"]
            wait = slack
    return taken, wait


@inner
def headway_after(model: Model, x: np.ndarray, connection: int) -> int:
    """The longest wait that constraint (4.8) allows, in seconds."""
    link = model.connections[connection]
    if link["next_feeder"] < 0:
        return NO_DEPARTURE - 1
    return link["headway_seconds"] + 60 * (x[link["next_feeder"]] - x[link["feeder"]])


@inner
def option_taken(model: Model, x: np.ndarray, connection: int) -> tuple[int, int]:
    """The variable of the departure that the riders take, and their wait; -1 if it is not synchronized."""
    link = model.connections[connection]
    taken, wait = first_departure(model, x, connection, 60 * x[link["feeder"]] + link["ready_seconds"])
    return (taken if wait <= min(headway_after(model, x, connection), model.longest_seconds) else -1), wait


@inner
def connection_cost(model: Model, x: np.ndarray, connection: int) -> int:
    taken, wait = option_taken(model, x, connection)
    return model.connections[connection]["riders"] * (wait - model.reward_seconds) if taken >= 0 else 0


@tight_loop
def change_in_boardings(model: Model, state: State) -> int:
    """What the move adds to the cost of connections that are not independent."""
    totals = state.tally[-1]
    change = 0
    totals["listed"], totals["trial_riders"] = 0, totals["riders"]
    for index in range(state.counters[0]["moved"]):
        for row in range(model.touch_start[state.moved[index]], model.touch_start[state.moved[index] + 1]):
            if state.tally[model.touches[row]]["stamp"] != state.counters[0]["stamp"]:
                _price_queue(model, state, model.touches[row])
    for place in range(totals["listed"]):
        connection = state.tally[place]["listed"]
        change += state.tally[connection]["trial_cost"] - state.connection_costs[connection]
        totals["trial_riders"] += state.tally[connection]["trial_riders"] - state.tally[connection]["riders"]
    state.counters[0]["work"] += 5 * totals["listed"]
    beyond = max(totals["trial_riders"], model.enough_riders) - max(totals["riders"], model.enough_riders)
    return change + model.reward_seconds * beyond


@tight_loop
def keep_boardings(state: State) -> None:
    totals = state.tally[-1]
    for place in range(totals["listed"]):
        connection = state.tally[place]["listed"]
        state.connection_costs[connection] = state.tally[connection]["trial_cost"]
        totals["riders"] += state.tally[connection]["trial_riders"] - state.tally[connection]["riders"]
        state.tally[connection]["riders"] = state.tally[connection]["trial_riders"]


@tight_loop
def load_boardings(model: Model, state: State) -> None:
    state.tally[-1]["listed"] = 0
    for connection in range(len(model.queues)):
        if model.queues[connection]["first"] == connection:
            _price_queue(model, state, connection)
    keep_boardings(state)


@inner
def _price_queue(model: Model, state: State, connection: int) -> None:
    """List the connections of this one's queue in the order of boarding, with their trial costs and riders."""
    queue = model.queues[connection]
    link = model.connections[connection]
    tally = state.tally
    start = tally[-1]["listed"]
    for member in range(queue["first"], queue["last"]):
        place = tally[-1]["listed"]
        ready = _ready(model, state.trial, member)
        while place > start and _ready(model, state.trial, tally[place - 1]["listed"]) > ready:
            tally[place]["listed"] = tally[place - 1]["listed"]
            place -= 1
        tally[place]["listed"], tally[member]["stamp"] = member, state.counters[0]["stamp"]
        tally[-1]["listed"] += 1
    if queue["room"] == NO_LIMIT:
        taken, wait = option_taken(model, state.trial, connection)
        tally[connection]["trial_riders"] = link["riders"] if taken >= 0 else 0
        tally[connection]["trial_cost"] = tally[connection]["trial_riders"] * (wait - model.reward_seconds)
        return
    for bus in range(link["last_option"] - link["first_option"]):
        tally[bus]["room"] = queue["room"]
    for place in range(start, tally[-1]["listed"]):
        _board(model, state, tally[place]["listed"])
    state.counters[0]["work"] += 5 * (queue["last"] - queue["first"])


@inner
def _ready(model: Model, x: np.ndarray, connection: int) -> int:
    return 60 * x[model.connections[connection]["feeder"]] + model.connections[connection]["ready_seconds"]


@inner
def _board(model: Model, state: State, connection: int) -> None:
    """The connection's riders fill the first buses that they can reach and that still have room."""
    link = model.connections[connection]
    x = state.trial
    tally = state.tally
    left = link["riders"]
    ready = _ready(model, x, connection)
    longest = min(headway_after(model, x, connection), model.longest_seconds)
    tally[connection]["trial_riders"] = tally[connection]["trial_cost"] = 0
    while left > 0:
        taken, wait = -1, NO_DEPARTURE
        for bus in range(link["last_option"] - link["first_option"]):
            option = model.options[link["first_option"] + bus]
            slack = 60 * x[option["variable"]] + option["seconds"] - ready
            if 0 <= slack < wait and tally[bus]["room"] > 0:
                taken, wait = bus, slack
        if taken < 0:
            return
        riders = min(left, tally[taken]["room"])
        tally[taken]["room"] -= riders
        left -= riders
        if wait <= longest:
            tally[connection]["trial_riders"] += riders
            tally[connection]["trial_cost"] += riders * (wait - model.reward_seconds)
