"""A scheduler's moves and answers, written to a decisions file in place of what it said of those trips."""

from collections.abc import Mapping, Sequence

import numpy as np

from pipeline.decisions.binding import Ruling, decided_shifts, rejected_shifts
from pipeline.decisions.decisions import Answer, Decisions, HoldDecision, TripDecision
from pipeline.decisions.file import with_added
from pipeline.decisions.naming import name_trips
from pipeline.network.network import Network


def with_moves(
    text: str, network: Network, rulings: Sequence[Ruling], trips: np.ndarray, shifts: np.ndarray, leaves: bool = False
) -> str:
    """The text in which the `trips` of a mask have these `shifts`. The `rulings` go with its lines on trips.

    A trip with no shift is open again, unless this `leaves` it. Twenty nudges make one line, as a line that names
    any of the trips gives way. Its other trips get lines of their own, with its name and its note.
    """
    decided = trips & (leaves | (shifts != 0))
    gone = _giving_way(rulings, trips, decided)
    lines = [*_others(network, rulings, gone, trips), *name_trips(network, decided.astype(int), shifts).get(1, [])]
    return with_added(text, Decisions(trips=_with_notes(lines, rulings, gone)), {"trips": gone})


def with_answer(
    text: str,
    network: Network,
    rulings: Sequence[Ruling],
    answer: Answer | None,
    proposals: Mapping[str, np.ndarray],
    holds: Mapping[str, HoldDecision] | None = None,
) -> str:
    """The text with this answer to these shifts and holds, by their names. With no answer they are open again.

    It replaces whatever was said under those names, so to take some of a proposal's edits, give only their shifts.
    The `rulings` go with the lines on trips, and then with those on holds.
    """
    holds = holds or {}
    on_trips = [each for each in rulings if isinstance(each.decision, TripDecision)]
    groups, shifts = np.zeros((2, len(network.trips)), np.int32)
    for group, own in enumerate(proposals.values(), 1):
        groups[own != 0], shifts[own != 0] = group, own[own != 0]
    trips = groups > 0
    if answer == "reject":  # It undoes no other shift that they have been given.
        trips &= decided_shifts(network, on_trips)[1] == shifts
    named = [number for number, each in enumerate(on_trips) if each.decision.name in proposals]
    giving_way = sorted(set(_giving_way(on_trips, trips, trips & (answer in ("take", "leave")))).difference(named))
    lines, waits = _others(network, on_trips, giving_way, trips), []
    if answer:
        taking = name_trips(network, groups, shifts)
        lines += [line.answered(answer, name) for at, name in enumerate(proposals, 1) for line in taking.get(at, ())]
        waits = [hold.answered(answer, name) for name, hold in holds.items()]
    subjects = [hold.subject for hold in holds.values()]
    on_holds = [each.decision for each in rulings[len(on_trips) :]]
    gone = {
        "trips": [*named, *giving_way],
        "holds": [number for number, each in enumerate(on_holds) if each.name in holds or each.subject in subjects],
    }
    return with_added(text, Decisions(trips=_with_notes(lines, on_trips, gone["trips"]), holds=waits), gone)


class Verdicts:
    def __init__(self, network: Network, rulings: Sequence[Ruling]) -> None:
        self.rulings, self.rejected = rulings, rejected_shifts(network, rulings)
        self.decided, self.shifts = decided_shifts(network, rulings)

    def on(self, proposal: np.ndarray | HoldDecision) -> str | None:
        """What the decisions come to for these shifts or this hold: an Answer, "part" if some are taken, or None."""
        if isinstance(proposal, HoldDecision):
            said = [each.decision.decision for each in self.rulings if each.decision.subject == proposal.subject]
            return said[-1] if said else None
        trips, barred = np.flatnonzero(proposal), self.rejected
        if (is_taken := self.shifts[trips] == proposal[trips]).any():
            return "take" if is_taken.all() else "part"
        if self.decided[trips].all() and not self.shifts[trips].any():
            return "leave"
        return "reject" if all(proposal[trip] in barred and barred[proposal[trip]][trip] for trip in trips) else None


def _giving_way(rulings: Sequence[Ruling], trips: np.ndarray, decided: np.ndarray) -> list[int]:
    """A line of somebody's own wording also stands for trips that a later feed may bring, so it stays where it can."""
    return [
        number
        for number, each in enumerate(rulings)
        if isinstance(line := each.decision, TripDecision)
        and trips[each.trips].any()
        and (line.departures or trips[each.trips].all() or (trips & ~decided)[each.trips].any())
    ]


def _others(network: Network, rulings: Sequence[Ruling], gone: Sequence[int], trips: np.ndarray) -> list[TripDecision]:
    """For the trips, other than these, on which the lines that are `gone` had the last word."""
    groups = np.zeros(len(trips), int)
    for number, each in enumerate(rulings):
        groups[each.trips] = number + 1 if number in gone else 0
    named = name_trips(network, np.where(trips, 0, groups), decided_shifts(network, rulings)[1])
    return [
        line.model_copy(update=rulings[group - 1].decision.model_dump(include={"name", "note"}))
        for group, lines in named.items()
        for line in lines
    ]


def _with_notes(lines: list[TripDecision], rulings: Sequence[Ruling], gone: Sequence[int]) -> list[TripDecision]:
    """A line that only changes its answer or its minutes keeps its note."""
    notes = {repr(rulings[number].decision.scope): rulings[number].decision.note for number in gone}
    return [line.model_copy(update={"note": line.note or notes.get(repr(line.scope), "")}) for line in lines]
