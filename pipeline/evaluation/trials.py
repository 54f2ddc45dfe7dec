"""Trials: plan after plan on one panel of routed riders, each against the same standing timetable."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from pipeline.assignment.model import RiderModel
from pipeline.assignment.sampling import Batch, by_day, in_order
from pipeline.evaluation.evaluation import Timetable
from pipeline.evaluation.gains import saved_minutes, standard_error
from pipeline.evaluation.riders import Outcome, Riders, draw_riders, follow_riders
from pipeline.evaluation.scores import CountedWaiting, transfers_made, with_counts
from pipeline.network.plan import Plan
from pipeline.routing.graph import NEVER

ORIGINS = 32
"""For each destination. These take most of a trial's time, while the destinations make most of its noise."""

TOTALS = np.dtype([(name, "f8") for name in ("journeys", "saved", "saved_if_punctual", "more_late", "lost", "counted")])
"""For one batch, on an average day: the `journeys` that are made in both timetables, and the minutes that they save.

`saved_if_punctual` is with less delay. `lost` journeys are net of those gained. `counted` holds the minutes that
counted transfers save beyond the routed ones that they stand in for.
"""

Weigher = Callable[[pd.DataFrame], np.ndarray]
"""How many times each of these transfers counts."""


@dataclass(frozen=True)
class Trial:
    """What a plan does to the panel. Every figure is a mean over journeys, against the standing timetable.

    `stranded_minutes` is what a journey costs that can no longer be made.
    """

    plan: Plan
    totals: np.ndarray
    stranded_minutes: float

    def mean(self, name: str) -> float:
        return float(self.totals[name].sum() / (self.totals["journeys"].sum() or np.inf))

    def error(self, name: str) -> float:
        return standard_error(self.totals[name], self.totals["journeys"])

    def error_beside(self, other: "Trial") -> float:
        """Of the difference in minutes saved. The two share their riders, so it is less than that of either."""
        return standard_error(self.totals["saved"] - other.totals["saved"], self.totals["journeys"])

    @property
    def minutes(self) -> float:
        """Saved, once the journeys that are no longer possible are paid for."""
        return self.mean("saved") + self.mean("counted") - self.stranded_minutes * max(self.mean("lost"), 0)

    @property
    def more_late(self) -> float:
        return self.mean("more_late")


@dataclass(frozen=True)
class _Party:
    """The riders who share one laid-out day, and what they meet with in the standing timetable."""

    riders: Riders
    before: Outcome


@dataclass(frozen=True)
class Panel:
    """With a `weigher`, a rider counts as often as a weighted transfer that they plan in either timetable.

    `factors` scale the delays: the first is the usual one, and the last is for `saved_if_punctual`. Where the panel
    `drifts`, wishes move with the mean shift, as they do in an evaluation.
    """

    model: RiderModel
    standing: Plan
    batches: Sequence[Batch]
    threads: int
    weigher: Weigher | None = None
    factors: tuple[float, ...] = (1, 0.5)
    drifts: bool = True

    def unchanged(self) -> Trial:
        """The trial of the standing plan itself."""
        return Trial(self.standing, np.zeros(len(self.batches), TOTALS), self.model.router.costs.stranded / 60)

    def try_out(self, plan: Plan, like: Trial | None = None) -> Trial:
        """Days on which the plan is the same as in the trial `like` it are not routed again."""
        like = like or self.unchanged()
        network = self.model.network
        differs = (plan.shifts != like.plan.shifts)[network.column("trip")] | (plan.holds != like.plan.holds)
        days = [differs[day.vehicle_journeys].any() for day in network.days]
        is_routed = like.totals["journeys"].any() and not self.model.counted
        groups = [group for group in by_day(self.batches) if days[self.batches[group[0]].day] or not is_routed]
        parties = self._parties
        totals = like.totals.copy()
        found = in_order(lambda group: self._totals(parties[group[0]], plan), groups, self.threads)
        for group, rows in zip(groups, found, strict=True):
            totals[group] = rows
        return replace(like, plan=plan, totals=totals)

    @cached_property
    def _parties(self) -> dict[int, _Party]:
        """By the first batch of each."""

        def party(group: list[int]) -> _Party:
            riders = draw_riders(
                self.model.network, self.model.travel, [self.batches[index] for index in group], ORIGINS
            )
            return _Party(riders, self._follow(riders, self.standing, None))

        groups = by_day(self.batches)
        return dict(zip((group[0] for group in groups), in_order(party, groups, self.threads), strict=True))

    def _follow(self, riders: Riders, plan: Plan, habits: np.ndarray | None) -> Outcome:
        model = self.model
        if self.drifts:
            riders = riders.later(Timetable(model, plan).drift_seconds())
        lists_transfers = bool(model.counted or self.weigher)
        return follow_riders(model.router, plan, riders, model.network, 1, habits, self.factors, lists_transfers)

    def _totals(self, party: _Party, plan: Plan) -> np.ndarray:
        riders, before = party.riders, party.before
        after = self._follow(riders, plan, before.starts)
        old, new = before.journeys[0], after.journeys[0]
        saved, weights = saved_minutes(riders, old, new)
        saved_if_punctual = saved_minutes(riders, before.journeys[-1], after.journeys[-1])[0]
        favour = self._favour(before, after)
        lost = (new["seconds"] == NEVER).astype(int) - (old["seconds"] == NEVER)
        totals = np.zeros(len(weights), TOTALS)
        totals["journeys"] = weights.sum(axis=1)
        totals["saved"] = (weights * favour * saved).sum(axis=1)
        totals["saved_if_punctual"] = (weights * favour * saved_if_punctual).sum(axis=1)
        totals["more_late"] = (weights * (new["late"].astype(int) - old["late"])).sum(axis=1)
        totals["lost"] = riders.weights * lost.sum(axis=1)
        if self.model.counted:
            old_waits, new_waits = (
                self._counted_waiting(riders, each, outcome, weights > 0)
                for each, outcome in ((self.standing, before), (plan, after))
            )
            totals["counted"] = (old_waits.more_minutes - new_waits.more_minutes) / len(totals)
            totals["more_late"] += (new_waits.more_late - old_waits.more_late) / len(totals)
        return totals

    def _counted_waiting(self, riders: Riders, plan: Plan, outcome: Outcome, travel: np.ndarray) -> CountedWaiting:
        """For a party's share of all counted transfers."""
        share = sum(batch.journeys for batch in riders.batches) / sum(batch.journeys for batch in self.batches)
        return with_counts(self.model, plan, transfers_made(riders, outcome, travel), share)[1]

    def _favour(self, *outcomes: Outcome) -> np.ndarray:
        """By batch and rider. Of several weights the highest counts, or the lowest where none is above 1."""
        highest, lowest = np.ones((2, *outcomes[0].journeys[0].shape))
        if self.weigher is None:
            return highest
        for rows in (outcome.transfers for outcome in outcomes):
            weights = self.weigher(rows)
            np.maximum.at(highest, (rows.batch, rows.rider), weights)
            np.minimum.at(lowest, (rows.batch, rows.rider), weights)
        return np.where(highest > 1, highest, lowest)
