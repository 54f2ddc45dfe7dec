"""The best ways to a few destinations from every departure of a day, by a backward connection scan.

A value is the time of arrival plus a penalty for each change on the way. The destinations share one pass, each in its
own column, because walking through the day costs far more than the sums.
"""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import inner, kernel, tight_loop
from pipeline.demand.graph import NEVER, Events, Footpaths, Graph

STAY, FINISH = -1, -2
"""What a rider does at the next stop, unless it is to follow a link."""


class Habits(NamedTuple):
    """In seconds: what a change counts for, the longest journey made, and the most that a missed bus can cost."""

    penalty: int
    horizon: int
    stranded: int


class Ways(NamedTuple):
    """`ride[c]` is the value aboard on leaving call c, and `choice[c]` what to do at the call after.

    `wait[s]` is the value on a platform from slot s on, and `pick[s]` the slot to board: the first of the best.
    `egress` is the walk from each platform to the destination.
    """

    ride: np.ndarray
    choice: np.ndarray
    wait: np.ndarray
    pick: np.ndarray
    egress: np.ndarray


class Spare(NamedTuple):
    """`ride[c]` is the time to spare at the next change, and `boards[s]` when the pick from slot s leaves."""

    ride: np.ndarray
    boards: np.ndarray


@kernel
def scan(events: Events, graph: Graph, access: Footpaths, destinations: np.ndarray, habits: Habits) -> Ways:
    """Ways with a column for each destination."""
    calls, slots = (len(events.run) + 1, len(destinations)), (len(graph.slot_time), len(destinations))
    ways = Ways(
        np.full(calls, NEVER, np.int32),
        np.empty(calls, np.int32),
        np.full(slots, NEVER, np.int32),
        np.zeros(slots, np.int32),
        np.full((len(graph.slot_start) - 1, len(destinations)), NEVER, np.int32),
    )
    for column, destination in enumerate(destinations):
        for row in range(access.start[destination], access.start[destination + 1]):
            ways.egress[access.platform[row], column] = access.seconds[row]
    _go_back(events, graph, habits, ways, Spare(np.zeros(calls, np.int32), np.zeros(slots, np.int32)))
    return ways


@kernel
def ways_to(ways: Ways, column: int) -> Ways:
    return Ways(
        ways.ride[:, column], ways.choice[:, column], ways.wait[:, column], ways.pick[:, column], ways.egress[:, column]
    )


@tight_loop
def _go_back(events: Events, graph: Graph, habits: Habits, ways: Ways, spare: Spare) -> None:
    for index in range(len(events.hops) - 1, -1, -1):
        call = events.hops[index]
        _stay_or_finish(events, ways, spare, call)
        for link in range(graph.link_start[call + 1], graph.link_start[call + 2]):
            _change(graph, habits, ways, spare, call, link)
        _board(events, graph, habits, ways, spare, call)


@inner
def _stay_or_finish(events: Events, ways: Ways, spare: Spare, call: int) -> None:
    onward, egress = events.onward[call + 1], ways.egress[events.platform[call + 1]]
    arrival = np.int32(events.arrival[call + 1] if events.alights[call + 1] else NEVER + 1)
    ride, choice, slack, staying, later = (
        ways.ride[call],
        ways.choice[call],
        spare.ride[call],
        ways.ride[onward],
        spare.ride[onward],
    )
    for column in range(len(ride)):
        on_foot, aboard, to_spare = np.int32(arrival + egress[column]), staying[column], later[column]
        ride[column] = min(on_foot, aboard)
        choice[column] = FINISH if on_foot <= aboard else STAY
        slack[column] = np.int32(NEVER) if on_foot <= aboard else to_spare


@inner
def _change(graph: Graph, habits: Habits, ways: Ways, spare: Spare, call: int, link: int) -> None:
    """Of equally good changes, riders take the one with most time to spare."""
    wait, boards, ready = ways.wait[graph.link_slot[link]], spare.boards[graph.link_slot[link]], graph.link_ready[link]
    ride, choice, slack = ways.ride[call], ways.choice[call], spare.ride[call]
    for column in range(len(ride)):
        value, to_spare = np.int32(wait[column] + habits.penalty), np.int32(boards[column] - ready)
        best, chosen, spared = ride[column], choice[column], slack[column]
        better = (value < best) | ((value == best) & (to_spare > spared))
        ride[column] = min(value, best)
        choice[column] = np.int32(link) if better else chosen
        slack[column] = to_spare if better else spared


@inner
def _board(events: Events, graph: Graph, habits: Habits, ways: Ways, spare: Spare, call: int) -> None:
    ride, leaves, own = ways.ride[call], events.departure[call], graph.slot_of_call[call]
    for column in range(len(ride)):
        ride[column] = np.int32(NEVER) if ride[column] > np.int32(leaves + habits.horizon) else ride[column]
    if own >= 0:
        wait, pick, boards = ways.wait[own], ways.pick[own], spare.boards[own]
        next_wait, next_pick, next_boards = ways.wait[own + 1], ways.pick[own + 1], spare.boards[own + 1]
        for column in range(len(ride)):
            value, later, later_pick, later_boards = (
                ride[column],
                next_wait[column],
                next_pick[column],
                next_boards[column],
            )
            wait[column] = min(value, later)
            pick[column] = own if value <= later else later_pick
            boards[column] = leaves if value <= later else later_boards
