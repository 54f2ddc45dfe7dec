"""One day as it is printed: every call at its time, and the transfers that riders can plan between them."""

from typing import Any, NamedTuple

import numpy as np

from optimizer.compiled import kernel
from optimizer.problem import row_starts

NEVER = 2**29

Record = Any
"""One row of a structured array, which a kernel changes in place."""


class Footpaths(NamedTuple):
    """Row r leads to `platform[start[r]:start[r + 1]]`, in so many `seconds`, of which `margin` is to spare."""

    start: Record
    platform: np.ndarray
    seconds: np.ndarray
    margin: np.ndarray


class Events(NamedTuple):
    """A day's calls, vehicle journey by vehicle journey.

    A rider who stays aboard on arriving at call c leaves from `onward[c]`: c itself, a call of the bus's next
    journey, or -1. `hops` lists the calls that are not last in their journey, in order of departure. `shift` is each
    vehicle journey's shift in seconds.
    """

    vehicle_journey: np.ndarray
    platform: np.ndarray
    arrival: np.ndarray
    departure: np.ndarray
    boards: np.ndarray
    alights: np.ndarray
    onward: np.ndarray
    hops: np.ndarray
    shift: np.ndarray


class Graph(NamedTuple):
    """Slots are the departures from each platform in order, closed by one at NEVER.

    A link leads from an arrival to the first slot that its riders reach on a platform nearby, and says when they are
    ready there, margin included. Call c's links start at `link_start[c]`. They also serve those who miss its bus,
    so a call has them even where nobody may get off.

    After all those come the promises, from `promise_start[c]`. A promise is a link to one slot alone, whose bus waits.
    """

    slot_start: np.ndarray
    slot_time: np.ndarray
    slot_call: np.ndarray
    slot_of_call: np.ndarray
    link_start: np.ndarray
    link_slot: np.ndarray
    link_ready: np.ndarray
    link_margin: np.ndarray
    promise_start: np.ndarray


def build_graph(events: Events, transfers: Footpaths) -> Graph:
    most = np.diff(transfers.start) @ np.bincount(events.platform, minlength=len(transfers.start) - 1)
    # NumPy asks the system for large pages, which are far quicker to fill than a kernel's own.
    return _linked(events, transfers, np.empty((3, most), np.int32))


@kernel
def _linked(events: Events, transfers: Footpaths, links: np.ndarray) -> Graph:
    calls = len(events.vehicle_journey)
    platforms = len(transfers.start) - 1
    slot_start = np.zeros(platforms + 1, np.int32)
    for call in events.hops:
        slot_start[events.platform[call] + 1] += events.boards[call]
    for platform in range(platforms):
        slot_start[platform + 1] += slot_start[platform] + 1
    slot_time = np.full(slot_start[platforms], NEVER, np.int32)
    slot_call = np.full(slot_start[platforms], -1, np.int32)
    slot_of_call = np.full(calls, -1, np.int32)
    cursor = slot_start.copy()
    for call in events.hops:
        if events.boards[call]:
            slot = slot_of_call[call] = cursor[events.platform[call]]
            slot_time[slot], slot_call[slot] = events.departure[call], call
            cursor[events.platform[call]] += 1

    link_start = np.zeros(calls + 1, np.int32)
    # Buses come nearly in order, so each walk's slot lies near the one that it last led to.
    count = 0
    last_slot = slot_start[transfers.platform]
    for call in range(calls):
        source = events.platform[call]
        for row in range(transfers.start[source], transfers.start[source + 1]):
            target = transfers.platform[row]
            ready = events.arrival[call] + transfers.seconds[row]
            if slot_start[target + 1] - slot_start[target] > 1:
                slot = last_slot[row]
                while slot_time[slot] < ready:
                    slot += 1
                while slot > slot_start[target] and slot_time[slot - 1] >= ready:
                    slot -= 1
                links[0, count] = last_slot[row] = slot
                links[1, count], links[2, count] = ready, transfers.margin[row]
                count += 1
        link_start[call + 1] = count
    slots, ready_at, margins = links[0, :count], links[1, :count], links[2, :count]
    no_promises = np.full(calls + 1, count, np.int32)
    return Graph(slot_start, slot_time, slot_call, slot_of_call, link_start, slots, ready_at, margins, no_promises)


def with_promises(graph: Graph, events: Events, holds: np.ndarray) -> Graph:
    """With a link for each promised hold that riders could not plan on otherwise. `holds` are the day's."""
    arrival, slots = events.arrival[holds["feeder_call"]], graph.slot_of_call[holds["departure_call"]]
    is_tight = events.departure[holds["departure_call"]] < arrival + holds["walk_seconds"] + holds["margin_seconds"]
    rows = np.flatnonzero(holds["promised"] & is_tight & (slots >= 0))
    if not len(rows):
        return graph
    rows = rows[np.argsort(holds["feeder_call"][rows], kind="stable")]
    starts = graph.promise_start + row_starts(holds["feeder_call"][rows], len(events.arrival))
    return graph._replace(
        link_slot=np.append(graph.link_slot, slots[rows]),
        link_ready=np.append(graph.link_ready, arrival[rows]),
        link_margin=np.append(graph.link_margin, -holds["walk_seconds"][rows]),
        promise_start=starts.astype(np.int32),
    )


@kernel
def onward_calls(first_call: np.ndarray, departure: np.ndarray, continues_as: np.ndarray) -> np.ndarray:
    """`Events.onward`, from each vehicle journey's first call and the journey that its riders can stay seated for.

    Where shifts put the next one off before the last one's final hop, a seated rider joins it at its first call after
    that, so that time never runs backwards.
    """
    onward = np.arange(len(departure)).astype(np.int32)
    for bus in range(len(first_call) - 1):
        last = first_call[bus + 1] - 1
        onward[last] = -1
        if bus < len(continues_as) and continues_as[bus] >= 0:
            for call in range(first_call[continues_as[bus]], first_call[continues_as[bus] + 1] - 1):
                if departure[call] > departure[last - 1]:
                    onward[last] = call
                    break
    return onward
