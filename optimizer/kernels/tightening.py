"""The least waiting that keeps every synchronization as it is.

With each rider's bus fixed, waiting is linear in the departures and every constraint bounds a difference. That is the
dual of a minimum-cost flow, in which the departures are the potentials. It moves many lines at once.
"""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import inner, kernel
from optimizer.kernels.boarding import headway_after, option_taken
from optimizer.kernels.model import Model
from optimizer.kernels.moves import apply
from optimizer.kernels.state import State

ENDLESS = 2**60
ARC = np.dtype([("head", "i8"), ("next", "i8"), ("slack", "i8"), ("room", "i8")])
"""Its tail may gain `slack` minutes on its head. Arc `a ^ 1` is the way back, with `room` for the flow to undo."""


class Flows(NamedTuple):
    """A node for each trip of the region, and a last one for all that stay. `excess` is its gain for a minute later.

    A node's arcs are a list from `first_arc`, ended by -1. The very last entry of `first_arc` counts the arcs.
    """

    node_of: np.ndarray
    excess: np.ndarray
    first_arc: np.ndarray
    arcs: np.ndarray


@kernel
def tighten(model: Model, state: State, region: np.ndarray) -> bool:
    """Returns whether it gained. Other costs and budgets play no part until the outcome is priced."""
    most = 0
    ground = len(region)
    for variable in region:
        most += 2 + 2 * (model.neighbour_start[variable + 1] - model.neighbour_start[variable])
        most += 2 * (model.touch_start[variable + 1] - model.touch_start[variable])
    flows = Flows(
        np.full(len(state.x), ground), np.zeros(ground + 1, np.int64), np.full(ground + 2, -1), np.empty(2 * most, ARC)
    )
    flows.first_arc[-1] = 0
    for node in range(ground):
        flows.node_of[region[node]] = node
    state.counters[0]["stamp"] += 1
    for variable in region:
        _add_rules(model, state, flows, variable)
        _add_synchronizations(model, state, flows, variable)
    shifts = np.zeros(ground + 1, np.int64)
    values = np.empty(ground, np.int32)
    distance = np.full(ground + 1, ENDLESS)
    via = np.empty_like(shifts)
    reached = np.empty_like(shifts)
    for node in range(ground + 1):
        while flows.excess[node] > 0:
            state.counters[0]["work"] += _send(flows, node, shifts, distance, via, reached)
    for node in range(ground):
        values[node] = state.x[region[node]] + shifts[node] - shifts[ground]
    state.counters[0]["work"] += most
    return apply(model, state, region, values, 0)


@inner
def _limit(flows: Flows, tail: int, head: int, slack: int) -> None:
    if tail != head:
        forward, back = flows.arcs[flows.first_arc[-1]], flows.arcs[flows.first_arc[-1] + 1]
        forward["head"], forward["next"], forward["slack"], forward["room"] = (
            head,
            flows.first_arc[tail],
            slack,
            ENDLESS,
        )
        back["head"], back["next"], back["slack"], back["room"] = tail, flows.first_arc[head], -slack, 0
        flows.first_arc[tail], flows.first_arc[head] = flows.first_arc[-1], flows.first_arc[-1] + 1
        flows.first_arc[-1] += 2


@inner
def _add_rules(model: Model, state: State, flows: Flows, variable: int) -> None:
    x = state.x
    node = flows.node_of[variable]
    ground = len(flows.excess) - 1
    _limit(flows, node, ground, model.upper[variable] - x[variable])
    _limit(flows, ground, node, x[variable] - model.lower[variable])
    for row in range(model.neighbour_start[variable], model.neighbour_start[variable + 1]):
        rule = model.neighbours[row]
        other = flows.node_of[rule["other"]]
        difference = x[rule["other"]] - x[variable]
        if other > node:
            _limit(flows, node, other, difference - rule["least"])
            _limit(flows, other, node, rule["most"] - difference)


@inner
def _add_synchronizations(model: Model, state: State, flows: Flows, variable: int) -> None:
    for row in range(model.touch_start[variable], model.touch_start[variable + 1]):
        connection = model.touches[row]
        if state.connection_costs[connection] != 0 and state.tally[connection]["stamp"] != state.counters[0]["stamp"]:
            state.tally[connection]["stamp"] = state.counters[0]["stamp"]
            link, (taken, wait) = model.connections[connection], option_taken(model, state.x, connection)
            feeder, onward = flows.node_of[link["feeder"]], flows.node_of[taken]
            flows.excess[feeder] += link["riders"]
            flows.excess[onward] -= link["riders"]
            _limit(flows, feeder, onward, wait // 60)
            if link["next_feeder"] >= 0:
                spare = headway_after(model, state.x, connection) - wait
                _limit(flows, onward, flows.node_of[link["next_feeder"]], spare // 60)


@inner
def _send(
    flows: Flows, source: int, shifts: np.ndarray, distance: np.ndarray, via: np.ndarray, reached: np.ndarray
) -> int:
    """Send excess to the nearest node that lacks some, by Dijkstra's method, and shift all nearer. Returns the work."""
    distance[source], reached[0], count, done, work = 0, source, 1, 0, 0
    while True:
        for index in range(done + 1, count):
            if distance[reached[index]] < distance[reached[done]]:
                reached[done], reached[index] = reached[index], reached[done]
        node, done, work = reached[done], done + 1, work + 8 + (count - done) // 4
        if flows.excess[node] < 0:
            break
        row = flows.first_arc[node]
        while row >= 0:
            arc = flows.arcs[row]
            further = distance[node] + arc["slack"] - shifts[node] + shifts[arc["head"]]
            if arc["room"] > 0 and further < distance[arc["head"]]:
                if distance[arc["head"]] == ENDLESS:
                    reached[count], count = arc["head"], count + 1
                distance[arc["head"]], via[arc["head"]] = further, row
            row = arc["next"]
            work = work + 1
    farthest = distance[node]
    for index in range(count):
        shifts[reached[index]] += max(farthest - distance[reached[index]], 0)
        distance[reached[index]] = ENDLESS
    _augment(flows, source, node, via)
    return work // 2


@inner
def _augment(flows: Flows, source: int, sink: int, via: np.ndarray) -> None:
    amount = min(flows.excess[source], -flows.excess[sink])
    node = sink
    while node != source:
        amount = min(amount, flows.arcs[via[node]]["room"])
        node = flows.arcs[via[node] ^ 1]["head"]
    flows.excess[source] -= amount
    flows.excess[sink] += amount
    while sink != source:
        flows.arcs[via[sink]]["room"] -= amount
        flows.arcs[via[sink] ^ 1]["room"] += amount
        sink = flows.arcs[via[sink] ^ 1]["head"]
