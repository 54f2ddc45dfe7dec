import numpy as np
import pytest

from pipeline.evaluation.connections import connection_table
from pipeline.evaluation.evaluation import evaluate_plan
from pipeline.evaluation.gains import interval
from pipeline.network.plan import Plan
from tests.planning.solving import bus_and_train
from tests.routing.riding import PUNCTUAL
from tests.town import SEARCH, Town


def test_the_confidence_interval_holds_the_true_mean_about_95_times_in_100():
    random = np.random.default_rng(1)
    intervals = []
    for _ in range(1000):
        weights = random.uniform(1, 3, 20)
        intervals.append(interval(weights * random.normal(2, 1, 20), weights))
    assert np.mean([low < 2 < high for low, high in intervals]) == pytest.approx(0.95, abs=0.025)


@pytest.mark.parametrize("minutes", [-5, 3])
def test_moving_every_bus_by_the_same_minutes_earns_nothing(minutes):
    evaluation = evaluate_plan(bus_and_train(3).model(), Plan(np.full(17, minutes, np.int32)), SEARCH)
    assert evaluation.gain.minutes_saved_a_journey == pytest.approx(0, abs=0.01)
    assert evaluation.after.score.late_share == pytest.approx(evaluation.before.score.late_share, abs=1e-4)


def test_riders_long_before_the_first_bus_do_not_count():
    model = Town(A=(0, 0), B=(3000, 0)).line("bus", "A 09:00, B 09:20", 15, 24).model(PUNCTUAL)
    evaluation = evaluate_plan(model, Plan(np.zeros(24, np.int32)), SEARCH)
    assert evaluation.by_hour.index.min() == 8
    # 47% time their arrival and wait two minutes. The others wait half a headway.
    assert evaluation.before.score.first_stop_wait_minutes == pytest.approx(0.47 * 2 + 0.53 * 7.5, abs=0.2)


def test_more_slack_is_worth_more_where_delays_are_greater_and_costs_where_they_are_small():
    model = bus_and_train(4).model()
    shifts = np.where(model.network.trips.trip_id.str.startswith("bus"), -3, 0).astype(np.int32)
    evaluation = evaluate_plan(model, Plan(shifts), SEARCH.model_copy(update={"effort": 4}))
    saved = {each.assumption: each.minutes_saved_a_journey for each in evaluation.alternatives}
    assert (
        saved["half the delays"]
        < 0
        < evaluation.gain.minutes_saved_a_journey
        < saved["delays that keep growing along the trip"]
    )
    before, after = evaluation.before.score, evaluation.after.score
    assert after.missed_connections_share < before.missed_connections_share / 2
    assert after.late_share < before.late_share
    assert len(saved) == 6


def test_moving_the_weekends_trips_changes_nothing_on_weekdays():
    town = Town(A=(0, 0), B=(3000, 0)).service("week", "1111100").service("end", "0000011")
    for service in ("week", "end"):
        town.line(service, "A 09:00, B 09:20", 30, 12, service_id=service)
    model = town.model()
    shifts = np.where(model.network.trips.service_id == "end", 5, 0).astype(np.int32)
    gain = evaluate_plan(model, Plan(shifts), SEARCH).gain
    assert (gain.minutes_saved_a_journey, gain.better_off_share, gain.worse_off_share) == pytest.approx((0, 0, 0))


def test_a_connections_wait_is_for_its_own_route_though_riders_catch_another():
    """Route "tight" leaves as the feeder's riders step off, so they plan on "slow", but catch it all the same."""
    town = Town(A=(-3000, 0), hub=(0, 0), B=(3000, 0)).line("in", "A 08:00, hub 08:20", 60, 8)
    town.line("tight", "hub 08:20:30, B 08:40", 60, 8).line("slow", "hub 08:35, B 08:55", 60, 8)
    model = town.model(PUNCTUAL)
    evaluation = evaluate_plan(model, Plan.unchanged(model.network), SEARCH)
    (connection,) = connection_table(evaluation).itertuples()
    assert (connection.to_route, connection.wait_minutes_before) == ("slow", pytest.approx(15))
    assert evaluation.before.score.wait_minutes_a_transfer == pytest.approx(0.5)
