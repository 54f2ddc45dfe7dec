"""The best way to one destination from every departure of a day, by a backward connection scan.

A value is the time of arrival plus a penalty for each change on the way.
"""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import kernel, tight_loop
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
    spare: np.ndarray
    wait: np.ndarray
    pick: np.ndarray
    egress: np.ndarray


@kernel
def blank_ways(events: Events, graph: Graph) -> Ways:
    calls, slots = len(events.run), len(graph.slot_time)
    return Ways(
        np.full(calls + 1, NEVER, np.int32),
        np.zeros(calls, np.int32),
        np.zeros(calls + 1, np.int32),
        np.full(slots, NEVER, np.int32),
        np.zeros(slots, np.int32),
        np.zeros(len(graph.slot_start) - 1, np.int32),
    )


@tight_loop
def scan(events: Events, graph: Graph, access: Footpaths, destination: int, habits: Habits, ways: Ways) -> None:
    for platform in range(len(ways.egress)):
        ways.egress[platform] = NEVER
    for row in range(access.start[destination], access.start[destination + 1]):
        ways.egress[access.platform[row]] = access.seconds[row]
    for index in range(len(events.hops) - 1, -1, -1):
        call = events.hops[index]
        arrives = call + 1
        best, choice, spare = ways.ride[events.onward[arrives]], STAY, ways.spare[events.onward[arrives]]
        if events.alights[arrives]:
            on_foot = events.arrival[arrives] + ways.egress[events.platform[arrives]]
            if on_foot <= best:
                best, choice, spare = on_foot, FINISH, NEVER
            for link in range(graph.link_start[arrives], graph.link_start[arrives + 1]):
                slot = np.uint32(graph.link_slot[np.uint32(link)])
                value = ways.wait[slot] + habits.penalty
                if value <= best:
                    # Of equally good changes, riders take the one with most time to spare.
                    slack = graph.slot_time[ways.pick[slot]] - graph.link_ready[link]
                    if value < best or slack > spare:
                        best, choice, spare = value, link, slack
        if best > events.departure[call] + habits.horizon:
            best = NEVER
        ways.ride[call], ways.choice[call], ways.spare[call] = best, choice, spare
        own = graph.slot_of_call[call]
        if own >= 0:
            if best <= ways.wait[own + 1]:
                ways.wait[own], ways.pick[own] = best, own
            else:
                ways.wait[own], ways.pick[own] = ways.wait[own + 1], ways.pick[own + 1]
