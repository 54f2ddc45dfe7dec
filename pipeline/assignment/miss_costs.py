"""What each connection is worth to the riders who make it or narrowly miss it.

For each ride, the choices on leaving the bus form a staircase: the less time to spare a rider accepts, the sooner
they arrive. Each step is one departure, and its height is what catching that departure is worth.
"""

import numpy as np

from optimizer.compiled import inner, kernel, tight_loop
from pipeline.assignment.tally import Tally, Workspace, add_transfer
from pipeline.routing.graph import Events, Graph
from pipeline.routing.scan import Paths, RiderCosts

BAND_SECONDS = 30
"""Departures whose time to spare falls in one band count as one step."""

FEW_RIDERS = 0.04
"""In a large network most buses carry less than this of the sample, and their staircases would take most time."""

GOLDEN_RATIO = 0.6180339887498949


@kernel
def slots_in_reach(graph: Graph, reach_seconds: int) -> np.ndarray:
    """For each link, the first slot that a shift could bring within its reach: `Workspace.near_miss`."""
    slots = graph.link_slot.copy()
    for link, ready in enumerate(graph.link_ready):
        while slots[link] > 0 and ready - reach_seconds <= graph.slot_time[slots[link] - 1] < ready:
            slots[link] -= 1
    return slots


@tight_loop
def thin_out(events: Events, joining: np.ndarray, seed: int) -> None:
    """Keep a journey with few riders only by a chance in proportion to them, and scale them up to make up for it."""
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
def record_miss_costs(
    events: Events, graph: Graph, costs: RiderCosts, paths: Paths, reach_seconds: int, work: Workspace, tally: Tally
) -> None:
    """Go back along each vehicle journey that has riders, building its staircase. Empties `joining`."""
    top, last = len(work.step_value) - 1, len(events.vehicle_journey) - 1
    while last > 0:
        first, earliest = last, last
        while first > 0 and events.vehicle_journey[first - 1] == events.vehicle_journey[last]:
            first -= 1
            earliest = first if work.joining[first] > 0 else earliest
        if earliest < last:
            for band in range(top + 1):
                work.step_value[band] = paths.ride[events.onward[last]]
        riders = 0.0
        for arrives in range(last, earliest, -1):
            if events.alights[arrives]:
                ceiling = paths.ride[arrives - 1] + costs.stranded
                on_foot = events.arrival[arrives] + paths.egress[events.platform[arrives]]
                riders = _add_step(work, tally, costs, riders, top, on_foot, -1, -1)
                for link in range(graph.link_start[arrives], graph.link_start[arrives + 1]):
                    slot = work.near_miss[np.uint32(link)]
                    if paths.wait[np.uint32(slot)] + costs.penalty >= min(work.step_value[top], ceiling):
                        continue
                    ready = graph.link_ready[link]
                    while graph.slot_time[slot] <= ready + reach_seconds:
                        if events.vehicle_journey[graph.slot_call[slot]] != events.vehicle_journey[last]:
                            band = (graph.slot_time[slot] - ready + reach_seconds) // BAND_SECONDS
                            value = paths.ride[graph.slot_call[slot]] + costs.penalty
                            riders = _add_step(work, tally, costs, riders, band, value, link, slot)
                        slot += 1
                    riders = _add_step(work, tally, costs, riders, top, paths.wait[slot] + costs.penalty, -1, -1)
            riders += work.joining[arrives - 1]
            work.joining[arrives - 1] = 0
        _record_steps(work, tally, costs, riders)
        last = first - 1


@inner
def _add_step(
    work: Workspace, tally: Tally, costs: RiderCosts, riders: float, band: int, value: int, link: int, slot: int
) -> float:
    """Add a choice if it beats all with as much time to spare. Returns the riders whose steps are not yet recorded."""
    if value >= work.step_value[band]:
        return riders
    # Riders who got on after this stop cannot use it, so their staircase is complete.
    _record_steps(work, tally, costs, riders)
    work.step_link[band], work.step_slot[band] = link, slot
    while band >= 0 and work.step_value[band] > value:
        work.step_value[band] = value
        band -= 1
    return 0.0


@inner
def _record_steps(work: Workspace, tally: Tally, costs: RiderCosts, riders: float) -> None:
    if riders > 0:
        top = len(work.step_value) - 1
        ceiling = work.step_value[top // 2 - 1] + costs.stranded
        for band in range(top):
            height = min(work.step_value[band + 1], ceiling) - work.step_value[band]
            if height > 0:
                add_transfer(tally, work.step_link[band], work.step_slot[band], 0.0, riders * height)
