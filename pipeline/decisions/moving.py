"""A scheduler's own moves, written to a decisions file in place of what it said of those trips."""

from collections.abc import Sequence

import numpy as np

from pipeline.decisions.binding import Ruling, decided_shifts
from pipeline.decisions.decisions import Decisions
from pipeline.decisions.file import with_added
from pipeline.decisions.naming import name_trips
from pipeline.network.network import Network


def with_moves(
    text: str, network: Network, rulings: Sequence[Ruling], trips: np.ndarray, shifts: np.ndarray, leaves: bool = False
) -> str:
    """The text in which the `trips` of a mask have these `shifts`. The `rulings` go with its lines on trips.

    A trip with no shift is open again, unless this `leaves` it. Twenty nudges make one line, as a line that names
    any of the trips gives way. Its other trips get lines of their own, with its note.
    """
    decided = trips & (leaves | (shifts != 0))
    # A line of somebody's own wording also stands for trips that a later feed may bring, so it stays where it can.
    giving_way = [
        number
        for number, each in enumerate(rulings)
        if trips[each.trips].any()
        and (each.decision.departures or trips[each.trips].all() or (trips & ~decided)[each.trips].any())
    ]
    groups = np.zeros(len(trips), int)
    for number, each in enumerate(rulings):
        groups[each.trips] = number + 2 if number in giving_way else 0
    groups[trips] = decided[trips]
    named = name_trips(network, groups, np.where(trips, shifts, decided_shifts(network, rulings)[1]))
    notes = {number + 2: rulings[number].decision.note for number in giving_way}
    own = {repr(rulings[number].decision.subject): rulings[number].decision.note for number in giving_way}
    lines = [
        line.model_copy(update={"note": notes.get(group) or own.get(repr(line.subject), "")})
        for group, some in named.items()
        for line in some
    ]
    return with_added(text, Decisions(trips=lines), {"trips": giving_way})
