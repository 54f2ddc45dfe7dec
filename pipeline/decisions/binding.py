"""Decisions as rules. Each decided trip is bound to its shift, and every other rule still measures from the source."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from pipeline.decisions.decisions import Decisions, HoldDecision, State, TripDecision
from pipeline.decisions.lookup import Departures, Found
from pipeline.network.holds import HoldRule
from pipeline.network.network import Network
from pipeline.network.plan import Plan
from pipeline.rules.breaches import shift_breaches
from pipeline.rules.constraints import Rulebook, as_constraints, nearest_plan
from pipeline.rules.repair import repair


@dataclass(frozen=True)
class Ruling:
    """What became of a decision, and `why`. It binds these `trips` to these `shifts`, or stands for this `hold`.

    One that rejects a shift binds no trip, and keeps the `barred` ones from it.
    """

    decision: TripDecision | HoldDecision
    state: State = "kept"
    why: str = ""
    trips: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))
    shifts: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int32))
    hold: HoldRule | None = None
    barred: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))

    def void(self, state: State, why: str) -> Self:
        return replace(self, state=state, why=why, trips=self.trips[:0], shifts=self.shifts[:0], hold=None)


def find_decided(network: Network, decisions: Decisions) -> list[Ruling]:
    """The trips of each decision, whatever the others say."""
    if not decisions.trips:
        return []
    departures = Departures(network)
    return [_ruling(each, departures.find(each)) for each in decisions.trips]


def _less_later_ones(network: Network, rulings: list[Ruling]) -> list[Ruling]:
    rulings = list(rulings)
    shifts = decided_shifts(network, rulings)[1]
    for number, ruling in enumerate(rulings):
        if (lost := ruling.shifts != shifts[ruling.trips]).any():
            why = f"a later decision overrules it for {lost.sum()} of its {len(lost)} trips"
            kept = replace(ruling, trips=ruling.trips[~lost], shifts=ruling.shifts[~lost])
            rulings[number] = replace(kept, state="overruled", why=why)
    return rulings


def _ruling(decision: TripDecision, found: Found) -> Ruling:
    if decision.decision == "reject":
        state: State = "kept" if not found.misfit else "changed" if len(found.trips) else "unfit"
        return Ruling(decision, state, found.misfit or found.renamed, barred=found.trips)
    trips = np.append(found.trips, found.adopted)
    shifts = np.repeat(np.array([decision.shift, 0], np.int32), [len(found.trips), len(found.adopted)])
    if found.misfit:
        return Ruling(decision, "changed" if len(trips) else "unfit", found.misfit, trips, shifts)
    if len(found.adopted):
        return Ruling(decision, "adopted", "the source has the new times already, so they stay", trips, shifts)
    return Ruling(decision, "kept", found.renamed, trips, shifts)


def named_moves(network: Network, decisions: Decisions) -> np.ndarray:
    """A mask of the trips that are taken by their very departures, and so were decided on at the source's times."""
    exact = Decisions(trips=[each for each in decisions.trips if each.departures])
    return decided_shifts(network, find_decided(network, exact))[1] != 0


def decided_shifts(network: Network, rulings: Sequence[Ruling]) -> tuple[np.ndarray, np.ndarray]:
    """A mask over the trips, and their shifts."""
    decided = np.zeros(len(network.trips), bool)
    shifts = np.zeros(len(network.trips), np.int32)
    for ruling in rulings:
        decided[ruling.trips] = True
        shifts[ruling.trips] = ruling.shifts
    return decided, shifts


def rejected_shifts(network: Network, rulings: Sequence[Ruling]) -> dict[int, np.ndarray]:
    """For each shift, a mask of the trips that are not to be given it."""
    rejected: dict[int, np.ndarray] = {}
    for ruling in rulings:
        if isinstance(ruling.decision, TripDecision) and len(ruling.barred):
            rejected.setdefault(ruling.decision.shift_minutes, np.zeros(len(network.trips), bool))[ruling.barred] = True
    return rejected


def without_rejected(network: Network, rulebook: Rulebook, plan: Plan) -> Plan:
    """The nearest plan to a published one in which the trips with a rejected shift have gone back."""
    trips = np.zeros(len(plan.shifts), bool)
    for shift, barred in rulebook.shape.rejected.items():
        trips |= barred & (plan.shifts == shift) & (rulebook.start != shift)
    if not trips.any():
        return plan
    return nearest_plan(network, _pinned(rulebook.keeping_shape(plan), trips, rulebook.start), plan)


