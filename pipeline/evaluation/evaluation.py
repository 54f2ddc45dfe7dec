"""An evaluation: the measure of two timetables, and the same drawn riders sent through both for all other figures."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from pipeline.assignment.model import RiderModel
from pipeline.evaluation.areas import AreaResults, area_results
from pipeline.evaluation.connections import connection_table, connections_made
from pipeline.evaluation.day_measure import Effect
from pipeline.evaluation.doubt import Doubt
from pipeline.evaluation.gains import Gain, gain, gains_by, shares_by_minutes_saved, travel_in_both
from pipeline.evaluation.measure import Measure, usual_shifts
from pipeline.evaluation.riders import (
    Outcome,
    Riders,
    draw_riders,
    follow_riders,
    fresh_batches,
    fresh_count,
)
from pipeline.evaluation.scores import Score, mean, score, transfers_made
from pipeline.network.plan import Plan
from pipeline.settings import SearchSettings
from pipeline.stages import stage

HOLDOUT_STREAM = 2
DESCRIBING_SHARE = 0.5
"""Of a full sample, where the measure gives the gain and no area needs an interval of its own."""
GLANCE_STEPS, FEWEST_GLANCE_BATCHES = 2e7, 2
"""Where no trip moves there is no gain to tell from noise, so a large network is routed no further than this."""


@dataclass(frozen=True)
class Timetable:
    """The model's network under a plan. For another feed, `drift` has the `usual_shifts` from the first."""

    model: RiderModel
    plan: Plan
    drift: np.ndarray | None = None

    @classmethod
    def unchanged(cls, model: RiderModel) -> Self:
        return cls(model, Plan.unchanged(model.network))

    def drift_seconds(self) -> np.ndarray:
        return usual_shifts(self.model.network, 60 * self.plan.shifts) if self.drift is None else self.drift

    def same_as(self, other: "Timetable") -> bool:
        return self.model is other.model and self.plan == other.plan


@dataclass(frozen=True)
class Experience:
    """What the riders met with in one timetable. `transfers` is as `transfers_made` gives it, for its network."""

    timetable: Timetable
    score: Score
    transfers: pd.DataFrame

    @cached_property
    def connections(self) -> pd.DataFrame:
        return connections_made(self.timetable.model, self.transfers)


@dataclass(frozen=True)
class Alternative:
    assumption: str
    minutes_saved_a_journey: float
    late_share_before: float
    late_share_after: float


@dataclass(frozen=True)
class Evaluation:
    """`by_hour` (of setting out) and `by_day` (a row of the first network's day types) are as `gains_by` gives them.

    `journeys` is how many the sample stands for on an average day: a nominal figure, unless volumes are observed.
    `transferring_share` is of the journeys in the first timetable.
    """

    before: Experience
    after: Experience
    sample: Riders
    outcomes: tuple[Outcome, Outcome]
    gain: Gain
    by_hour: pd.DataFrame
    by_day: pd.DataFrame
    by_minutes_saved: pd.Series
    alternatives: list[Alternative]
    sample_size: int
    journeys: float
    doubt: Doubt
    transferring_share: float = 0
    areas: AreaResults | None = None

    @cached_property
    def connections(self) -> pd.DataFrame:
        return connection_table(self)


def evaluate_plan(model: RiderModel, plan: Plan, search: SearchSettings) -> Evaluation | None:
    return evaluate(Timetable.unchanged(model), Timetable(model, plan), search)


@stage("evaluate")
def evaluate(before: Timetable, after: Timetable, search: SearchSettings) -> Evaluation | None:
    """None if nobody travels. The riders are drawn from the first timetable's demand."""
    return FreshRiders(before.model, search, Measure(before.model, search.cores)).evaluate(before, after)


