"""Puts riders on their best ways, and records what they stand to gain or lose when trips move.

For each ride, the choices on leaving the bus form a staircase: the less time to spare a rider accepts, the sooner
they arrive. Each step is one departure, and its height is what catching that departure is worth.
"""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import inlined, kernel, tight_loop
from pipeline.demand.graph import NEVER, Events, Footpaths, Graph
from pipeline.demand.scan import FINISH, STAY, Habits, Ways, scan, ways_to

BAND_SECONDS = 30
"""Departures whose time to spare falls in one band count as one step."""

FEW_RIDERS = 0.04
"""In a large network most runs carry less than this of the sample, and their staircases would take most of the time."""

GOLDEN_RATIO = 0.6180339887498949

TRANSFER_ROW = np.dtype([("link", "i4"), ("slot", "i4"), ("riders", "f4"), ("stake_seconds", "f4")])
GAP_ROW = np.dtype([("earlier", "i4"), ("later", "i4"), ("riders_a_second", "f4")])


class Ledger(NamedTuple):
    """Rows so far, with their `counts`; rows past an array's end are counted but not kept."""

    transfers: np.ndarray
    gaps: np.ndarray
    counts: np.ndarray
    slopes: np.ndarray
    boardings: np.ndarray


class Scratch(NamedTuple):
    aboard: np.ndarray
    joining: np.ndarray
    cursors: np.ndarray
    step_value: np.ndarray
    step_link: np.ndarray
    step_slot: np.ndarray


@kernel
def load_riders(
    events: Events,
    graph: Graph,
    access: Footpaths,
    habits: Habits,
    destinations: np.ndarray,
    origins: np.ndarray,
    set_out: np.ndarray,
    reach_seconds: int,
    ledger: Ledger,
) -> None:
    """Load one rider a day from each of `origins[i]` to `destinations[i]`, spread over the day as `set_out` says."""
    all_ways = scan(events, graph, access, destinations, habits)
    calls, bands = len(events.run), 2 * reach_seconds // BAND_SECONDS + 1
    scratch = Scratch(
        np.zeros(calls, np.float32),
        np.zeros(calls, np.float32),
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
                _board_first_bus(
                    events, graph, access, habits, ways, origins[index, column], riders, set_out, scratch, ledger
                )
                riders = 0
        _carry(events, graph, ways, scratch, ledger)
        _thin_out(events, scratch.joining, destinations[index])
        _record_stakes(events, graph, habits, ways, reach_seconds, scratch, ledger)


@inlined
def _set_out_by(set_out: np.ndarray, seconds: int) -> float:
    minute = min(max(seconds / 60, 0.0), len(set_out) - 1.001)
    return set_out[int(minute)] + (minute - int(minute)) * (set_out[int(minute) + 1] - set_out[int(minute)])


@inlined
def _add_transfer(ledger: Ledger, link: int, slot: int, riders: float, stake_seconds: float) -> None:
    if ledger.counts[0] < len(ledger.transfers):
        row = ledger.transfers[ledger.counts[0]]
        row["link"], row["slot"], row["riders"], row["stake_seconds"] = link, slot, riders, stake_seconds
    ledger.counts[0] += 1


@inlined
def _add_gap(ledger: Ledger, earlier: int, later: int, riders_a_second: float) -> None:
    if ledger.counts[1] < len(ledger.gaps):
        row = ledger.gaps[ledger.counts[1]]
        row["earlier"], row["later"], row["riders_a_second"] = earlier, later, riders_a_second
    ledger.counts[1] += 1


@inlined
def _previous_departure(
    graph: Graph, access: Footpaths, ways: Ways, origin: int, cursors: np.ndarray
) -> tuple[int, int]:
    """The latest departure near the origin that is not yet seen and is worth boarding, and when to set out for it."""
    first, latest, leaves = access.start[origin], -1, -NEVER
    for row in range(first, access.start[origin + 1]):
        slot, floor = cursors[row - first], graph.slot_start[access.platform[row]]
        while slot >= floor and (ways.pick[slot] != slot or ways.wait[slot] == NEVER):
            slot -= 1
        cursors[row - first] = slot
        if slot >= floor and graph.slot_time[slot] - access.seconds[row] > leaves:
            latest, leaves = row - first, graph.slot_time[slot] - access.seconds[row]
    if latest < 0:
        return -1, leaves
    cursors[latest] -= 1
    return graph.slot_call[cursors[latest] + 1], leaves


@tight_loop
def _board_first_bus(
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
        scratch.cursors[row - access.start[origin]] = graph.slot_start[access.platform[row] + 1] - 2
    next_call, next_leaves, next_value, next_distinct = -1, NEVER, NEVER, -1
    last_leaves, last_rate, last_worth = 0, 0.0, 0
    while True:
        call, leaves = _previous_departure(graph, access, ways, origin, scratch.cursors)
        value = ways.ride[call]
        if call >= 0 and (
            value > min(next_value, leaves + habits.horizon)
            or (value == next_value and events.run[call] == events.run[next_call])
        ):
            continue
        if next_call >= 0:
            since = max(leaves, next_value - habits.horizon)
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
                _add_gap(ledger, events.run[call], next_distinct, rate)
            if last_rate > 0:
                # Riders of the day's last bus know its time. It is worth a published headway, not a whole journey.
                gap = last_leaves - events.shift[next_distinct] - leaves + events.shift[events.run[call]]
                ledger.slopes[next_distinct] += last_rate * max(last_worth - gap, 0)
            last_leaves, last_rate, last_worth = leaves, rate * (next_value == NEVER), leaves + habits.horizon - value
            next_distinct = events.run[call]
        next_call, next_leaves, next_value = call, leaves, value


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
            _add_transfer(ledger, choice, slot, riders, 0.0)


@tight_loop
def _thin_out(events: Events, joining: np.ndarray, seed: int) -> None:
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
def _record_stakes(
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
                    slot, ready = graph.link_slot[link], graph.link_ready[link]
                    while slot > 0 and ready - reach_seconds <= graph.slot_time[slot - 1] < ready:
                        slot -= 1
                    if ways.wait[slot] + habits.penalty >= min(scratch.step_value[top], ceiling):
                        continue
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


@inlined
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


@inlined
def _record_steps(scratch: Scratch, ledger: Ledger, habits: Habits, riders: float) -> None:
    if riders > 0:
        top = len(scratch.step_value) - 1
        ceiling = scratch.step_value[top // 2 - 1] + habits.stranded
        for band in range(top):
            height = min(scratch.step_value[band + 1], ceiling) - scratch.step_value[band]
            if height > 0:
                _add_transfer(ledger, scratch.step_link[band], scratch.step_slot[band], 0.0, riders * height)
