"""The best paths to a few destinations from every departure of a day, by a backward connection scan.

A value is the time of arrival plus a penalty for each transfer on the way. The destinations share one pass, each in its
own lane, because walking through the day costs far more than the sums.
"""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import inlined, inner, kernel, tight_loop
from optimizer.problem import spread
from pipeline.routing.graph import NEVER, Events, Footpaths, Graph, Record
from pipeline.routing.lanes import WIDTH, Lanes, each, least, prefetch, row_of, set_row, where

FINISH, STAY = -1, -2
"""What a rider does at the next stop, unless it is to follow a link. `STAY - c` is to ride on to call c's choice."""

LATE_SECONDS = 600
"""A rider is late who arrives this far behind their plan."""
HOPS_AHEAD = 12
ROWS_IN_CACHE = 64
"""The rows that `_turn` takes at a time, so that they stay in the processor's nearest cache for all the lanes."""


class RiderCosts(NamedTuple):
    """In seconds: what a transfer counts for, the longest journey made, and the most that a missed bus can cost.

    `displacement` is what a minute before or after the time in mind costs a rider who times their arrival, in minutes.
    It is an assumption.
    """

    penalty: int
    horizon: int
    stranded: int
    displacement: float = 0.5


class RoutedDay(NamedTuple):
    """All that the kernels need to follow riders through one day."""

    events: Events
    graph: Graph
    access: Footpaths
    costs: RiderCosts


class Paths(NamedTuple):
    """`ride[c]` is the value aboard on leaving call c, and `choice[c]` what to do at the call after.

    `wait[s]` is the value on a platform from slot s on, and `pick[s]` the slot to board: the first of the best.
    `egress` is the walk from each platform to the destination.

    `scan_lanes` fills a lane of each table for each destination, and `lane_of` picks one. A `Scanner` gives a row for
    each, and `paths_to` picks one.
    """

    ride: np.ndarray
    choice: Record
    wait: np.ndarray
    pick: np.ndarray
    egress: np.ndarray


class Scanner:
    """Scans one day again and again in the same memory, since fresh memory takes as long to get as to fill."""

    def __init__(self, day: RoutedDay) -> None:
        self.day, self._lanes = day, blank_paths(day)
        self._rows = [np.empty((WIDTH, len(table)), np.int32) for table in self._lanes]

    def to(self, destinations: np.ndarray) -> Paths:
        """Paths with a row for each destination, of which there are at most WIDTH. They last until the next scan."""
        lanes = scan_lanes(self.day, destinations, self._lanes)
        return Paths(*(_turn(table, rows[: len(destinations)]) for table, rows in zip(lanes, self._rows, strict=True)))


def blank_paths(day: RoutedDay) -> Paths:
    """NumPy asks the system for large pages, which makes these tables far quicker to fill than a kernel's own."""
    calls, slots = len(day.events.vehicle_journey) + 1, len(day.graph.slot_time)
    sizes = calls, calls, slots, slots, len(day.graph.slot_start)
    paths = Paths(*(np.zeros((rows, WIDTH), np.int32) for rows in sizes))
    paths.ride[np.bincount(day.events.hops, minlength=calls) == 0] = NEVER
    paths.wait[day.graph.slot_start[1:] - 1] = NEVER
    return paths


def scan_lanes(day: RoutedDay, destinations: np.ndarray, paths: Paths) -> Paths:
    """Fills the day's `blank_paths` anew. A change takes time, so only a promise can lead to a row not yet filled."""
    graph = day.graph
    paths.ride[graph.slot_call[graph.link_slot[graph.promise_start[0] :]]] = NEVER
    paths.egress.fill(NEVER)
    lane, row = spread(day.access.start[destinations], day.access.start[destinations + 1])
    paths.egress[day.access.platform[row], lane] = day.access.seconds[row]
    _go_back(day.events, day.graph, day.costs, paths)
    return paths


@inlined
def last_call(day: RoutedDay, paths: Paths, slot: int) -> int:
    """Where a rider who boards at this slot gets off."""
    call = day.graph.slot_call[slot]
    return (STAY - paths.choice[call] if paths.choice[call] <= STAY else call) + 1


@inlined
def plan_again(day: RoutedDay, paths: Paths, slot: int, now: int) -> tuple[int, int]:
    """For a rider who finds at `now` that this slot's bus has gone: the best slot from there, and the walk to it."""
    graph = day.graph
    call = np.uint32(graph.slot_call[slot])
    now = max(now, graph.slot_time[slot] + 1)
    best, walk = _first_from(graph, slot, now), 0
    for link in range(np.uint32(graph.link_start[call]), np.uint32(graph.link_start[call + 1])):
        seconds = graph.link_ready[link] - day.events.arrival[call]
        other = _first_from(graph, graph.link_slot[link], now + seconds)
        if paths.wait[other] < paths.wait[best]:
            best, walk = other, seconds - graph.link_margin[link]
    return (paths.pick[best] if paths.wait[best] < NEVER else -1), walk