@dataclass
class FreshRiders:
    """A sample that no search sees. It keeps what it met with in each timetable, for the next comparison.

    The `measure` gives the gain and the late riders. Without one, as on real days, the sample gives those too.
    A `glance` only describes today's timetable. Its sample is small, and one day at a time is held in memory.
    """

    model: RiderModel
    search: SearchSettings
    measure: Measure | None = None
    glance: bool = False
    _met: list[tuple[Timetable, Outcome]] = field(default_factory=list)

    @cached_property
    def riders(self) -> Riders:
        model = self.model
        count = fresh_count(model, self.search, DESCRIBING_SHARE if self.measure and not model.areas else 1)
        if self.glance:
            count = min(count, max(round(GLANCE_STEPS / model.router.steps_a_day), FEWEST_GLANCE_BATCHES))
        return draw_riders(model.network, model.travel, fresh_batches(model, self.search, HOLDOUT_STREAM, count))

    def evaluate(self, before: Timetable, after: Timetable) -> Evaluation | None:
        model, riders = self.model, self.riders
        if (first := self.outcome(before)) is None:
            return None
        second = self.outcome(after) or first
        old, new = first.journeys, second.journeys
        both = travel_in_both(old, new)
        weights = riders.weights[:, None] * both
        drawn = gain(riders, old, new, model.router.costs.penalty)
        low, high = drawn.confidence_interval
        met = _experience(before, riders, both, first)
        evaluation = Evaluation(
            before=met,
            after=met if second is first else _experience(after, riders, both, second),
            sample=riders,
            outcomes=(first, second),
            gain=drawn,
            by_hour=gains_by(riders.wishes.reshape(old.shape) // 3600, riders, old, new),
            by_day=gains_by(np.array([[batch.day] for batch in riders.batches]), riders, old, new),
            by_minutes_saved=shares_by_minutes_saved(riders, old, new),
            alternatives=[],
            sample_size=int(both.sum()),
            journeys=float(weights.sum()),
            doubt=Doubt.of(drawn.minutes_saved_a_journey, {}, (high - low) / 2),
            transferring_share=mean(old["transfers"] > 0, weights),
            areas=area_results(model.areas, riders, old, new, model.router.costs.penalty) if model.areas else None,
        )
        return _measured(evaluation, self.measure) if self.measure else evaluation

    def outcome(self, timetable: Timetable) -> Outcome | None:
        """None if nobody travels. Riders keep the habits that they formed in the first timetable."""
        if self.riders.batches and not any(each.same_as(timetable) for each, _ in self._met):
            habits = self._met[0][1].starts if self._met else None
            self._met.append((timetable, self._follow(timetable, habits)))
        return next((outcome for each, outcome in self._met if each.same_as(timetable)), None)

    def _follow(self, timetable: Timetable, habits: np.ndarray | None) -> Outcome:
        riders = self.riders.later(timetable.drift_seconds())
        router = timetable.model.router
        threads = 1 if self.glance else self.search.cores
        return follow_riders(router, timetable.plan, riders, self.model.network, threads, habits)


def _measured(drawn: Evaluation, measure: Measure) -> Evaluation:
    timetable = drawn.after.timetable
    days = measure.by_day(timetable.plan, timetable.model, timetable.drift)
    effect = measure.whole(days)
    minutes = {day: each.minutes for day, each in days.items()}
    by_day = pd.DataFrame({"journeys_share": measure.shares, "minutes_saved_a_journey": minutes}).sort_index()
    late = measure.late_today.tolist(), np.maximum(measure.late_today + effect.more_late, 0).tolist()
    before, after = (
        replace(each, score=replace(each.score, late_share=shares[0]))
        for each, shares in zip((drawn.before, drawn.after), late, strict=True)
    )
    after = before if drawn.after is drawn.before else after
    cases = [Alternative(*row) for row in zip(measure.assumptions, effect.saved.tolist(), *late, strict=True)]
    figures = measured_gain(drawn.gain, effect)
    return replace(
        drawn,
        before=before,
        after=after,
        gain=figures,
        by_day=by_day,
        alternatives=cases[1:],
        doubt=measure.doubt(effect),
    )


def measured_gain(drawn: Gain, effect: Effect) -> Gain:
    interval = effect.minutes - effect.margin, effect.minutes + effect.margin
    return drawn.model_copy(update={"minutes_saved_a_journey": effect.minutes, "confidence_interval": interval})


def _experience(timetable: Timetable, riders: Riders, counted: np.ndarray, outcome: Outcome) -> Experience:
    transfers = transfers_made(riders, outcome, counted)
    figures = score(riders, outcome.journeys, counted, transfers, timetable.model.router.costs.penalty)
    return Experience(timetable, figures, transfers)
