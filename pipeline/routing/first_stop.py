"""The departures that are worth taking for one journey, and how riders choose among them.

Some riders walk up when it suits them, and wait. The others time their arrival: they take the departure that is
quickest once a part of its distance from the time they had in mind is added.
"""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import inner, tight_loop
from pipeline.routing.graph import NEVER, Graph, Record
from pipeline.routing.scan import Paths, RoutedDay, paths_to

MOST_TIMED_SHARE, TIMING_SECONDS = 0.75, 15 * 60
"""The share who time their arrival nears the first figure as the headway outgrows the second. An assumption."""
EARLY_SECONDS = 120
"""They are at the stop this long before the printed time, since buses can be early. An assumption."""
LONGEST_HEADWAY_SECONDS, LONE_HEADWAY_SECONDS = 2 * 3600, 3600
"""A longer gap is a pause in the service. A departure with a pause on both sides serves an hour's riders."""

DEPARTURE = np.dtype([("slot", "i4"), ("leaves", "i4"), ("value", "i4"), ("first_tie", "i4")])
"""`leaves` is when to set out for it. Earlier buses that arrive no later are `ties[first_tie:]`, up to the next's."""
START = np.dtype(
    [
        ("slot", "i4"),
        ("ready", "i4"),
        ("start", "i4"),
        ("displaced", "i4"),
        ("headway", "i4"),
        ("timed", "?"),
        ("outside", "?"),
    ]
)
"""A rider sets out at `start`, is at the stop at `ready`, and plans on `slot`, or -1 if there is no way.

`displaced` is what it costs them not to leave when they wished. A rider is `outside` the hours of service who is
further from them than a rider within them can be from a bus: counting such riders would reward a longer day.
"""


class Options(NamedTuple):
    """Room for one journey's departures, the latest first, and for a cursor on each footpath from its origin."""

    best: np.ndarray
    ties: np.ndarray
    cursor_slot: np.ndarray
    cursor_leaves: np.ndarray


def blank_options(graph: Graph) -> Options:
    options, cursors = (
        np.empty((2, len(graph.slot_time) + 1), DEPARTURE),
        np.empty((2, len(graph.slot_start)), np.int32),
    )
    return Options(options[0], options[1], cursors[0], cursors[1])


@inner
def timed_share(headway_seconds: float) -> float:
    return MOST_TIMED_SHARE * (1 - np.exp(-headway_seconds / TIMING_SECONDS))


@tight_loop
def list_options(day: RoutedDay, paths: Paths, origin: int, options: Options) -> int:
    """Fill `options` with the departures that arrive sooner than any later one. Returns their number."""
    graph, access, bus = day.graph, day.access, day.events.vehicle_journey
    first = access.start[origin]
    cursors = access.start[origin + 1] - access.start[origin]
    for cursor in range(cursors):
        _step_back(
            day,
            paths,
            first + cursor,
            cursor,
            graph.slot_start[access.platform[first + cursor] + 1] - 1,
            NEVER - 1,
            options,
        )
    count, ties, soonest, last_bus = 0, 0, NEVER, -1
    while True:
        latest, leaves = -1, -NEVER
        for cursor in range(cursors):
            due = options.cursor_leaves[np.uint32(cursor)]
            latest = cursor if due > leaves else latest
            leaves = max(due, leaves)
        options.best[count]["first_tie"] = ties
        if latest < 0:
            return count
        slot = options.cursor_slot[latest]
        value = paths.wait[slot]
        _step_back(day, paths, first + latest, latest, slot, min(soonest, NEVER - 1), options)
        if value > min(soonest, leaves + day.costs.horizon) or (
            value == soonest and bus[graph.slot_call[slot]] == last_bus
        ):
            continue
        option = options.best[count] if value < soonest else options.ties[ties]
        option["slot"], option["leaves"], option["value"] = slot, leaves, value
        count, ties = count + (value < soonest), ties + (value == soonest)
        soonest = value
        last_bus = bus[graph.slot_call[slot]]


@inner
def gap_before(options: Options, count: int, index: int) -> int:
    """The time since the option before this one; 0 where there is none, or a pause."""
    if index < 0 or index + 1 >= count:
        return 0
    gap = options.best[index]["leaves"] - options.best[index + 1]["leaves"]
    return max(gap, 1) if gap <= LONGEST_HEADWAY_SECONDS else 0


