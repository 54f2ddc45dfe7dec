"""Riders who turn up at random: which bus each boards first, and what the gaps between buses cost them."""

import numpy as np

from optimizer.compiled import inner, tight_loop
from pipeline.assignment.tally import Tally, Workspace, add_gap
from pipeline.routing.graph import NEVER, Footpaths, Graph
from pipeline.routing.scan import Paths, RoutedDay


@tight_loop
def board_first_bus(
    day: RoutedDay, paths: Paths, origin: int, riders: int, start_shares: np.ndarray, work: Workspace, tally: Tally
) -> None:
    """Go back through the day. Each bus that is no worse than the next takes the riders since the one before."""
    events, graph, access, costs = day
    for row in range(access.start[origin], access.start[origin + 1]):
        _step_back(graph, access, paths, origin, row, graph.slot_start[access.platform[row] + 1] - 1, work)
    next_call, next_leaves, next_value, next_distinct = -1, NEVER, NEVER, -1
    last_leaves, last_rate, last_worth, headway = 0, 0.0, 0, NEVER
    while True:
        call, leaves = _previous_departure(graph, access, paths, origin, work)
        value = paths.ride[call]
        if call >= 0 and (
            value > min(next_value, leaves + costs.horizon)
            or (value == next_value and events.vehicle_journey[call] == events.vehicle_journey[next_call])
        ):
            continue
        if next_call >= 0:
            since = max(leaves, next_value - costs.horizon)
            if _started_by(start_shares, leaves) == 0:
                # The day's first bus has a published headway of riders. With more, it would pay to run all buses early.
                since = max(since, next_leaves - headway)
            boarding = riders * (_started_by(start_shares, next_leaves) - _started_by(start_shares, since))
            work.joining[next_call] += boarding
            tally.boardings[next_call] += boarding
            tally.slopes[events.vehicle_journey[next_call]] += boarding
        if call < 0:
            return
        if value < next_value:
            rate = riders * (_started_by(start_shares, leaves + 30) - _started_by(start_shares, leaves - 30)) / 60
            tally.slopes[events.vehicle_journey[call]] -= rate * (min(next_value, leaves + costs.horizon) - value)
            if next_value < leaves + costs.horizon and rate > 0:
                add_gap(tally, events.vehicle_journey[call], next_distinct, rate)
            if next_distinct >= 0:
                headway = max(
                    next_value - events.shift[next_distinct] - value + events.shift[events.vehicle_journey[call]], 0
                )
            if last_rate > 0:
                # Riders of the day's last bus know its time. It is worth a published headway, not a whole journey.
                gap = last_leaves - events.shift[next_distinct] - leaves + events.shift[events.vehicle_journey[call]]
                tally.slopes[next_distinct] += last_rate * max(last_worth - gap, 0)
            last_leaves, last_rate, last_worth = leaves, rate * (next_value == NEVER), leaves + costs.horizon - value
            next_distinct = events.vehicle_journey[call]
        next_call, next_leaves, next_value = call, leaves, value


@inner
def _previous_departure(graph: Graph, access: Footpaths, paths: Paths, origin: int, work: Workspace) -> tuple[int, int]:
    """The latest departure near the origin that is not yet seen and is worth boarding, and when to set out for it."""
    latest, leaves = -1, -NEVER
    for cursor in range(access.start[origin + 1] - access.start[origin]):
        due = work.cursor_leaves[np.uint32(cursor)]
        latest, leaves = cursor if due > leaves else latest, max(due, leaves)
    if latest < 0:
        return -1, leaves
    slot = work.cursor_slot[latest]
    _step_back(graph, access, paths, origin, access.start[origin] + latest, slot, work)
    return graph.slot_call[slot], leaves


@inner
def _step_back(
    graph: Graph, access: Footpaths, paths: Paths, origin: int, row: int, slot: int, work: Workspace
) -> None:
    """Set the cursor of one of the origin's footpaths to the last departure before this slot that is worth boarding."""
    cursor, floor = row - access.start[origin], graph.slot_start[access.platform[row]]
    slot -= 1
    while slot >= floor and (paths.pick[np.uint32(slot)] != slot or paths.wait[np.uint32(slot)] == NEVER):
        slot -= 1
    work.cursor_slot[cursor] = slot
    work.cursor_leaves[cursor] = graph.slot_time[slot] - access.seconds[row] if slot >= floor else -NEVER


@inner
def _started_by(start_shares: np.ndarray, seconds: int) -> float:
    minute = min(max(seconds / 60, 0.0), len(start_shares) - 1.001)
    return start_shares[int(minute)] + (minute - int(minute)) * (
        start_shares[int(minute) + 1] - start_shares[int(minute)]
    )
