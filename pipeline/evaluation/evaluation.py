"""An evaluation: the same fresh riders and delays, sent through two timetables."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from pipeline.assignment.model import RiderModel
from pipeline.evaluation.gains import Gain, gain, gains_by, shares_by_minutes_saved, travel_in_both
from pipeline.evaluation.riders import Outcome, Riders, days_like, draw_riders, follow_riders, fresh_batches
from pipeline.evaluation.scores import CountedWaiting, Score, score, transfers_made, transfers_planned, with_counts
from pipeline.network.network import Network
from pipeline.settings import SearchSettings
from pipeline.stages import stage

HOLDOUT_STREAM = 2
PLANNED_EVERY = 3
"""One batch in this many is also routed by the printed timetable, to see which planned transfers fail."""


@dataclass(frozen=True)
class Timetable:
    """The model's network, with each trip moved by these minutes."""

    model: RiderModel
    shifts: np.ndarray

    @classmethod
    def unchanged(cls, model: RiderModel) -> Self:
        return cls(model, np.zeros(len(model.network.trips), np.int32))

    def same_as(self, other: "Timetable") -> bool:
        return self.model is other.model and np.array_equal(self.shifts, other.shifts)


@dataclass(frozen=True)
class Experience:
    """What the riders met with in one timetable. `scores` describes the two tables, which refer to its network."""

    timetable: Timetable
    score: Score
    made: pd.DataFrame
    planned: pd.DataFrame
    counted: CountedWaiting


@dataclass(frozen=True)
class Evaluation:
    """`by_hour` (of setting out) and `by_day` (a row of the first network's day types) are as `gains_by` gives them.

    `journeys` is how many the sample stands for on an average day: a nominal figure, unless volumes are observed.
    """

    before: Experience
    after: Experience
    gain: Gain
    by_hour: pd.DataFrame
    by_day: pd.DataFrame
    by_minutes_saved: pd.Series
    sample_size: int
    journeys: float

    @property
    def shows_gain(self) -> bool:
        """Whether the gain stands out from the noise, once journeys that are no longer possible are paid for.

        Counted transfers stand in for the routed ones that they cover.
        """
        stranded = self.before.timetable.model.router.costs.stranded / 60
        lost = stranded * max(self.gain.lost_share - self.gain.gained_share, 0)
        old, new = self.before.counted, self.after.counted
        counted = (old.minutes - new.minutes) - (old.replaced_minutes - new.replaced_minutes)
        return (self.gain.confidence_interval[0] - lost) * self.journeys + counted > 0


def evaluate_shifts(model: RiderModel, shifts: np.ndarray, search: SearchSettings) -> Evaluation | None:
    return evaluate(Timetable.unchanged(model), Timetable(model, shifts), search)


@stage("evaluate")
def evaluate(before: Timetable, after: Timetable, search: SearchSettings) -> Evaluation | None:
    """None if nobody travels. The riders are drawn from the first timetable's demand."""
    model = before.model
    batches = fresh_batches(model, search, HOLDOUT_STREAM)
    if not batches:
        return None
    riders = draw_riders(model.network, model.travel, batches)
    first = _follow(before, model.network, riders, search.cores)
    second = first if before.same_as(after) else _follow(after, model.network, riders, search.cores)
    old, new = first[0].journeys, second[0].journeys
    new["too_early"] = old["too_early"]  # The first timetable says when riders begin.
    both = travel_in_both(old, new)
    return Evaluation(
        _experience(before, riders, both, *first),
        _experience(after, riders, both, *second),
        gain(riders, old, new, model.router.costs.penalty),
        gains_by(riders.starts.reshape(old.shape) // 3600, riders, old, new),
        gains_by(np.array([[batch.day] for batch in batches]), riders, old, new),
        shares_by_minutes_saved(riders, old, new),
        old.size,
        float((riders.weights[:, None] * both).sum()),
    )


def _follow(timetable: Timetable, drawn_from: Network, riders: Riders, threads: int) -> tuple[Outcome, pd.DataFrame]:
    router = timetable.model.router
    days = days_like(router.network, drawn_from, riders.batches)
    some = slice(None, None, PLANNED_EVERY)
    planners = replace(riders, batches=riders.batches[some], origins=riders.origins[some], starts=riders.starts[some])
    on_time = follow_riders(router, timetable.shifts, planners, days[some], threads, on_time=True)
    return follow_riders(router, timetable.shifts, riders, days, threads), transfers_planned(router, planners, on_time)


def _experience(
    timetable: Timetable, riders: Riders, counted: np.ndarray, outcome: Outcome, planned: pd.DataFrame
) -> Experience:
    router = timetable.model.router
    made = transfers_made(router, riders, outcome, counted)
    made, planned, waiting = with_counts(timetable.model, timetable.shifts, made, planned)
    figures = score(riders, outcome.journeys, counted, made, planned, router.costs.penalty)
    return Experience(timetable, figures, made, planned, waiting)