@tight_loop
def choose_departures(
    day: RoutedDay, all_paths: Paths, origins: np.ndarray, wishes: np.ndarray, options: Options, choices: np.ndarray
) -> None:
    """Fill `choices`, which is shaped like `wishes`: by destination, origin and rider.

    Where a choice has a headway already, from another timetable, the rider keeps their habit.
    """
    for index in range(len(origins)):
        paths = paths_to(all_paths, index)
        for column in range(origins.shape[1]):
            count = list_options(day, paths, origins[index, column], options)
            for rider in range(wishes.shape[2]):
                choice = choices[index, column, rider]
                wish = wishes[index, column, rider]
                following = count - 1
                while following >= 0 and options.best[following]["leaves"] < wish:
                    following -= 1
                choice["slot"] = -1
                if count and choice["headway"] == 0:
                    _form_habit(options, count, following, wish, choice)
                if count and not choice["outside"]:
                    _choose(day, options, count, following, wish, choice)


@inner
def _form_habit(options: Options, count: int, following: int, wish: int, choice: Record) -> None:
    ahead = options.best[following]["leaves"] - wish if following >= 0 else NEVER
    behind = wish - options.best[following + 1]["leaves"] if following + 1 < count else NEVER
    opening = gap_before(options, count, following - 1) or LONE_HEADWAY_SECONDS
    closing = gap_before(options, count, following + 1) or LONE_HEADWAY_SECONDS
    headway = gap_before(options, count, following)
    choice["headway"] = headway or (opening if ahead <= opening else closing)
    # The last digits of the wish are as good as a random number.
    choice["timed"] = (wish * 37 % 64 + 0.5) / 64 < timed_share(choice["headway"])
    near = (2 * ahead <= opening or 2 * behind <= closing) if choice["timed"] else ahead <= opening
    choice["outside"] = not (headway or near)


@inner
def _choose(day: RoutedDay, options: Options, count: int, following: int, wish: int, choice: Record) -> None:
    graph = day.graph
    if choice["timed"]:
        least = float(NEVER)
        for index in range(count):
            if abs(options.best[index]["leaves"] - wish) > 2 * LONGEST_HEADWAY_SECONDS:
                continue
            option = options.best[index]
            apart = abs(options.best[index]["leaves"] - wish)
            cost = option["value"] - option["leaves"] + day.costs.displacement * apart
            if cost < least:
                least, choice["slot"], choice["displaced"] = cost, option["slot"], round(day.costs.displacement * apart)
                choice["start"] = option["leaves"] - EARLY_SECONDS
                choice["ready"] = graph.slot_time[option["slot"]] - EARLY_SECONDS
    elif following >= 0 and options.best[following]["leaves"] - wish <= 1.5 * LONGEST_HEADWAY_SECONDS:
        option = options.best[following]
        for tie in range(option["first_tie"], options.best[following + 1]["first_tie"]):
            option = options.ties[tie] if options.ties[tie]["leaves"] >= wish else option
        choice["slot"], choice["start"], choice["displaced"] = option["slot"], wish, 0
        choice["ready"] = wish + graph.slot_time[option["slot"]] - option["leaves"]
    elif following + 1 < count and 2 * (wish - options.best[following + 1]["leaves"]) <= choice["headway"]:
        # The last bus now leaves a little before they come. That costs them a headway, as it would at any other hour.
        option = options.best[following + 1]
        choice["slot"], choice["start"] = option["slot"], option["leaves"] - EARLY_SECONDS
        choice["ready"] = graph.slot_time[option["slot"]] - EARLY_SECONDS
        choice["displaced"] = choice["headway"] - (wish - option["leaves"]) - EARLY_SECONDS


@inner
def _step_back(day: RoutedDay, paths: Paths, row: int, cursor: int, slot: int, worst: int, options: Options) -> None:
    """Set the cursor of a footpath to the last departure before this slot that is worth boarding, at `worst`."""
    floor = day.graph.slot_start[day.access.platform[row]]
    slot -= 1
    while slot >= floor and (paths.wait[np.uint32(slot)] > worst or paths.pick[np.uint32(slot)] != slot):
        slot -= 1
    options.cursor_slot[cursor] = slot
    options.cursor_leaves[cursor] = day.graph.slot_time[slot] - day.access.seconds[row] if slot >= floor else -NEVER