def bind(network: Network, rulebook: Rulebook, rulings: list[Ruling], drags: bool) -> tuple[Rulebook, list[Ruling]]:
    """The rulebook that keeps the decisions, and what became of each. One that cannot hold with the rules is void.

    A later decision overrules an earlier one, unless it is void itself. The start moves as few other trips as it can.
    Unless it `drags` them, that is only for required connections.
    """
    rulings = list(rulings)
    if rejected := rejected_shifts(network, rulings):
        rulebook = replace(rulebook, shape=replace(rulebook.shape, rejected=rejected))
    while True:
        bound, settled = _bind(network, rulebook, _less_later_ones(network, rulings), drags)
        void = [number for number, each in enumerate(settled) if each.state == "against the rules"]
        last = next((number for number in reversed(void) if _overrules(network, rulings, number)), None)
        if last is None:
            return bound, settled
        rulings[last] = settled[last]


def _overrules(network: Network, rulings: list[Ruling], number: int) -> bool:
    decided, shifts = decided_shifts(network, rulings[:number])
    trips = rulings[number].trips
    return bool((decided[trips] & (shifts[trips] != rulings[number].shifts)).any())


def _bind(network: Network, rulebook: Rulebook, rulings: list[Ruling], drags: bool) -> tuple[Rulebook, list[Ruling]]:
    rulebook = rulebook.allowing(decided_shifts(network, rulings)[1])
    # What is left comes first: where the two clash, today's times are the safe ones.
    for is_taken in (False, True):
        numbers = [n for n, each in enumerate(rulings) if each.decision.is_taken == is_taken and len(each.trips)]
        if not numbers:
            continue
        room = rulebook if drags else _within_start(rulebook)
        kept, start = _holding(network, rulebook, room, {number: rulings[number] for number in numbers})
        wanted = decided_shifts(network, rulings)[1]
        for number in set(numbers) - set(kept):
            why = _obstacle(network, rulebook, rulings[number], wanted, start)
            rulings[number] = rulings[number].void("against the rules", why)
        rulebook = replace(_pinned(rulebook, *decided_shifts(network, list(kept.values()))), start=start)
    return rulebook, rulings


def _within_start(rulebook: Rulebook) -> Rulebook:
    lower = np.maximum(np.minimum(rulebook.start, 0), rulebook.lower)
    return replace(rulebook, lower=lower, upper=np.minimum(np.maximum(rulebook.start, 0), rulebook.upper))


def _pinned(rulebook: Rulebook, trips: np.ndarray, shifts: np.ndarray) -> Rulebook:
    lower, upper = (np.where(trips, shifts, bound) for bound in (rulebook.lower, rulebook.upper))
    return replace(rulebook, lower=lower, upper=upper)


def _holding(
    network: Network, rulebook: Rulebook, room: Rulebook, rulings: dict[int, Ruling]
) -> tuple[dict[int, Ruling], np.ndarray]:
    """Those that hold together, and a start that keeps them. `room` bounds the trips that are not decided.

    The edits of a proposal may hold only all together, so those that do not hold are taken away, not the others added.
    """
    possible = {
        number: each
        for number, each in rulings.items()
        if ((rulebook.lower[each.trips] <= each.shifts) & (each.shifts <= rulebook.upper[each.trips])).all()
    }
    kept = possible
    while (start := _start(network, room, list(kept.values()))) is None:
        decided, shifts = decided_shifts(network, list(kept.values()))
        lower = np.where(decided, rulebook.lower, room.lower)
        upper = np.where(decided, rulebook.upper, room.upper)
        nearest = repair(as_constraints(network, replace(rulebook, lower=lower, upper=upper)), shifts)
        met = {n: each for n, each in kept.items() if nearest is not None and (nearest == shifts)[each.trips].all()}
        kept = met if len(met) < len(kept) else {}
    for number in sorted(possible.keys() - kept.keys()):
        if (found := _start(network, room, [*kept.values(), possible[number]])) is not None:
            kept = {**kept, number: possible[number]}
            start = found
    return kept, start


def _start(network: Network, room: Rulebook, rulings: list[Ruling]) -> np.ndarray | None:
    """Just the decisions if they keep the rules. Otherwise others move too, and keep their shape where they can."""
    if not rulings:
        return room.start
    decided, shifts = decided_shifts(network, rulings)
    pinned = _pinned(room, decided, shifts)
    constraints = as_constraints(network, pinned)
    if constraints.allow(shifts):
        return shifts
    wanted = np.where(decided, shifts, room.start)
    shaped = repair(as_constraints(network, pinned.keeping_shape()), wanted)
    return repair(constraints, wanted) if shaped is None else shaped


def _obstacle(network: Network, rulebook: Rulebook, ruling: Ruling, wanted: np.ndarray, start: np.ndarray) -> str:
    """What it would break: with all that was decided or, failing that, with the decisions that hold."""
    ids = set(network.trips.trip_id.iloc[ruling.trips])
    beside_the_others = start.copy()
    beside_the_others[ruling.trips] = ruling.shifts
    for shifts in (wanted, beside_the_others):
        for breach in shift_breaches(network, rulebook, 60 * shifts):
            if ids.intersection(breach.trip_ids) or not breach.trip_ids:
                return f"it would break a rule ({breach})"
    return "it does not hold together with the other decisions"
