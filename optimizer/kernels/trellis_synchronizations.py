"""The paper's synchronizations as prices of a trellis.

They too depend on a trip's own value and on the gap to the trip before it: a bus takes the riders who became ready
since the bus before, and constraint (4.8) looks one bus ahead.
"""

import numpy as np

from optimizer.compiled import inner
from optimizer.kernels.boarding import NO_DEPARTURE, first_departure, headway_after
from optimizer.kernels.model import Model
from optimizer.kernels.state import State
from optimizer.kernels.trellis import Step, Trellis


@inner
def price_connections(model: Model, state: State, trellis: Trellis, step: Step) -> None:
    """Add the synchronizations that the place's trip takes part in."""
    for row in range(model.touch_start[step.variable], model.touch_start[step.variable + 1]):
        link = model.connections[model.touches[row]]
        if link["feeder"] != step.variable and link["next_feeder"] != step.variable:
            _price_departure(model, state.x, trellis, step, model.touches[row])
        elif link["feeder"] == step.before:
            _price_previous_feeder(model, state.x, trellis, step, model.touches[row])
        elif link["next_feeder"] != step.after or step.after < 0:
            _price_lone_feeder(model, state, trellis, step, model.touches[row])
    state.counters[0]["work"] += 10 * (model.touch_start[step.variable + 1] - model.touch_start[step.variable])


@inner
def _price_previous_feeder(model: Model, x: np.ndarray, trellis: Trellis, step: Step, connection: int) -> None:
    """The trip before feeds this connection, which counts once the gap is as long as the wait."""
    link = model.connections[connection]
    low = trellis.low[step.place - 1]
    wait = 0
    for value in range(low, trellis.high[step.place - 1] + 1):
        wait -= 60
        if wait < 0:
            wait = first_departure(model, x, connection, 60 * value + link["ready_seconds"])[1]
        if wait == NO_DEPARTURE:
            return
        gap = max((wait - link["headway_seconds"] + 59) // 60, step.least)
        if gap <= step.most and wait < model.longest_seconds:
            trellis.by_earlier[value - low, gap - step.least] += link["riders"] * (wait - model.reward_seconds)


@inner
def _price_lone_feeder(model: Model, state: State, trellis: Trellis, step: Step, connection: int) -> None:
    """The trip is the feeder or the next feeder, and the other of the two is not beside it in the chain."""
    link = model.connections[connection]
    trial = state.trial
    low = trellis.low[step.place]
    wait = 0
    for value in range(low, trellis.high[step.place] + 1):
        trial[step.variable] = value
        wait -= 60 * (link["feeder"] == step.variable)
        if wait < 0 or value == low:
            wait = first_departure(model, state.x, connection, 60 * trial[link["feeder"]] + link["ready_seconds"])[1]
        if wait == NO_DEPARTURE:
            break
        if wait <= min(headway_after(model, trial, connection), model.longest_seconds):
            trellis.best[step.place, value - low] += link["riders"] * (wait - model.reward_seconds)
    trial[step.variable] = state.x[step.variable]


@inner
def _price_departure(model: Model, x: np.ndarray, trellis: Trellis, step: Step, connection: int) -> None:
    """The trip takes the riders if the trip before left too early for them, and none outside the chain is sooner."""
    link = model.connections[connection]
    ready = 60 * x[link["feeder"]] + link["ready_seconds"]
    own_slack, slack_before, otherwise = 0, NO_DEPARTURE, NO_DEPARTURE
    for row in range(link["first_option"], link["last_option"]):
        variable = model.options[row]["variable"]
        slack = model.options[row]["seconds"] - ready
        if variable == step.variable:
            own_slack = slack
        elif variable == step.before:
            slack_before = slack
        elif trellis.position[variable] < 0 and slack + 60 * x[variable] >= 0:
            otherwise = min(otherwise, slack + 60 * x[variable])
    longest = min(headway_after(model, x, connection), model.longest_seconds, NO_DEPARTURE - 1)
    baseline = otherwise if otherwise <= longest else model.reward_seconds
    low, high = trellis.low[step.place], trellis.high[step.place]
    for value in range(max(low, (59 - own_slack) // 60), min(high, (min(longest, otherwise) - own_slack) // 60) + 1):
        price = link["riders"] * (own_slack + 60 * value - baseline)
        gap = max(value + slack_before // 60 + 1, step.least)
        if slack_before == NO_DEPARTURE:
            trellis.best[step.place, value - low] += price
        elif gap <= step.most:
            trellis.by_later[value - low, gap - step.least] += price
