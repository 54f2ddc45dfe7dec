"""The evaluation once more, with the observed days that the fit never saw in place of simulated ones."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd

from pipeline.assignment.model import RiderModel
from pipeline.delays.drawing import drawn
from pipeline.delays.real_days import RealDay, RealDelays, as_observed
from pipeline.delays.running import ActualTimes, run_day
from pipeline.evaluation.connections import KEYS, NAMES, connection_table, well_sampled
from pipeline.evaluation.evaluation import Evaluation, FreshRiders
from pipeline.evaluation.scores import mean
from pipeline.evaluation.weak_spots import LISTED
from pipeline.routing.router import PrintedDay, Router
from pipeline.settings import SearchSettings
from pipeline.stages import stage


@dataclass(frozen=True)
class Replay:
    """`modelled_minutes` is what the simulated days save a journey on the day types that were replayed."""

    evaluation: Evaluation
    modelled_minutes: float

    def failed_transfers(self) -> pd.DataFrame:
        """By the first timetable's riders who miss them: NAMES, missed_share before and after, misses_share, KEYS."""
        table = connection_table(self.evaluation)
        misses = (table.transfers_before * table.missed_share_before).fillna(0)
        table = well_sampled(table.assign(misses_share=misses / (misses.sum() or 1)), self.evaluation)
        table = table[table.missed_share_before > 0].nlargest(LISTED, "misses_share")
        return table[[*NAMES, "missed_share_before", "missed_share_after", "misses_share", *KEYS]]


@dataclass(frozen=True)
class _ReplayingRouter(Router):
    real_days: Sequence[RealDay] = ()

    def run_late(self, printed: PrintedDay, draws: Sequence[int]) -> Iterator[ActualTimes]:
        calls = printed.calls
        days = [day for day in self.real_days if day.covers(self.network, calls.vehicle_journeys[: calls.own])]
        for draw, seconds in zip(draws, self.own_delays(printed, draws), strict=True):
            schedule = printed.schedule
            own = drawn(printed.schedule, seconds)
            if days:
                table = np.array([column[calls.calls] for column in days[draw % len(days)].delays])
                table[:, calls.vehicle_journey >= calls.own] = np.nan  # Those trips belong to the dates on either side.
                schedule, own = as_observed(schedule, RealDelays(*table), printed.routed.events.shift, own)
            yield run_day(schedule, own, self.least_running_share)


@stage("replay")
def replay_real_days(modelled: Evaluation, search: SearchSettings) -> Replay | None:
    """None if nobody travels on a day of the kind that was held out."""
    before, after = modelled.before.timetable, modelled.after.timetable
    first = on_real_days(before.model)
    second = first if after.model is before.model else on_real_days(after.model)
    evaluation = FreshRiders(first, search).evaluate(replace(before, model=first), replace(after, model=second))
    if evaluation is None:
        return None
    by_day = modelled.by_day[first.travel.journeys[modelled.by_day.index] > 0]
    return Replay(evaluation, mean(by_day.minutes_saved_a_journey, by_day.journeys_share))


def on_real_days(model: RiderModel) -> RiderModel:
    """The model with riders only on the day types that its held-out days cover, which then run as those did."""
    network = model.network
    days = model.learned.held_out if model.learned else []
    covered = [any(day.covers(network, kind.vehicle_journeys) for day in days) for kind in network.days]
    parts = {each.name: getattr(model.router, each.name) for each in fields(Router)}
    router = _ReplayingRouter(**parts, real_days=days)
    travel = replace(model.travel, journeys=model.travel.journeys * covered)
    return replace(model, router=router, travel=travel)
