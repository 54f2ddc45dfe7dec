"""Follows single riders from their origin to their destination."""

import numpy as np

from optimizer.compiled import kernel
from pipeline.routing.graph import NEVER, Footpaths, Graph, first_slot
from pipeline.routing.scan import FINISH, STAY, Paths, RoutedDay, paths_to

JOURNEY = np.dtype(
    [
        ("seconds", "i4"),
        ("first_wait_seconds", "i4"),
        ("transfer_wait_seconds", "i4"),
        ("transfers", "i4"),
        ("too_early", "?"),
    ]
)
"""`seconds` runs from setting out to arriving, with the penalty for each transfer; NEVER if there is no way.

A rider is `too_early` who sets out more than a headway before the day's first bus for their journey.
"""

BOARDING = np.dtype([("rider", "i4"), ("link", "i4"), ("slot", "i4")])
TRANSFERS_KEPT_A_RIDER = 6


@kernel
def trace_riders(
    day: RoutedDay,
    all_paths: Paths,
    origins: np.ndarray,
    starts: np.ndarray,
    journeys: np.ndarray,
    transfers: np.ndarray,
) -> int:
    """Fill `journeys`, shaped like `origins` and `starts`, and `transfers`. Returns the number of transfers."""
    events, graph, access, costs = day
    count, dawn = 0, starts.min()
    for index in range(len(origins)):
        paths = paths_to(all_paths, index)
        for column in range(origins.shape[1]):
            origin, start, journey = origins[index, column], starts[index, column], journeys[index, column]
            best, call, wait = _first_bus(graph, access, paths, origin, start)
            if best > start + costs.horizon:
                journey["seconds"] = NEVER
                continue
            journey["seconds"], journey["first_wait_seconds"] = best - start, wait
            if _first_bus(graph, access, paths, origin, dawn)[0] == best:
                journey["too_early"] = wait > _next_path(graph, access, paths, origin, start + wait, best) - best
            while paths.choice[call] != FINISH:
                link = paths.choice[call]
                if link == STAY:
                    call = events.onward[call + 1]
                    continue
                slot = paths.pick[graph.link_slot[link]]
                journey["transfer_wait_seconds"] += graph.slot_time[slot] - graph.link_ready[link]
                journey["transfers"] += 1
                if count < len(transfers):
                    transfer = transfers[count]
                    transfer["rider"], transfer["link"], transfer["slot"] = (
                        index * origins.shape[1] + column,
                        link,
                        slot,
                    )
                    count += 1
                call = graph.slot_call[slot]
    return count


@kernel
def _first_bus(graph: Graph, access: Footpaths, paths: Paths, origin: int, start: int) -> tuple[int, int, int]:
    """The value of the best way for a rider who sets out then, the call at which they board, and their wait."""
    best, call, wait = NEVER, -1, 0
    for row in range(access.start[origin], access.start[origin + 1]):
        ready = start + access.seconds[row]
        slot = first_slot(graph.slot_start, graph.slot_time, access.platform[row], ready)
        slack = graph.slot_time[paths.pick[slot]] - ready
        if paths.wait[slot] < best or (paths.wait[slot] == best and slack < wait):
            best, call, wait = paths.wait[slot], graph.slot_call[paths.pick[slot]], slack
    return best, call, wait


@kernel
def _next_path(graph: Graph, access: Footpaths, paths: Paths, origin: int, start: int, best: int) -> int:
    """The value of the first way after `start` that is worse than `best`."""
    value, wait = best, 0
    while value == best:
        start += wait + 1
        value, _, wait = _first_bus(graph, access, paths, origin, start)
    return value
