"""What each connection is worth to the riders who plan it or narrowly cannot, and what they lose when it fails.

For each ride, the choices on leaving the bus form a staircase: the earlier the bus were to run, the better the
departure that its riders could plan on. There is a band for each minute of that, and a step for each departure.
"""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import inner, kernel, tight_loop
from pipeline.assignment.tally import GOLDEN_RATIO, SAFE_MINUTES, Tally, transfer_row
from pipeline.delays.expected import ExpectedDelays, chance_of_missing
from pipeline.routing.graph import Events, Graph
from pipeline.routing.prospects import chance_of_lateness, miss_cost
from pipeline.routing.scan import Paths, RoutedDay

BAND = np.dtype([("value", "i4"), ("link", "i4"), ("slot", "i4"), ("call", "i4")])
"""The best choice: a transfer from the arrival at `call`, or with a link of -1 any other."""


class Staircase(NamedTuple):
    """Band b is for a bus that runs `b - reach` minutes earlier.

    `near_miss` has each link's first slot that a shift could bring within reach.
    """

    reach: int
    bands: np.ndarray
    near_miss: np.ndarray


@kernel
def blank_staircase(graph: Graph, reach_minutes: int) -> Staircase:
    slots = graph.link_slot.copy()
    for link, ready in enumerate(graph.link_ready):
        while slots[link] > 0 and ready - 60 * reach_minutes <= graph.slot_time[slots[link] - 1] < ready:
            slots[link] -= 1
    return Staircase(reach_minutes, np.empty(2 * reach_minutes + 1, BAND), slots)


@tight_loop
def thin_out(events: Events, joining: np.ndarray, few: float, seed: int) -> None:
    """Keep a journey with under `few` riders only by a chance in proportion to them, and scale them up."""
    first, riders = 0, 0.0
    for last in range(len(joining)):
        riders += joining[last]
        if events.onward[last] != last:
            if 0 < riders < few:
                draw = ((events.departure[last] + 7919 * seed + 104_729 * last) * GOLDEN_RATIO) % 1
                for call in range(first, last):
                    joining[call] *= few / riders if draw * few < riders else 0
            first = last + 1
            riders = 0.0


@tight_loop
def record_miss_costs(
    day: RoutedDay, delays: ExpectedDelays, paths: Paths, joining: np.ndarray, stairs: Staircase, tally: Tally
) -> None:
    """Go back along each vehicle journey that has riders, building its staircase. Empties `joining`."""
    events, graph, costs, bands = day.events, day.graph, day.costs, stairs.bands
    last = len(events.vehicle_journey) - 1
    while last > 0:
        first, earliest = last, last
        while first > 0 and events.vehicle_journey[first - 1] == events.vehicle_journey[last]:
            first -= 1
            earliest = first if joining[first] > 0 else earliest
        for band in range(len(bands) if earliest < last else 0):
            bands[band]["value"], bands[band]["link"] = paths.ride[events.onward[last]], -1
        riders = 0.0
        for call in range(last, earliest, -1):
            if events.alights[call]:
                ceiling = paths.ride[call - 1] + costs.stranded
                on_foot = events.arrival[call] + paths.egress[events.platform[call]]
                if on_foot < min(bands[0]["value"], ceiling):
                    _record_steps(day, delays, paths, stairs, riders, tally)
                    riders = _add_step(bands, 0, on_foot, -1, -1, call)
                for link in range(graph.link_start[call], graph.link_start[call + 1]):
                    slot = stairs.near_miss[np.uint32(link)]
                    band = 1
                    while band > 0 and paths.wait[np.uint32(slot)] + costs.penalty < min(bands[0]["value"], ceiling):
                        slot, value = paths.pick[slot], paths.wait[slot] + costs.penalty
                        band = max(stairs.reach - (graph.slot_time[slot] - graph.link_ready[link]) // 60, 0)
                        own_bus = events.vehicle_journey[graph.slot_call[slot]] == events.vehicle_journey[last]
                        if value < bands[band]["value"] and not own_bus:
                            # Riders who got on after this stop cannot use it, so their staircase is complete.
                            _record_steps(day, delays, paths, stairs, riders, tally)
                            riders = _add_step(bands, band, value, link, slot, call)
                        slot += 1
                for link in range(graph.promise_start[call], graph.promise_start[call + 1]):
                    slot = graph.link_slot[link]
                    value = paths.ride[graph.slot_call[slot]] + costs.penalty
                    band = max(stairs.reach - (graph.slot_time[slot] - graph.link_ready[link]) // 60, 0)
                    if value < min(bands[band]["value"], ceiling):
                        _record_steps(day, delays, paths, stairs, riders, tally)
                        riders = _add_step(bands, band, value, link, slot, call)
            riders += joining[call - 1]
            joining[call - 1] = 0
        _record_steps(day, delays, paths, stairs, riders, tally)
        last = first - 1


@inner
def _add_step(bands: np.ndarray, band: int, value: int, link: int, slot: int, call: int) -> float:
    """Returns the riders whose steps are not yet recorded."""
    while band < len(bands) and value < bands[band]["value"]:
        step = bands[band]
        band = band + 1
        step["value"], step["link"], step["slot"], step["call"] = value, link, slot, call
    return 0.0


@inner
def _record_steps(
    day: RoutedDay, delays: ExpectedDelays, paths: Paths, stairs: Staircase, riders: float, tally: Tally
) -> None:
    if riders:
        _record_each_step(day, delays, paths, stairs, riders, tally)


@tight_loop
def _record_each_step(
    day: RoutedDay, delays: ExpectedDelays, paths: Paths, stairs: Staircase, riders: float, tally: Tally
) -> None:
    graph = day.graph
    bands = stairs.bands
    ceiling = stairs.bands[stairs.reach]["value"] + day.costs.stranded
    start, risk_below, late_below = 0, 0.0, 0.0
    while start < len(bands):
        step = bands[start]
        end = start
        risk = late = 0.0
        while (
            end + 1 < len(bands) and bands[end + 1]["value"] == step["value"] and bands[end + 1]["link"] == step["link"]
        ):
            end += 1
        if step["link"] >= 0 and step["value"] < ceiling:
            spare = graph.slot_time[step["slot"]] - graph.link_ready[step["link"]] - 60 * stairs.reach
            if spare + 60 * start < 60 * SAFE_MINUTES:
                loss = miss_cost(day, paths, step["slot"])
                until = min(spare // 60 + end, SAFE_MINUTES) if end + 1 < len(bands) else SAFE_MINUTES
                row = transfer_row(tally, step["link"], step["slot"], until)
                row["risk"] += riders * loss
                row["late_risk"] += riders * chance_of_lateness(loss)
                if start > 0:
                    height = min(bands[start - 1]["value"], ceiling) - step["value"]
                    row["worth"] += riders * (height + risk_below)
                    row["late_worth"] += riders * late_below
                    row["overdue"] += riders * height * (bands[start - 1]["link"] == step["link"])
                gap = spare + 60 * end + graph.link_margin[step["link"]]
                missed = chance_of_missing(delays, step["call"], graph.slot_call[step["slot"]], gap)
                risk, late = missed * loss, missed * chance_of_lateness(loss)
        start = end + 1
        risk_below = risk
        late_below = late
