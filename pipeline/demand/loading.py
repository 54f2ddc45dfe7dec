"""Puts riders on their best ways, and records what they stand to gain or lose when trips move."""

import numpy as np

from optimizer.compiled import kernel, tight_loop
from pipeline.demand.first_stop import board_first_bus
from pipeline.demand.graph import Events, Footpaths, Graph
from pipeline.demand.ledger import Ledger, Scratch, add_transfer
from pipeline.demand.scan import FINISH, STAY, Habits, Ways, ways_to
from pipeline.demand.stakes import BAND_SECONDS, record_stakes, slots_in_reach, thin_out


@kernel
def load_riders(
    events: Events,
    graph: Graph,
    access: Footpaths,
    habits: Habits,
    all_ways: Ways,
    destinations: np.ndarray,
    origins: np.ndarray,
    set_out: np.ndarray,
    reach_seconds: int,
    ledger: Ledger,
) -> None:
    """Load one rider a day from each of `origins[i]` to `destinations[i]`, spread over the day as `set_out` says."""
    calls, bands = len(events.run), 2 * reach_seconds // BAND_SECONDS + 1
    scratch = Scratch(
        np.zeros(calls, np.float32),
        np.zeros(calls, np.float32),
        slots_in_reach(graph, reach_seconds),
        np.zeros(len(graph.slot_start), np.int32),
        np.zeros(len(graph.slot_start), np.int32),
        np.zeros(bands + 1, np.int32),
        np.zeros(bands + 1, np.int32),
        np.zeros(bands + 1, np.int32),
    )
    for index in range(len(destinations)):
        ways = ways_to(all_ways, index)
        riders = 0
        for column in range(origins.shape[1]):
            riders += 1
            if column + 1 == origins.shape[1] or origins[index, column + 1] != origins[index, column]:
                board_first_bus(
                    events, graph, access, habits, ways, origins[index, column], riders, set_out, scratch, ledger
                )
                riders = 0
        _carry(events, graph, ways, scratch, ledger)
        thin_out(events, scratch.joining, destinations[index])
        record_stakes(events, graph, habits, ways, reach_seconds, scratch, ledger)


@tight_loop
def _carry(events: Events, graph: Graph, ways: Ways, scratch: Scratch, ledger: Ledger) -> None:
    """Move the riders forward through the day, leaving in `joining` all who start a ride at each call."""
    for call in events.hops:
        riders = scratch.aboard[call] + scratch.joining[call]
        if riders == 0:
            continue
        scratch.aboard[call], choice = 0, ways.choice[call]
        if choice == STAY:
            onward = events.onward[call + 1]
            if onward == call + 1:
                scratch.aboard[onward] = riders
            else:
                scratch.joining[onward] += riders
                ledger.slopes[events.run[onward]] += riders
                ledger.slopes[events.run[call]] -= riders
        elif choice != FINISH:
            slot = ways.pick[graph.link_slot[choice]]
            scratch.joining[graph.slot_call[slot]] += riders
            ledger.boardings[graph.slot_call[slot]] += riders
            add_transfer(ledger, choice, slot, riders, 0.0)
