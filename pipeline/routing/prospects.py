"""What a rider can expect of a departure, beyond its printed times. A miss is a chance, and no day is drawn."""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import inlined, inner, tight_loop
from pipeline.delays.expected import ExpectedDelays, chance_with_hold
from pipeline.delays.shape import miss_chance
from pipeline.network.holds import DECLARED
from pipeline.routing.graph import Record
from pipeline.routing.scan import FINISH, LATE_SECONDS, Paths, RoutedDay, lane_of, last_call, plan_again, planned_slot

LATE_RAMP_SECONDS = (270, 750)
"""A miss that costs the first seldom makes a rider late, and one that costs the second nearly always does."""
OVERDUE_SECONDS = 8 * 60
"""A better bus that is due up to this long before riders are ready may still be there for them."""

SETTING_OUT = np.dtype([("pair", "i4"), ("lane", "i4"), ("slot", "i4"), ("hour", "i1"), ("riders", "f8")], align=True)
"""The share of one pair's riders who set out for a slot."""
PLANNED = np.dtype(
    [("pair", "i4"), ("feeder_call", "i4"), ("departure_call", "i4"), ("riders", "f4"), ("missed", "f4")]
)
"""A transfer, the share of one pair's riders who plan it, and its chance to fail with the usual delays."""


class Risks(NamedTuple):
    """`delays[c, a]` has call c's `ExpectedDelays` under assumption a. The first is the usual one.

    The bus at call c waits for `holds[hold_start[c]:hold_start[c + 1]]`. Under the assumption that is `doubting`,
    a wait that only the feed tells of is not made.
    """

    delays: np.ndarray
    holds: np.ndarray
    hold_start: np.ndarray
    doubting: int


class Totals(NamedTuple):
    """By pair of places, summed over its riders: `seconds` and `late` have a column for each assumption on delays."""

    riders: np.ndarray
    transferring: np.ndarray
    seconds: np.ndarray
    late: np.ndarray
    planned: np.ndarray


@inlined
def chance_of_lateness(loss_seconds: float) -> float:
    """Of a rider whom a miss delays this much."""
    low, high = LATE_RAMP_SECONDS
    return min(max((loss_seconds - low) / (high - low), 0.0), 1.0)


@inlined
def miss_cost(day: RoutedDay, paths: Paths, slot: int) -> int:
    """The seconds that riders lose to the next way on."""
    instead = plan_again(day, paths, slot, day.graph.slot_time[slot] + 60)[0]
    loss = paths.wait[instead] - paths.wait[slot] if instead >= 0 else day.costs.stranded
    return min(max(loss, 0), day.costs.stranded)


@tight_loop
def add_prospects(
    day: RoutedDay, lanes: Paths, risks: Risks, setting_out: np.ndarray, totals: Totals, on_time: np.ndarray
) -> int:
    """Adds what delays cost the riders of these SETTING_OUT records. `on_time` is room for a figure by assumption.

    Returns the number of PLANNED records.
    """
    listed = 0
    for row in setting_out:
        listed = _follow(day, lane_of(lanes, row["lane"]), risks, row, totals, on_time, listed)
    return listed


@inner
def _follow(
    day: RoutedDay, paths: Paths, risks: Risks, start: Record, totals: Totals, on_time: np.ndarray, listed: int
) -> int:
    graph, pair, riders = day.graph, start["pair"], start["riders"]
    for assumption in range(len(on_time)):
        on_time[assumption] = 1
    call = last_call(day, paths, start["slot"])
    totals.transferring[pair] += riders * (paths.choice[call - 1] != FINISH)
    while paths.choice[call - 1] != FINISH:
        link = paths.choice[call - 1]
        slot = planned_slot(graph, paths, link)
        loss = miss_cost(day, paths, slot)
        better = _better_bus(day, paths, link, slot)
        for assumption in range(len(on_time)):
            missed = _chance_of_missing(day, risks, assumption, call, link, slot)
            seconds = missed * loss
            if better >= 0:
                caught = 1 - _chance_of_missing(day, risks, assumption, call, link, better)
                seconds -= caught * min(paths.wait[slot] - paths.wait[better], day.costs.stranded)
            totals.seconds[pair, assumption] += riders * seconds
            on_time[assumption] *= 1 - missed * chance_of_lateness(loss)
            if assumption == 0 and listed < len(totals.planned):
                row = totals.planned[listed]
                row["pair"], row["feeder_call"], row["departure_call"] = pair, call, graph.slot_call[slot]
                row["riders"], row["missed"] = riders, missed
                listed += 1
        call = last_call(day, paths, slot)
    for assumption in range(len(on_time)):
        mean, variance = risks.delays[call, assumption, 0], risks.delays[call, assumption, 1]
        totals.seconds[pair, assumption] += riders * mean
        behind = miss_chance(LATE_SECONDS - float(mean), float(variance), 0.0)
        totals.late[pair, assumption] += riders * (1 - on_time[assumption] * (1 - behind))
    return listed


@inner
def _better_bus(day: RoutedDay, paths: Paths, link: int, slot: int) -> int:
    """The last slot before the planned one that would be better, but is due too soon to plan on; or -1."""
    graph = day.graph
    earlier = graph.link_slot[link] - 1
    since = graph.link_ready[link] - OVERDUE_SECONDS
    while earlier >= 0 and since <= graph.slot_time[earlier] < graph.link_ready[link]:
        if paths.wait[earlier] < paths.wait[slot]:
            return earlier
        earlier -= 1
    return -1


@inner
def _chance_of_missing(day: RoutedDay, risks: Risks, assumption: int, call: int, link: int, slot: int) -> float:
    graph = day.graph
    leaves = graph.slot_call[slot]
    hold_seconds = 0
    for row in range(risks.hold_start[leaves], risks.hold_start[leaves + 1]):
        hold = risks.holds[row]
        if hold["feeder_call"] == call and (assumption != risks.doubting or hold["rule"] >= DECLARED):
            hold_seconds = max(hold_seconds, hold["longest_seconds"])
    table = risks.delays[:, assumption]
    delays = ExpectedDelays(table[:, 0], table[:, 1], table[:, 2], table[:, 3])
    gap = graph.slot_time[slot] - graph.link_ready[link] + graph.link_margin[link]
    return chance_with_hold(delays, call, leaves, float(gap), hold_seconds)
