"""Which trip each event of a duty moves with, and the free time that is left between two trips.

Events before a duty's first trip move with that trip, and those after its last with that one. Those between two trips
are parted at one place: some go with the trip before, and the rest with the trip after. Only there does the gap give.
"""

from bisect import bisect_left, bisect_right
from itertools import accumulate, groupby, pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pipeline.duties.events import BREAK, PAID_BREAK, STAYS, TRIP, WAIT

UNNAMED_BREAK_SECONDS = 30 * 60
"""In a duty that lists no break and no pieces, free time of this length is taken for its break."""

Event = Any
"""A row of `read_events`, as a named tuple."""


class Gap(NamedTuple):
    """Between two trips of a duty, with the `free` seconds where it gives, and the stops on either side of those.

    Its `kind` is "layover" on one bus with nothing to do, "break" where it holds one, and otherwise "relief".
    Where the free time `is_break` itself, all of it stays. `unpaid` seconds, if there are any, end a piece of work.
    """

    duty: int
    first: int
    second: int
    kind: str
    free: int
    is_break: bool
    unpaid: int
    from_stop_id: str
    to_stop_id: str


def part_events(events: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The events with the trips that their start (`first`) and their end (`second`) move with, and the gaps.

    An event that `stretches` is a wait, or lasts through whole trips. Its two ends may move apart.
    """
    moves: dict[int, tuple[int, int, bool]] = {}
    gaps: list[Gap] = []
    for _, rows in groupby(events.itertuples(), lambda event: event.duty):
        duty = list(rows)
        trips = [event for event in duty if event.kind == TRIP]
        loose = {event.Index for event in duty if trips and event.kind != TRIP and _stretches(event, trips)}
        solid = [event for event in duty if event.Index not in loose]
        follows = _part_duty(solid, gaps)
        moves |= {event.Index: (trip, trip, False) for event, trip in zip(solid, follows, strict=True)}
        starts = [event.start for event in solid]
        for event in (each for each in duty if each.Index in loose):
            # A wait reaches from the event before it to the one after. Any other goes by the events within it.
            first = bisect_left(starts, event.start)
            last = bisect_left(starts, event.end) - 1
            if not _holds_a_trip(event, trips):
                first, last = bisect_right(starts, event.start - (event.start == event.end)) - 1, last + 1
            ends = (follows[min(max(place, 0), len(solid) - 1)] for place in (first, last))
            moves[event.Index] = (next(ends), next(ends), True)
    firsts, seconds, stretches = np.array([moves[line] for line in events.index], np.int64).reshape(-1, 3).T
    found = pd.DataFrame(gaps, columns=Gap._fields)
    moved = events.assign(first=firsts, second=seconds, stretches=stretches > 0)
    return moved, found if gaps else found.astype(Gap.__annotations__)


def _stretches(event: Event, trips: list[Event]) -> bool:
    return event.kind == WAIT or _holds_a_trip(event, trips)


def _holds_a_trip(event: Event, trips: list[Event]) -> bool:
    return any(event.start <= trip.start < trip.end <= event.end for trip in trips)


def _part_duty(events: list[Event], gaps: list[Gap]) -> list[int]:
    """Each event's trip. The duty's gaps are added to the list."""
    places = [place for place, event in enumerate(events) if event.kind == TRIP]
    follows = [events[places[0]].trip if places else STAYS] * len(events)
    pieces = {events[place].piece for place in places} - {""}
    names_breaks = len(pieces) > 1 or any(event.kind in (BREAK, PAID_BREAK) for event in events)
    for a, b in pairwise(places):
        parted, gap = _gap(events[a : b + 1], names_breaks)
        follows[a + parted :] = [gap.second] * (len(events) - a - parted)
        gaps.append(gap)
    return follows


def _gap(events: list[Event], names_breaks: bool) -> tuple[int, Gap]:
    """For two trips and the events between them: how many of these go with the first trip, and the gap.

    It gives beside a break, or else where the driver leaves the bus, or else where there is most free time.
    """
    a, b = events[0], events[-1]
    busy_until = list(accumulate((event.end for event in events), max))

    def fitness(place: int) -> tuple[bool, bool, bool, int, int]:
        before, after = events[place - 1 : place + 1]
        kinds = {before.kind, after.kind}
        free = after.start - busy_until[place - 1]
        leaves_bus = before.block != after.block
        return BREAK in kinds, PAID_BREAK in kinds, leaves_bus, free, place

    *_, free, place = max(map(fitness, range(1, len(events))))
    has_break = any(event.kind in (BREAK, PAID_BREAK) for event in events)
    new_piece = "" not in (a.piece, b.piece) and a.piece != b.piece
    is_break = not has_break and (new_piece or (not names_breaks and free >= UNNAMED_BREAK_SECONDS))
    unpaid = max(free, 0) * is_break
    if breaks := [number for number, event in enumerate(events) if event.kind == BREAK]:
        unpaid = max(events[breaks[-1] + 1].start - busy_until[breaks[0] - 1], 0)
    stays_aboard = len(events) == 2 and a.block == b.block != ""
    kind = "break" if has_break or (is_break and free > 0) else "layover" if stays_aboard else "relief"
    stops = events[place - 1].end_at, events[place].start_at
    return place, Gap(a.duty, a.trip, b.trip, kind, free, is_break, unpaid, *stops)
