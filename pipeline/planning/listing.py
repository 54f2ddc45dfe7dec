"""A list of proposals that grows by one at a time. The measure and the rules decide what gets in."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from optimizer.problem import Constraints, holds
from pipeline.evaluation.day_measure import Effect
from pipeline.network.plan import Plan
from pipeline.planning.edits import Patterns, find_edits
from pipeline.planning.gate import Gate


@dataclass(frozen=True)
class Proposal:
    """`shifts` move its trips alone. A `required` one is asked for by the rules, or was taken before.

    `needs` holds the numbers of earlier proposals, counted from 1, without which it would break a rule or not gain.
    `base` has their shifts. `alone` is what it adds to those, and `so_far` is the effect of the list up to here.
    `transfers` are those of `Measure.transfers`, in the base and with this proposal.
    """

    shifts: np.ndarray
    edits: int
    needs: tuple[int, ...]
    required: bool
    base: np.ndarray
    alone: Effect
    so_far: Effect
    transfers: tuple[pd.DataFrame, pd.DataFrame]

    @property
    def trips(self) -> np.ndarray:
        return np.flatnonzero(self.shifts)


class Terms(NamedTuple):
    """`plan_of` gives the plan that is measured for some shifts. To reprint a route costs `route_minutes`.

    Ideas are ranked with a late rider at the `late_price`, which is what it took to keep the whole plan safe.
    """

    gate: Gate
    constraints: Constraints
    patterns: Patterns
    plan_of: Callable[[np.ndarray], Plan]
    most_edits: float = np.inf
    route_minutes: float = 0
    late_price: float = 0


@dataclass(frozen=True)
class Listing:
    """The first few proposals keep the rules and are safe, however many are taken."""

    terms: Terms
    proposals: tuple[Proposal, ...] = ()

    @property
    def shifts(self) -> np.ndarray:
        return self._shifts_of(range(1, len(self.proposals) + 1))

    @property
    def edits(self) -> int:
        """Of those that are not required."""
        return sum(each.edits for each in self.proposals if not each.required)

    @property
    def effect(self) -> Effect:
        return self.proposals[-1].so_far if self.proposals else self.terms.gate.measure.nothing

    def alone(self, shifts: np.ndarray) -> Proposal | None:
        """Measured, if it keeps the rules with nothing but what is required."""
        needs = self._required()
        return self._measured(shifts, needs) if self._allows(self._shifts_of(needs) + shifts) else None

    def adding(self, proposal: Proposal) -> Self | None:
        """With one that was measured `alone`, if it pays on top of these."""
        so_far = self._on_top(proposal.shifts)
        return None if so_far is None else self._with(proposal, so_far)

    def has_room_for(self, proposal: Proposal) -> bool:
        """Whether the late riders that it has alone would be safe on top of these."""
        return self._is_safe(self.effect.plus(proposal.alone, 1))

    def following(self, shifts: np.ndarray, least_minutes: float = 0) -> Self | None:
        """With a proposal that may need others, if it pays on top of these."""
        if (so_far := self._on_top(shifts, least_minutes)) is None:
            return None
        proposal = self._measured(shifts, self._needs(shifts))
        if not self.terms.gate.pays(proposal.alone):
            proposal = self._measured(shifts, tuple(range(1, len(self.proposals) + 1)))
        return self._with(proposal, so_far)

    def forcing(self, shifts: np.ndarray, required: bool) -> Self:
        """With a proposal that needs all of these, whatever it gains."""
        if not shifts.any():
            return self
        proposal = self._measured(shifts, tuple(range(1, len(self.proposals) + 1)))
        return self._with(replace(proposal, required=required), self.effect_of(self.shifts + shifts))

    def first(self, count: int) -> Self:
        return replace(self, proposals=self.proposals[:count])

    def _on_top(self, shifts: np.ndarray, least_minutes: float = 0) -> Effect | None:
        gate, before = self.terms.gate, self.shifts
        if before[shifts != 0].any() or not self._allows(before + shifts):
            return None
        if self.edits + self._edits(shifts) > self.terms.most_edits:
            return None
        so_far = self.effect_of(before + shifts)
        adds = so_far.plus(self.effect, -1)
        return so_far if self._is_safe(so_far) and gate.pays(adds) and gate.minutes(adds) > least_minutes else None

    def _is_safe(self, effect: Effect) -> bool:
        return self.terms.gate.late_room(effect.plus(self.first(len(self._required())).effect, -1)) >= 0

    def _needs(self, shifts: np.ndarray) -> tuple[int, ...]:
        """Those whose trips it would break a rule with. One that spends what others save of a budget needs them all."""
        numbers, rules = proposal_numbers(self.proposals, len(shifts)), self.terms.constraints.rules
        needs = set(self._required())
        while True:
            broken = rules[~holds(rules, self._shifts_of(needs) + shifts)]
            if not (more := set(numbers[np.append(broken["first"], broken["second"])].tolist()) - needs - {0}):
                break
            needs |= more.union(*(self.proposals[number - 1].needs for number in more))
        is_enough = self._allows(self._shifts_of(needs) + shifts)
        return tuple(sorted(needs) if is_enough else range(1, len(self.proposals) + 1))

    def _measured(self, shifts: np.ndarray, needs: tuple[int, ...]) -> Proposal:
        base, plan_of = self._shifts_of(needs), self.terms.plan_of
        transfers = self.terms.gate.measure.transfers(plan_of(base + shifts), plan_of(base))
        alone = self.effect_of(base + shifts).plus(self.effect_of(base), -1)
        return Proposal(shifts, self._edits(shifts), needs, False, base, alone, alone, transfers)

    def effect_of(self, shifts: np.ndarray) -> Effect:
        measure, plan_of = self.terms.gate.measure, self.terms.plan_of
        return measure.of(plan_of(shifts)).plus(measure.of(plan_of(0 * shifts)), -1)

    def _with(self, proposal: Proposal, so_far: Effect) -> Self:
        return replace(self, proposals=(*self.proposals, replace(proposal, so_far=so_far)))

    def _required(self) -> tuple[int, ...]:
        return (1,) if self.proposals and self.proposals[0].required else ()

    def _shifts_of(self, numbers: Sequence[int] | set[int]) -> np.ndarray:
        none = np.zeros(len(self.terms.constraints.lower), np.int32)
        return sum((self.proposals[number - 1].shifts for number in numbers), none)

    def _allows(self, shifts: np.ndarray) -> bool:
        return self.terms.constraints.allow(shifts)

    def _edits(self, shifts: np.ndarray) -> int:
        return find_edits(self.terms.gate.measure.model.network, self.terms.patterns, shifts).edit.nunique()


def proposal_numbers(proposals: Sequence[Proposal], trips: int) -> np.ndarray:
    """For each trip, the number of the proposal that moves it, or 0."""
    numbers = np.zeros(trips, np.int32)
    for number, proposal in enumerate(proposals, 1):
        numbers[proposal.trips] = number
    return numbers


def plan_of(proposals: Sequence[Proposal], plan: Plan) -> Plan:
    """The part of the plan that these proposals make."""
    return plan.only(proposal_numbers(proposals, len(plan.shifts)) > 0)
