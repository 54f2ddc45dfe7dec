import numpy as np
import pytest

from pipeline.evaluation.evaluation import evaluate_plan
from pipeline.evaluation.riders import fresh_batches
from pipeline.evaluation.trials import Panel
from pipeline.network.plan import Plan
from tests.planning.solving import bus_and_train
from tests.town import SEARCH


def panel_of(model, **more):
    return Panel(model, Plan.unchanged(model.network), fresh_batches(model, SEARCH, 7, 16), 1, **more)


def moving(model, **minutes):
    ids = model.network.trips.trip_id
    return Plan(sum(each * ids.str.startswith(name).to_numpy(np.int32) for name, each in minutes.items()))


def test_a_trial_agrees_with_the_evaluation_by_other_riders():
    model = bus_and_train(9).model()
    plan = moving(model, bus=5)
    trial, evaluation = (
        panel_of(model).try_out(plan),
        evaluate_plan(model, plan, SEARCH.model_copy(update={"effort": 4})),
    )
    assert trial.minutes == pytest.approx(evaluation.gain.minutes_saved_a_journey, abs=0.6)
    more_late = evaluation.after.score.late_share - evaluation.before.score.late_share
    assert trial.more_late == pytest.approx(more_late, abs=0.006)
    assert more_late > 0.004


def test_only_the_days_that_differ_are_routed_again():
    town = (
        bus_and_train(25).service("sunday", "0000001").line("extra", "A 08:05, hub 08:25", 60, 8, service_id="sunday")
    )
    model = town.model()
    panel = panel_of(model)
    first = panel.try_out(moving(model, bus=5))
    second = panel.try_out(moving(model, bus=5, extra=5), first)
    sundays = np.array([model.network.days[batch.day].name == "Sun" for batch in panel.batches])
    assert np.array_equal(second.totals[~sundays], first.totals[~sundays])
    assert np.array_equal(second.totals[sundays], panel.try_out(second.plan).totals[sundays])
    assert second.minutes > first.minutes


def test_riders_on_a_weighted_transfer_count_as_often_as_its_weight():
    model = bus_and_train(25).model({"demand": {"lateness_minutes": 0}})
    saved = [
        panel_of(model, weigher=lambda rows, weight=weight: np.full(len(rows), weight))
        .try_out(moving(model, bus=5))
        .minutes
        for weight in (0, 1, 3)
    ]
    assert saved[1] > saved[0]
    assert saved[2] - saved[0] == pytest.approx(3 * (saved[1] - saved[0]))
