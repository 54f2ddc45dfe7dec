"""The best paths to a few destinations from every departure of a day, by a backward connection scan.

A value is the time of arrival plus a penalty for each transfer on the way. The destinations share one pass, each in its
own lane, because walking through the day costs far more than the sums.
"""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import inner, kernel, tight_loop
from optimizer.problem import spread
from pipeline.routing.graph import NEVER, Events, Footpaths, Graph
from pipeline.routing.lanes import WIDTH, each, row_of, set_row, where

STAY, FINISH = -1, -2
"""What a rider does at the next stop, unless it is to follow a link."""

ROWS_IN_CACHE = 64
"""The rows that `_turn` takes at a time, so that they stay in the processor's nearest cache for all the lanes."""


class RiderCosts(NamedTuple):
    """In seconds: what a transfer counts for, the longest journey made, and the most that a missed bus can cost."""

    penalty: int
    horizon: int
    stranded: int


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

    During the scan each table has a lane for each destination. `scan` returns a row for each, and `paths_to` picks one.
    """

    ride: np.ndarray
    choice: np.ndarray
    wait: np.ndarray
    pick: np.ndarray
    egress: np.ndarray


class Slack(NamedTuple):
    """`ride[c]` is the time to spare at the next transfer, and `boards[s]` when the pick from slot s leaves."""

    ride: np.ndarray
    boards: np.ndarray


def scan(day: RoutedDay, destinations: np.ndarray) -> Paths:
    """Paths with a row for each destination, of which there are at most WIDTH."""
    events, graph, access, costs = day
    # NumPy asks the system for large pages, which makes these tables far quicker to fill than a kernel's own.
    calls, slots = (len(events.vehicle_journey) + 1, WIDTH), (len(graph.slot_time), WIDTH)
    paths = Paths(
        np.full(calls, NEVER, np.int32),
        np.empty(calls, np.int32),
        np.full(slots, NEVER, np.int32),
        np.zeros(slots, np.int32),
        np.full((len(graph.slot_start) - 1, WIDTH), NEVER, np.int32),
    )
    lane, row = spread(access.start[destinations], access.start[destinations + 1])
    paths.egress[access.platform[row], lane] = access.seconds[row]
    _go_back(events, graph, costs, paths, Slack(np.zeros(calls, np.int32), np.zeros(slots, np.int32)))
    return Paths(*(_turn(table, np.empty((len(destinations), len(table)), np.int32)) for table in paths))


@kernel
def paths_to(paths: Paths, row: int) -> Paths:
    return Paths(paths.ride[row], paths.choice[row], paths.wait[row], paths.pick[row], paths.egress[row])


@kernel
def _turn(table: np.ndarray, turned: np.ndarray) -> np.ndarray:
    """Riders are followed one destination at a time, which is far quicker when its values lie side by side."""
    for start in range(0, len(table), ROWS_IN_CACHE):
        for lane in range(len(turned)):
            for row in range(start, min(start + ROWS_IN_CACHE, len(table))):
                turned[lane, np.uint32(row)] = table[np.uint32(row), lane]
    return turned


@tight_loop
def _go_back(events: Events, graph: Graph, costs: RiderCosts, paths: Paths, spare: Slack) -> None:
    for index in range(len(events.hops) - 1, -1, -1):
        _ride(events, graph, costs, paths, spare, events.hops[index])
        _board(events, graph, paths, spare, events.hops[index])


@inner
def _ride(events: Events, graph: Graph, costs: RiderCosts, paths: Paths, spare: Slack, call: int) -> None:
    """Finish, stay aboard or change at the next call. Of equally good transfers, riders take the one least tight."""
    onward = events.onward[call + 1] if events.onward[call + 1] >= 0 else len(events.vehicle_journey)
    arrival = events.arrival[call + 1] if events.alights[call + 1] else NEVER + 1
    on_foot, aboard = each(arrival) + row_of(paths.egress, events.platform[call + 1]), row_of(paths.ride, onward)
    finishes = on_foot <= aboard
    best = where(finishes, on_foot, aboard)
    choice = where(finishes, each(FINISH), each(STAY))
    slack = where(finishes, each(NEVER), row_of(spare.ride, onward))
    for link in range(graph.link_start[call + 1], graph.link_start[call + 2]):
        value = row_of(paths.wait, graph.link_slot[link]) + each(costs.penalty)
        to_spare = row_of(spare.boards, graph.link_slot[link]) - each(graph.link_ready[link])
        better = (value < best) | ((value == best) & (slack < to_spare))
        best, choice, slack = (
            where(better, value, best),
            where(better, each(link), choice),
            where(better, to_spare, slack),
        )
    set_row(paths.ride, call, where(best <= each(events.departure[call] + costs.horizon), best, each(NEVER)))
    set_row(paths.choice, call, choice)
    set_row(spare.ride, call, slack)


@inner
def _board(events: Events, graph: Graph, paths: Paths, spare: Slack, call: int) -> None:
    slot = graph.slot_of_call[call]
    if slot >= 0:
        value, later = row_of(paths.ride, call), row_of(paths.wait, slot + 1)
        boards = value <= later
        set_row(paths.wait, slot, where(boards, value, later))
        set_row(paths.pick, slot, where(boards, each(slot), row_of(paths.pick, slot + 1)))
        set_row(spare.boards, slot, where(boards, each(events.departure[call]), row_of(spare.boards, slot + 1)))
