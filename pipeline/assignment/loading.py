"""Puts riders on their best paths, and records what they stand to gain or lose when trips move."""

import numpy as np

from optimizer.compiled import kernel, tight_loop
from pipeline.assignment.first_stop import board_first_bus
from pipeline.assignment.miss_costs import BAND_SECONDS, record_miss_costs, slots_in_reach, thin_out
from pipeline.assignment.tally import Loads, Tally, Workspace, add_transfer
from pipeline.routing.graph import Events, Graph
from pipeline.routing.scan import FINISH, STAY, Paths, RoutedDay, paths_to


@kernel
def load_riders(day: RoutedDay, all_paths: Paths, loads: Loads, reach_seconds: int, tally: Tally) -> None:
    events, graph, origins = day.events, day.graph, loads.origins
    calls, platforms, bands = len(events.vehicle_journey), len(graph.slot_start), 2 * reach_seconds // BAND_SECONDS + 2
    work = Workspace(
        aboard=np.zeros(calls, np.float32),
        joining=np.zeros(calls, np.float32),
        near_miss=slots_in_reach(graph, reach_seconds),
        cursor_slot=np.zeros(platforms, np.int32),
        cursor_leaves=np.zeros(platforms, np.int32),
        step_value=np.zeros(bands, np.int32),
        step_link=np.zeros(bands, np.int32),
        step_slot=np.zeros(bands, np.int32),
    )
    for index, destination in enumerate(loads.destinations):
        paths, riders = paths_to(all_paths, index), 0
        for column, origin in enumerate(origins[index]):
            riders += 1
            if column + 1 == origins.shape[1] or origins[index, column + 1] != origin:
                board_first_bus(day, paths, origin, riders, loads.start_shares, work, tally)
                riders = 0
        _carry(events, graph, paths, work, tally)
        thin_out(events, work.joining, destination)
        record_miss_costs(events, graph, day.costs, paths, reach_seconds, work, tally)


@tight_loop
def _carry(events: Events, graph: Graph, paths: Paths, work: Workspace, tally: Tally) -> None:
    """Move the riders forward through the day, leaving in `joining` all who start a ride at each call."""
    for call in events.hops:
        riders = work.aboard[call] + work.joining[call]
        if riders == 0:
            continue
        work.aboard[call], choice = 0, paths.choice[call]
        if choice == STAY:
            onward = events.onward[call + 1]
            if onward == call + 1:
                work.aboard[onward] = riders
            else:
                work.joining[onward] += riders
                tally.slopes[events.vehicle_journey[onward]] += riders
                tally.slopes[events.vehicle_journey[call]] -= riders
        elif choice != FINISH:
            slot = paths.pick[graph.link_slot[choice]]
            work.joining[graph.slot_call[slot]] += riders
            tally.boardings[graph.slot_call[slot]] += riders
            add_transfer(tally, choice, slot, riders, 0.0)
