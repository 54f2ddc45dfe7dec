"""What speaks against a plan that has been tried on routed riders."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

from pipeline.assignment.model import RiderModel
from pipeline.evaluation.trials import Panel, Trial
from pipeline.network.plan import Plan
from pipeline.rules.constraints import Rulebook
from pipeline.settings import SearchSettings

NOISE_LATE_SHARE = 0.001
"""A plan that changes nobody's lateness must be able to pass, though a sample cannot show that exactly."""

SURE_ERRORS, FINAL_ERRORS = 2.5, 1.645
"""The referee's panel has favoured the plan, so it must be surer than the final one, which decides at 95%."""

NO_GAIN = "the best timetable found showed no clear gain for a fresh sample of riders and delays"
GUESSED_DELAYS = "the gain that was found rests on assumed delays; give your own with --observed or --lateness"
MORE_LATE = "the gains that were found would leave more riders ten minutes behind their plan; see --accept-late"


@dataclass(frozen=True)
class Gate:
    """`accepted_late` is the share of riders who may be late beyond today's."""

    accepted_late: float
    doubts_delays: bool

    @classmethod
    def of(cls, model: RiderModel, rulebook: Rulebook, search: SearchSettings) -> Self:
        """Delays are not doubted where the mean rider's gain is not the measure, nor for a user who accepts risk."""
        known = {"lateness", "delays", "transfer_counts"} & set(model.observed)
        doubts = not (known or rulebook.has_weights or search.accept_late_percent)
        return cls(search.accept_late_percent / 100, doubts)

    def risks_lateness(self, trial: Trial, errors: float) -> bool:
        return trial.more_late + errors * trial.error("more_late") > self.accepted_late + NOISE_LATE_SHARE

    def objection(self, trial: Trial, unmoved: Trial, errors: float) -> str | None:
        """A figure must be good by so many standard errors. `unmoved` has the standing times, and any holds alone."""
        if trial.minutes - unmoved.minutes <= errors * trial.error_beside(unmoved):
            return NO_GAIN
        if self.risks_lateness(trial, errors):
            return MORE_LATE
        if self.doubts_delays and trial.mean("saved_if_punctual") < errors / 2 * trial.error("saved_if_punctual"):
            return GUESSED_DELAYS
        return None


@dataclass(frozen=True)
class FinalPanel:
    """Decides on a plan that the referee's riders leave in doubt. Nobody is routed until one is."""

    panel: Panel
    gate: Gate
    unmoved: Plan

    def objection(self, trial: Trial) -> str | None:
        return self.gate.objection(trial, self._unmoved, FINAL_ERRORS)

    @cached_property
    def _unmoved(self) -> Trial:
        return self.panel.try_out(self.unmoved) if self.unmoved.holds else self.panel.unchanged()
