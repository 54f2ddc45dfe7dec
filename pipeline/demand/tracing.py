"""Follows single riders from their origin to their destination."""

import numpy as np

from optimizer.compiled import kernel
from pipeline.demand.graph import NEVER, Events, Footpaths, Graph, first_slot
from pipeline.demand.scan import FINISH, STAY, Habits, Ways, ways_to

JOURNEY = np.dtype(
    [
        ("seconds", "i4"),
        ("first_wait_seconds", "i4"),
        ("transfer_wait_seconds", "i4"),
        ("changes", "i4"),
        ("too_early", "?"),
    ]
)
"""`seconds` runs from setting out to arriving, with the penalty for each change; NEVER if there is no way.

A rider is `too_early` who sets out more than a headway before the day's first bus for their journey.
"""

CHANGE = np.dtype([("rider", "i4"), ("link", "i4"), ("slot", "i4")])
CHANGES_KEPT_A_RIDER = 6


@kernel
def trace_riders(
    events: Events,
    graph: Graph,
    access: Footpaths,
    habits: Habits,
    all_ways: Ways,
    origins: np.ndarray,
    starts: np.ndarray,
    journeys: np.ndarray,
    changes: np.ndarray,
) -> int:
    """Fill `journeys`, shaped like `origins` and `starts`, and `changes`. Returns the number of changes."""
    count, dawn = 0, starts.min()
    for index in range(len(origins)):
        ways = ways_to(all_ways, index)
        for column in range(origins.shape[1]):
            origin, start, journey = origins[index, column], starts[index, column], journeys[index, column]
            best, call, wait = _first_bus(graph, access, ways, origin, start)
            if best > start + habits.horizon:
                journey["seconds"] = NEVER
                continue
            journey["seconds"], journey["first_wait_seconds"] = best - start, wait
            if _first_bus(graph, access, ways, origin, dawn)[0] == best:
                journey["too_early"] = wait > _next_way(graph, access, ways, origin, start + wait, best) - best
            while ways.choice[call] != FINISH:
                link = ways.choice[call]
                if link == STAY:
                    call = events.onward[call + 1]
                    continue
                slot = ways.pick[graph.link_slot[link]]
                journey["transfer_wait_seconds"] += graph.slot_time[slot] - graph.link_ready[link]
                journey["changes"] += 1
                if count < len(changes):
                    change = changes[count]
                    change["rider"], change["link"], change["slot"] = index * origins.shape[1] + column, link, slot
                    count += 1
                call = graph.slot_call[slot]
    return count


@kernel
def _first_bus(graph: Graph, access: Footpaths, ways: Ways, origin: int, start: int) -> tuple[int, int, int]:
    """The value of the best way for a rider who sets out then, the call at which they board, and their wait."""
    best, call, wait = NEVER, -1, 0
    for row in range(access.start[origin], access.start[origin + 1]):
        ready = start + access.seconds[row]
        slot = first_slot(graph.slot_start, graph.slot_time, access.platform[row], ready)
        slack = graph.slot_time[ways.pick[slot]] - ready
        if ways.wait[slot] < best or (ways.wait[slot] == best and slack < wait):
            best, call, wait = ways.wait[slot], graph.slot_call[ways.pick[slot]], slack
    return best, call, wait


@kernel
def _next_way(graph: Graph, access: Footpaths, ways: Ways, origin: int, start: int, best: int) -> int:
    """The value of the first way after `start` that is worse than `best`."""
    value, wait = best, 0
    while value == best:
        start += wait + 1
        value, _, wait = _first_bus(graph, access, ways, origin, start)
    return value
