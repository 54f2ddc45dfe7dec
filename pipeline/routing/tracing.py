"""Follows single riders through a day that runs late. They keep to their plan until it fails, and then plan again."""

import numpy as np

from optimizer.compiled import inner, tight_loop
from pipeline.delays.running import ActualTimes
from pipeline.routing.graph import NEVER, Record
from pipeline.routing.scan import FINISH, LATE_SECONDS, Paths, RoutedDay, last_call, paths_to, plan_again, planned_slot

JOURNEY = np.dtype(
    [("seconds", "i4"), ("displaced", "i4"), ("first_wait", "i4"), ("transfers", "i4"), ("late", "?"), ("outside", "?")]
)
"""`seconds` runs from setting out to arriving, plus each transfer's penalty and `displaced`. NEVER is no way."""

ATTEMPT = np.dtype([("rider", "i4"), ("link", "i4"), ("slot", "i4"), ("ready", "i4"), ("wait", "i4"), ("missed", "?")])
"""A planned transfer, when its walk ends, and the seconds from then until the rider left on some bus."""

ATTEMPTS_KEPT_A_RIDER = 6
OVERDUE_SECONDS = 15 * 60
"""A rider takes a better bus than planned if it is still to come, up to this long after its printed time."""
MOST_BOARDINGS = 30


@tight_loop
def trace_riders(
    day: RoutedDay,
    all_paths: Paths,
    actual: ActualTimes,
    starts: np.ndarray,
    journeys: np.ndarray,
    attempts: np.ndarray,
) -> int:
    """Fill `journeys`, which like `starts` has a row for each destination, and `attempts`. Returns their count."""
    count = 0
    for index in range(len(starts)):
        paths = paths_to(all_paths, index)
        for column in range(starts.shape[1]):
            start, journey = starts[index, column], journeys[index, column]
            journey["seconds"], journey["outside"] = NEVER, start["outside"]
            if start["slot"] >= 0:
                made = _travel(day, paths, actual, start, journey, attempts[count:])
                for row in range(count, count + made):
                    attempts[row]["rider"] = index * starts.shape[1] + column
                count += made
    return count


@inner
def _travel(
    day: RoutedDay, paths: Paths, actual: ActualTimes, start: Record, journey: Record, attempts: np.ndarray
) -> int:
    graph = day.graph
    slot = start["slot"]
    ready = start["ready"]
    link = -1
    count = 0
    planned = _planned_arrival(day, paths, slot)
    value = 0
    journey["transfers"], journey["displaced"] = 0, start["displaced"]
    for _ in range(MOST_BOARDINGS):
        boarded, missed = _board(day, paths, actual, slot, ready)
        wait = actual.departure[graph.slot_call[boarded]] - ready if boarded >= 0 else day.costs.stranded
        if link < 0:
            journey["first_wait"] = wait
        elif count < len(attempts):
            attempt = attempts[count]
            count = count + 1
            attempt["link"], attempt["slot"], attempt["wait"], attempt["missed"] = link, slot, wait, missed
            attempt["ready"] = ready
        if boarded < 0:
            value = paths.wait[slot] + day.costs.stranded
            journey["late"] = True
            break
        call = last_call(day, paths, boarded)
        link = paths.choice[call - 1]
        if link == FINISH:
            value = actual.arrival[call] + paths.egress[day.events.platform[call]]
            journey["late"] = value - planned >= LATE_SECONDS
            break
        slot, journey["transfers"] = planned_slot(graph, paths, link), journey["transfers"] + 1
        ready = graph.link_ready[link] - graph.link_margin[link] + actual.arrival[call] - day.events.arrival[call]
        value = paths.wait[slot] + day.costs.stranded
    journey["seconds"] = value - start["start"] + start["displaced"] + day.costs.penalty * journey["transfers"]
    return count


@inner
def _board(day: RoutedDay, paths: Paths, actual: ActualTimes, slot: int, ready: int) -> tuple[int, bool]:
    """The slot that a rider boards who planned on this one, or -1 if they are stranded, and whether the plan failed."""
    graph = day.graph
    worst = paths.wait[slot] + day.costs.stranded
    missed = False
    while slot >= 0 and paths.wait[slot] <= worst:
        boarded, leaves, earlier = -1, NEVER, slot
        planned = paths.ride[graph.slot_call[slot]]
        floor = graph.slot_start[day.events.platform[graph.slot_call[slot]]]
        while earlier == slot or (earlier >= floor and graph.slot_time[earlier] >= ready - OVERDUE_SECONDS):
            call = graph.slot_call[earlier]
            if paths.ride[call] <= planned and ready <= actual.departure[call] < leaves:
                boarded = earlier
                leaves = actual.departure[call]
            earlier -= 1
        if boarded >= 0:
            return boarded, missed
        slot, walk = plan_again(day, paths, slot, ready)
        ready = ready + walk
        missed = True
    return -1, True


@inner
def final_call(day: RoutedDay, paths: Paths, slot: int) -> int:
    """Where a rider who boards at this slot plans to leave their last bus."""
    call = last_call(day, paths, slot)
    while paths.choice[call - 1] != FINISH:
        call = last_call(day, paths, planned_slot(day.graph, paths, paths.choice[call - 1]))
    return call


@inner
def _planned_arrival(day: RoutedDay, paths: Paths, slot: int) -> int:
    call = final_call(day, paths, slot)
    return day.events.arrival[call] + paths.egress[day.events.platform[call]]
