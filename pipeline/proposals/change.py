"""What a change does and costs: the one account that proposals, `try`, `fix`, `apply` and the workbench give."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeline.evaluation.day_measure import Effect
from pipeline.evaluation.measure import Measure
from pipeline.network.pairing import Pairing
from pipeline.network.plan import Plan
from pipeline.network.words import TripWords
from pipeline.proposals.connections import ConnectionLine, Connections
from pipeline.proposals.costs import CostLine, Costs
from pipeline.rules.breaches import Breach, shift_breaches
from pipeline.rules.constraints import Rulebook
from pipeline.rules.mending import Mender, Move, move_lines

Transfers = tuple[pd.DataFrame, pd.DataFrame]
"""Those that riders plan before a change and after it, as `Measure.transfers` lists them."""


@dataclass(frozen=True)
class Change:
    """One plan against another. `before` is the word for that other: "today", or "before"."""

    effect: Effect
    connections: list[ConnectionLine]
    costs: list[CostLine]
    vehicle_minutes: dict[str, float]
    before: str


@dataclass(frozen=True)
class Mend:
    """`plan` has the `moves` on top, and `lines` tells of them. The `breaches` are those that it still has."""

    plan: Plan
    moves: list[Move]
    lines: list[str]
    breaches: list[Breach]


class Teller:
    """Keep one for a baseline: its first answer builds the indexes that make the later ones quick."""

    def __init__(self, measure: Measure, rulebook: Rulebook, is_today: bool = True) -> None:
        model = measure.model
        self.measure, self.rulebook, self.network = measure, rulebook, model.network
        self.is_today = is_today
        self.words = TripWords(self.network)
        self.pairing = Pairing(self.network, model.zones.walks, model.router.practice)
        self.connections = Connections(self.pairing, model.zones, self.words)
        self._costs = Costs(self.pairing, self.words)
        self._mender = Mender(self.network, rulebook)
        self._scanned: list[tuple[Plan, Transfers]] = []

    def change(
        self, plan: Plan, base: Plan | None = None, transfers: Transfers | None = None, effect: Effect | None = None
    ) -> Change:
        """Against today's timetable, or the `base`. Given its `transfers` and its `effect`, nothing is scanned."""
        today = Plan.unchanged(self.network)
        base = base or today
        before, after = transfers or self._transfers(base, plan)
        return Change(
            effect or self.measure.of(plan).plus(self.measure.of(base), -1),
            self.connections.between(base, plan, before, after),
            self._costs.between(base, plan),
            self._costs.vehicle_minutes(base, plan),
            "today" if self.is_today and base == today else "before",
        )

    def breaches(self, plan: Plan) -> list[Breach]:
        return shift_breaches(self.network, self.rulebook, 60 * plan.shifts, words=self.words)

    def mend(self, plan: Plan, fixed: np.ndarray | None = None, only: Breach | None = None) -> Mend | None:
        """The trips of the mask `fixed` stay as the plan has them; by default, all that it moves.

        It mends every breach that it can, or `only` one. None if no move of the other trips helps.
        """
        found = self._mender.mend(plan.shifts, plan.shifts != 0 if fixed is None else fixed, only)
        if found is None or not found[1]:
            return None
        mended = replace(plan, shifts=found[0])
        return Mend(mended, found[1], move_lines(self.words, found[1], mended.shifts), self.breaches(mended))

    def _transfers(self, base: Plan, plan: Plan) -> Transfers:
        """On a day that only one of the two changes, the other's riders plan as they do today."""
        known = [next((each for each in self._scanned if each[0] == own), None) for own in (base, plan)]
        self._scanned = [
            each or (own, self.measure.transfers(own)) for each, own in zip(known, (base, plan), strict=True)
        ]
        (old_today, old), (new_today, new) = (tables for _, tables in self._scanned)
        before = pd.concat([old, new_today[~new_today.day.isin(old.day)]])
        return before, pd.concat([new, old_today[~old_today.day.isin(new.day)]])