@inner
def _first_from(graph: Graph, slot: int, ready: int) -> np.uint32:
    """This slot, or the first after it on its platform that riders can reach."""
    while graph.slot_time[np.uint32(slot)] < ready:
        slot += 1
    return np.uint32(slot)


@inlined
def planned_slot(graph: Graph, paths: Paths, link: int) -> int:
    """The departure that riders plan on who follow this link."""
    return graph.link_slot[link] if link >= graph.promise_start[0] else paths.pick[graph.link_slot[link]]


@inlined
def paths_to(paths: Paths, row: int) -> Paths:
    return Paths(paths.ride[row], paths.choice[row], paths.wait[row], paths.pick[row], paths.egress[row])


@inlined
def lane_of(paths: Paths, lane: int) -> Paths:
    ride, choice, wait, pick, egress = paths
    return Paths(ride[:, lane], choice[:, lane], wait[:, lane], pick[:, lane], egress[:, lane])


@kernel
def _turn(table: np.ndarray, turned: np.ndarray) -> np.ndarray:
    """Riders are followed one destination at a time, which is far quicker when its values lie side by side."""
    for start in range(0, len(table), ROWS_IN_CACHE):
        for lane in range(len(turned)):
            for row in range(start, min(start + ROWS_IN_CACHE, len(table))):
                turned[lane, np.uint32(row)] = table[np.uint32(row), lane]
    return turned


@tight_loop
def _go_back(events: Events, graph: Graph, costs: RiderCosts, paths: Paths) -> None:
    for index in range(len(events.hops) - 1, -1, -1):
        _look_ahead(events, graph, paths, np.uint32(events.hops[np.uint32(max(index - HOPS_AHEAD, 0))]))
        call = np.uint32(events.hops[np.uint32(index)])
        _board(graph, paths, call, _ride(events, graph, costs, paths, call))


@inner
def _look_ahead(events: Events, graph: Graph, paths: Paths, call: np.uint32) -> None:
    """A city's tables are far larger than the processor's cache, and it cannot guess which bus comes next."""
    prefetch(paths.ride, call)
    prefetch(paths.choice, call)
    prefetch(paths.wait, graph.slot_of_call[call])
    prefetch(paths.pick, graph.slot_of_call[call])
    prefetch(graph.link_slot, graph.link_start[call])


@inner
def _ride(events: Events, graph: Graph, costs: RiderCosts, paths: Paths, call: np.uint32) -> Lanes:
    """Finish, stay aboard or transfer at the next call. Of equally good plans, riders keep their seat longest."""
    there, beyond = np.uint32(call + 1), np.uint32(call + 2)
    onward = events.onward[there] if events.onward[there] >= 0 else len(events.vehicle_journey)
    best, further = row_of(paths.ride, onward), row_of(paths.choice, onward)
    choice = where(each(STAY) < further, each(STAY - onward), further)
    if events.alights[there]:
        on_foot = each(events.arrival[there]) + row_of(paths.egress, events.platform[there])
        choice = where(best < on_foot, choice, each(FINISH))
        best = least(on_foot, best) - each(costs.penalty)
        for link in range(np.uint32(graph.link_start[there]), np.uint32(graph.link_start[beyond])):
            value = row_of(paths.wait, graph.link_slot[link])
            best, choice = least(value, best), where(value < best, each(link), choice)
        for link in range(np.uint32(graph.promise_start[there]), np.uint32(graph.promise_start[beyond])):
            value = row_of(paths.ride, graph.slot_call[graph.link_slot[link]])
            best, choice = least(value, best), where(value < best, each(link), choice)
        best = best + each(costs.penalty)
    best = where(each(events.departure[call] + costs.horizon) < best, each(NEVER), best)
    set_row(paths.ride, call, best)
    set_row(paths.choice, call, choice)
    return best


@inner
def _board(graph: Graph, paths: Paths, call: np.uint32, value: Lanes) -> None:
    slot = graph.slot_of_call[call]
    if slot >= 0:
        later = row_of(paths.wait, slot + 1)
        set_row(paths.wait, slot, least(value, later))
        set_row(paths.pick, slot, where(later < value, row_of(paths.pick, slot + 1), each(slot)))
