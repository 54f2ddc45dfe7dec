"""Riders who turn up at random: which bus each boards first, and what the gaps between buses cost them."""

import numpy as np

from optimizer.compiled import inner, tight_loop
from pipeline.demand.graph import NEVER, Events, Footpaths, Graph
from pipeline.demand.ledger import Ledger, Scratch, add_gap
from pipeline.demand.scan import Habits, Ways


@tight_loop
def board_first_bus(
    events: Events,
    graph: Graph,
    access: Footpaths,
    habits: Habits,
    ways: Ways,
    origin: int,
    riders: int,
    set_out: np.ndarray,
    scratch: Scratch,
    ledger: Ledger,
) -> None:
    """Go back through the day. Each bus that is no worse than the next takes the riders since the one before."""
    for row in range(access.start[origin], access.start[origin + 1]):
        _step_back(graph, access, ways, origin, row, graph.slot_start[access.platform[row] + 1] - 1, scratch)
    next_call, next_leaves, next_value, next_distinct = -1, NEVER, NEVER, -1
    last_leaves, last_rate, last_worth, headway = 0, 0.0, 0, NEVER
    while True:
        call, leaves = _previous_departure(graph, access, ways, origin, scratch)
        value = ways.ride[call]
        if call >= 0 and (
            value > min(next_value, leaves + habits.horizon)
            or (value == next_value and events.run[call] == events.run[next_call])
        ):
            continue
        if next_call >= 0:
            since = max(leaves, next_value - habits.horizon)
            if _set_out_by(set_out, leaves) == 0:
                # The day's first bus has a published headway of riders. With more, it would pay to run all buses early.
                since = max(since, next_leaves - headway)
            boarding = riders * (_set_out_by(set_out, next_leaves) - _set_out_by(set_out, since))
            scratch.joining[next_call] += boarding
            ledger.boardings[next_call] += boarding
            ledger.slopes[events.run[next_call]] += boarding
        if call < 0:
            return
        if value < next_value:
            rate = riders * (_set_out_by(set_out, leaves + 30) - _set_out_by(set_out, leaves - 30)) / 60
            ledger.slopes[events.run[call]] -= rate * (min(next_value, leaves + habits.horizon) - value)
            if next_value < leaves + habits.horizon and rate > 0:
                add_gap(ledger, events.run[call], next_distinct, rate)
            if next_distinct >= 0:
                headway = max(next_value - events.shift[next_distinct] - value + events.shift[events.run[call]], 0)
            if last_rate > 0:
                # Riders of the day's last bus know its time. It is worth a published headway, not a whole journey.
                gap = last_leaves - events.shift[next_distinct] - leaves + events.shift[events.run[call]]
                ledger.slopes[next_distinct] += last_rate * max(last_worth - gap, 0)
            last_leaves, last_rate, last_worth = leaves, rate * (next_value == NEVER), leaves + habits.horizon - value
            next_distinct = events.run[call]
        next_call, next_leaves, next_value = call, leaves, value


@inner
def _previous_departure(graph: Graph, access: Footpaths, ways: Ways, origin: int, scratch: Scratch) -> tuple[int, int]:
    """The latest departure near the origin that is not yet seen and is worth boarding, and when to set out for it."""
    latest, leaves = -1, -NEVER
    for cursor in range(access.start[origin + 1] - access.start[origin]):
        due = scratch.cursor_leaves[np.uint32(cursor)]
        latest, leaves = cursor if due > leaves else latest, max(due, leaves)
    if latest < 0:
        return -1, leaves
    slot = scratch.cursor_slot[latest]
    _step_back(graph, access, ways, origin, access.start[origin] + latest, slot, scratch)
    return graph.slot_call[slot], leaves


@inner
def _step_back(graph: Graph, access: Footpaths, ways: Ways, origin: int, row: int, slot: int, scratch: Scratch) -> None:
    """Set the cursor of one of the origin's footpaths to the last departure before this slot that is worth boarding."""
    cursor, floor = row - access.start[origin], graph.slot_start[access.platform[row]]
    slot -= 1
    while slot >= floor and (ways.pick[np.uint32(slot)] != slot or ways.wait[np.uint32(slot)] == NEVER):
        slot -= 1
    scratch.cursor_slot[cursor] = slot
    scratch.cursor_leaves[cursor] = graph.slot_time[slot] - access.seconds[row] if slot >= floor else -NEVER


@inner
def _set_out_by(set_out: np.ndarray, seconds: int) -> float:
    minute = min(max(seconds / 60, 0.0), len(set_out) - 1.001)
    return set_out[int(minute)] + (minute - int(minute)) * (set_out[int(minute) + 1] - set_out[int(minute)])
