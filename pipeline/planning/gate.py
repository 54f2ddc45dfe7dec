"""What a measured change is worth, and what speaks against it."""

from dataclasses import dataclass

import numpy as np

from pipeline.evaluation.day_measure import Effect
from pipeline.evaluation.measure import Measure
from pipeline.evaluation.places import NO_WAITS, PUNCTUAL, USUAL
from pipeline.planning.parameters import SEARCH

NO_MOVE = "the search found no move within the rules that is worth making"
NO_GAIN = "the best timetable found has no part that gains under every assumption on riders and delays"
GUESSED_DELAYS = "the gain that was found rests on assumed delays; give your own with --observed or --lateness"
MORE_LATE = "the gains that were found would leave more riders ten minutes behind their plan; see --accept-late"


@dataclass(frozen=True)
class Gate:
    """`accepted_late` is the share of riders who may be late beyond today's.

    Unless the plan `relies` on holds, it must also be safe where drivers do not wait as only the feed says.
    """

    measure: Measure
    accepted_late: float
    relies: bool

    def minutes(self, effect: Effect, late_price: float | None = None) -> float:
        """The mean over the assumptions, once lost journeys and late riders are paid for.

        A late rider costs the surprise, unless a price is given.
        """
        model = self.measure.model
        saved = float(effect.saved.mean()) if self._doubts else effect.weighted
        price = model.surprise_minutes if late_price is None else late_price
        return saved - model.router.costs.stranded / 60 * max(effect.lost, 0) - price * self._more_late(effect)

    def late_room(self, effect: Effect) -> float:
        """The share of riders who could be late as well. Below zero, the change is not safe."""
        return self.accepted_late + SEARCH.late_tolerance - self._more_late(effect)

    def pays(self, effect: Effect) -> bool:
        return self.minutes(effect) > 0 and (effect.minutes > 0 or bool(self.measure.weigher))

    def objection(self, effect: Effect) -> str | None:
        """To a change that is to stand alone."""
        doubts = dict(zip(self.measure.assumptions, effect.saved <= 0, strict=True))
        if doubts[USUAL] and not self.measure.weigher:
            return NO_GAIN
        if self.late_room(effect) < 0:
            return MORE_LATE
        if not self.pays(effect):
            return NO_GAIN
        if not self._doubts or not any(doubts.values()):
            return None
        return GUESSED_DELAYS if doubts.get(PUNCTUAL) else NO_GAIN

    @property
    def _doubts(self) -> bool:
        """Whoever weighs connections or accepts late riders has said what counts, and gets the usual assumption."""
        return not (self.measure.weigher or self.accepted_late)

    def _more_late(self, effect: Effect) -> float:
        heeded = np.isin(self.measure.assumptions, [USUAL] if self.relies else [USUAL, NO_WAITS])
        return float(effect.more_late[heeded].max())
