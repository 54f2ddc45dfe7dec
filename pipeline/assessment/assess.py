"""An assessment: the same fresh riders and delays, sent through two timetables."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeline.assessment.counts import CountedWaiting, with_counts
from pipeline.assessment.gains import Gain, gain, gains_by, shares_by_minutes_saved, travel_in_both
from pipeline.assessment.scores import Score, score, transfers_made, transfers_planned
from pipeline.demand.evaluation import Outcome, Riders, days_like, draw_riders, follow_riders
from pipeline.demand.sampling import draw_batches
from pipeline.planning.effort import effort_for
from pipeline.study import Study

HOLDOUT_STREAM = 2
PLANNED_EVERY = 3
"""One batch in this many is also routed by the printed timetable, to see which planned changes fail."""


@dataclass(frozen=True)
class Timetable:
    """A study's feed, with each trip moved by these minutes."""

    study: Study
    shifts: np.ndarray


@dataclass(frozen=True)
class Experience:
    """What the riders met with in one timetable. `scores` describes the two tables, which refer to its network."""

    timetable: Timetable
    score: Score
    made: pd.DataFrame
    planned: pd.DataFrame
    counted: CountedWaiting


@dataclass(frozen=True)
class Assessment:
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
        stranded = self.before.timetable.study.settings.demand.stranded_minutes
        lost = stranded * max(self.gain.lost_share - self.gain.gained_share, 0)
        old, new = self.before.counted, self.after.counted
        counted = (old.minutes - new.minutes) - (old.replaced_minutes - new.replaced_minutes)
        return (self.gain.confidence_interval[0] - lost) * self.journeys + counted > 0


def assess_shifts(study: Study, shifts: np.ndarray) -> Assessment | None:
    return assess(Timetable(study, np.zeros_like(shifts)), Timetable(study, shifts))


def assess(before: Timetable, after: Timetable) -> Assessment | None:
    """None if nobody travels. The riders are drawn from the first timetable's demand."""
    study = before.study
    random = np.random.default_rng([study.settings.search.seed, HOLDOUT_STREAM])
    batches = draw_batches(study.network, study.demand.travel, effort_for(study).holdout_batches, random)
    if not batches:
        return None
    riders = draw_riders(study.network, study.demand.travel, batches)
    first = _follow(before, study, riders)
    same = after.study is study and np.array_equal(before.shifts, after.shifts)
    second = first if same else _follow(after, study, riders)
    old, new = first[0].journeys, second[0].journeys
    new["too_early"] = old["too_early"]  # The first timetable says when riders begin.
    both = travel_in_both(old, new)
    return Assessment(
        _experience(before, riders, both, *first),
        _experience(after, riders, both, *second),
        gain(riders, old, new, study.demand.router.habits.penalty),
        gains_by(riders.starts.reshape(old.shape) // 3600, riders, old, new),
        gains_by(np.array([[batch.day] for batch in batches]), riders, old, new),
        shares_by_minutes_saved(riders, old, new),
        old.size,
        float((riders.weights[:, None] * both).sum()),
    )


def _follow(timetable: Timetable, drawn_from: Study, riders: Riders) -> tuple[Outcome, pd.DataFrame]:
    router, threads = timetable.study.demand.router, drawn_from.settings.search.cores
    days = days_like(router.network, drawn_from.network, riders.batches)
    some = slice(None, None, PLANNED_EVERY)
    planners = replace(riders, batches=riders.batches[some], origins=riders.origins[some], starts=riders.starts[some])
    on_time = follow_riders(router, timetable.shifts, planners, days[some], threads, on_time=True)
    return follow_riders(router, timetable.shifts, riders, days, threads), transfers_planned(router, planners, on_time)


def _experience(
    timetable: Timetable, riders: Riders, counted: np.ndarray, outcome: Outcome, planned: pd.DataFrame
) -> Experience:
    router = timetable.study.demand.router
    made = transfers_made(router, riders, outcome, counted)
    made, planned, waiting = with_counts(timetable.study.demand, timetable.shifts, made, planned)
    figures = score(riders, outcome.journeys, counted, made, planned, router.habits.penalty)
    return Experience(timetable, figures, made, planned, waiting)
