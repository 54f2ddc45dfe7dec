"""What new running times would have done for riders, on real trips that the fit did not see."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

import numpy as np
import pandas as pd

from pipeline.assignment.model import RiderModel
from pipeline.delays.free_running import free_running, on_network_times
from pipeline.delays.learning import MOST_HELD_OUT, dates_to_hold_out, whole_days
from pipeline.delays.real_days import RealDay
from pipeline.delays.running import Driving
from pipeline.evaluation.evaluation import Evaluation, FreshRiders, Timetable
from pipeline.evaluation.replay import on_real_days
from pipeline.network.slack import with_slack
from pipeline.runtimes.fitting import Fitter
from pipeline.runtimes.runs import Runs
from pipeline.runtimes.standing import Standing
from pipeline.stages import stage


@dataclass(frozen=True)
class HeldOut:
    """Each evaluation is against the `dates` as they really ran. What was `unseen` is whole "days", or else "trips".

    `timepoints` has today's times with the timepoints kept, `kept` the new times, and `not_kept` those without waits.
    """

    unseen: Literal["days", "trips"]
    dates: list[date]
    timepoints: Evaluation
    kept: Evaluation
    not_kept: Evaluation


@stage("replay")
def try_held_out(fitter: Fitter, runs: Runs, standing: Standing | None = None) -> HeldOut | None:
    """None if no date shows most of a day on which anybody travels."""
    model = fitter.pricing.model
    assert model.learned
    network, visits = model.network, model.learned.visits
    unseen: Literal["days", "trips"] = "days"
    if dates := _with_others_of_their_type(fitter, runs, dates_to_hold_out(network, visits)):
        others = ~np.isin(runs.day, [each.toordinal() for each in dates])
        driving = fitter.fit(runs.only(others), standing).driving
    elif dates := whole_days(network, visits)[-MOST_HELD_OUT:]:
        unseen, driving = "trips", _crosswise(fitter, runs, standing)
    else:
        return None
    as_run = [RealDay.of(network, each, on_network_times(network, visits[each])) for each in dates]
    free = [RealDay.of(network, each, free_running(network, visits[each])) for each in dates]
    today = _replaying(model, as_run, None)
    riders = FreshRiders(today.model, fitter.settings.search)
    cases = (
        (free, driving._replace(slack=0 * driving.slack)),
        (free, driving),
        (as_run, driving._replace(timepoints=np.zeros_like(driving.timepoints))),
    )
    timepoints, kept, not_kept = (riders.evaluate(today, _replaying(model, *case)) for case in cases)
    return HeldOut(unseen, dates, timepoints, kept, not_kept) if timepoints and kept and not_kept else None


def _with_others_of_their_type(fitter: Fitter, runs: Runs, dates: list[date]) -> list[date]:
    """Nothing is learned for a day type from another's dates, so its only date cannot be held out."""
    types = pd.Series(fitter.days[runs.journey]).groupby(runs.day).agg(lambda days: days.mode()[0])
    fitted = set(types.drop([each.toordinal() for each in dates]))
    return [each for each in dates if types[each.toordinal()] in fitted]


def _crosswise(fitter: Fitter, runs: Runs, standing: Standing | None) -> Driving:
    """Every other trip of a line gets the timepoints and times that are fitted to the rest, and the rest likewise."""
    network = fitter.pricing.model.network
    journeys = network.vehicle_journeys.assign(days=fitter.days)
    is_odd = (journeys.groupby(["line", "days"]).start.rank(method="dense") % 2 == 1).to_numpy()
    for_odd, for_even = (
        fitter.fit(runs.only(is_odd[runs.journey] == half), standing).driving for half in (False, True)
    )
    of_calls = is_odd[network.calls.vehicle_journey]
    return Driving(*(np.where(of_calls, odd, even) for odd, even in zip(for_odd, for_even, strict=True)))


def _replaying(model: RiderModel, days: list[RealDay], driving: Driving | None) -> Timetable:
    assert model.learned
    network = with_slack(model.network, driving.slack) if driving else model.network
    router = replace(model.router, network=network, driving=driving)
    return Timetable.unchanged(
        on_real_days(replace(model, router=router, learned=replace(model.learned, held_out=days)))
    )
