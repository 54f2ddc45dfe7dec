"""The running cost of the paper's synchronizations. A problem of tables alone has none, and passes straight through."""

from optimizer.compiled import inner
from optimizer.kernels.boarding import change_in_boardings, connection_cost, keep_boardings, load_boardings
from optimizer.kernels.model import Model
from optimizer.kernels.state import State

CONNECTION_WORK = 5
"""What it costs to price a connection, in terms looked at."""


@inner
def change_in_synchronizations(model: Model, state: State) -> int:
    """What the proposed move adds."""
    counters = state.counters[0]
    counters["stamp"] += 1
    # This stamps every connection that the move touches, so that none is priced again below.
    change = change_in_boardings(model, state) if len(model.queues) else 0
    for index in range(counters["moved"] if len(model.connections) else 0):
        variable = state.moved[index]
        for row in range(model.touch_start[variable], model.touch_start[variable + 1]):
            connection = model.touches[row]
            if state.tally[connection]["stamp"] != counters["stamp"]:
                state.tally[connection]["stamp"] = counters["stamp"]
                state.tally[connection]["trial_cost"] = connection_cost(model, state.trial, connection)
                change += state.tally[connection]["trial_cost"] - state.connection_costs[connection]
                counters["work"] += CONNECTION_WORK
    return change


@inner
def keep_synchronizations(model: Model, state: State) -> None:
    """Keep the costs of the move that has just been priced."""
    if len(model.queues):
        keep_boardings(state)
    for index in range(state.counters[0]["moved"] if len(model.connections) else 0):
        variable = state.moved[index]
        for row in range(model.touch_start[variable], model.touch_start[variable + 1]):
            state.connection_costs[model.touches[row]] = state.tally[model.touches[row]]["trial_cost"]


@inner
def load_synchronizations(model: Model, state: State) -> None:
    for connection in range(len(model.connections)):
        state.connection_costs[connection] = connection_cost(model, state.x, connection)
    if len(model.queues):
        load_boardings(model, state)
