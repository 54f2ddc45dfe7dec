"""What each connection is worth to the riders who make it or narrowly miss it.

For each ride, the choices on leaving the bus form a staircase: the less time to spare a rider accepts, the sooner
they arrive. Each step is one departure, and its height is what catching that departure is worth.
"""

import numpy as np

from optimizer.compiled import inner, kernel, tight_loop
from pipeline.demand.graph import Events, Graph
from pipeline.demand.ledger import Ledger, Scratch, add_transfer
from pipeline.demand.scan import Habits, Ways

BAND_SECONDS = 30
"""Departures whose time to spare falls in one band count as one step."""

FEW_RIDERS = 0.04
"""In a large network most runs carry less than this of the sample, and their staircases would take most of the time."""

GOLDEN_RATIO = 0.6180339887498949


@kernel
def slots_in_reach(graph: Graph, reach_seconds: int) -> np.ndarray:
    """For each link, the first slot that a shift could bring within its reach: `Scratch.near_miss`."""
    slots = graph.link_slot.copy()
    for link, ready in enumerate(graph.link_ready):
        while slots[link] > 0 and ready - reach_seconds <= graph.slot_time[slots[link] - 1] < ready:
            slots[link] -= 1
    return slots


@tight_loop
def thin_out(events: Events, joining: np.ndarray, seed: int) -> None:
    """Keep a run with few riders only by a chance in proportion to them, and scale them up to make up for it."""
    first, riders = 0, 0.0
    for last in range(len(joining)):
        riders += joining[last]
        if events.onward[last] != last:
            if 0 < riders < FEW_RIDERS:
                luck = ((events.departure[last] + 7919 * seed + 104_729 * last) * GOLDEN_RATIO) % 1
                for call in range(first, last):
                    joining[call] *= FEW_RIDERS / riders if luck * FEW_RIDERS < riders else 0
            first, riders = last + 1, 0.0


@tight_loop
def record_stakes(
    events: Events, graph: Graph, habits: Habits, ways: Ways, reach_seconds: int, scratch: Scratch, ledger: Ledger
) -> None:
    """Go back along each run that has riders, building its staircase. Empties `joining`."""
    top, last = len(scratch.step_value) - 1, len(events.run) - 1
    while last > 0:
        first, earliest = last, last
        while first > 0 and events.run[first - 1] == events.run[last]:
            first -= 1
            earliest = first if scratch.joining[first] > 0 else earliest
        if earliest < last:
            for band in range(top + 1):
                scratch.step_value[band] = ways.ride[events.onward[last]]
        riders = 0.0
        for arrives in range(last, earliest, -1):
            if events.alights[arrives]:
                ceiling = ways.ride[arrives - 1] + habits.stranded
                on_foot = events.arrival[arrives] + ways.egress[events.platform[arrives]]
                riders = _add_step(scratch, ledger, habits, riders, top, on_foot, -1, -1)
                for link in range(graph.link_start[arrives], graph.link_start[arrives + 1]):
                    slot = scratch.near_miss[np.uint32(link)]
                    if ways.wait[np.uint32(slot)] + habits.penalty >= min(scratch.step_value[top], ceiling):
                        continue
                    ready = graph.link_ready[link]
                    while graph.slot_time[slot] <= ready + reach_seconds:
                        if events.run[graph.slot_call[slot]] != events.run[last]:
                            band = (graph.slot_time[slot] - ready + reach_seconds) // BAND_SECONDS
                            value = ways.ride[graph.slot_call[slot]] + habits.penalty
                            riders = _add_step(scratch, ledger, habits, riders, band, value, link, slot)
                        slot += 1
                    riders = _add_step(scratch, ledger, habits, riders, top, ways.wait[slot] + habits.penalty, -1, -1)
            riders += scratch.joining[arrives - 1]
            scratch.joining[arrives - 1] = 0
        _record_steps(scratch, ledger, habits, riders)
        last = first - 1


@inner
def _add_step(
    scratch: Scratch, ledger: Ledger, habits: Habits, riders: float, band: int, value: int, link: int, slot: int
) -> float:
    """Add a choice if it beats all with as much time to spare. Returns the riders whose steps are not yet recorded."""
    if value >= scratch.step_value[band]:
        return riders
    # Riders who got on after this stop cannot use it, so their staircase is complete.
    _record_steps(scratch, ledger, habits, riders)
    scratch.step_link[band], scratch.step_slot[band] = link, slot
    while band >= 0 and scratch.step_value[band] > value:
        scratch.step_value[band] = value
        band -= 1
    return 0.0


@inner
def _record_steps(scratch: Scratch, ledger: Ledger, habits: Habits, riders: float) -> None:
    if riders > 0:
        top = len(scratch.step_value) - 1
        ceiling = scratch.step_value[top // 2 - 1] + habits.stranded
        for band in range(top):
            height = min(scratch.step_value[band + 1], ceiling) - scratch.step_value[band]
            if height > 0:
                add_transfer(ledger, scratch.step_link[band], scratch.step_slot[band], 0.0, riders * height)
