"""The search for shifts, on networks small enough to solve by hand."""

import numpy as np
import pytest

from pipeline.assignment.sampling import draw_batches
from pipeline.demand.travel import start_shares_by_minute
from pipeline.network.plan import Plan
from pipeline.planning.discount import discounted
from tests.planning.solving import bus_and_train, model_of, revise
from tests.town import Town, feeder_and_trunk, shifts_by_id

PUNCTUAL = {"demand": {"lateness_minutes": 0}}
ANY_RISK = {"search": {"accept_late_percent": 100}}


def bus_shifts(revision):
    return [
        shift
        for trip, shift in shifts_by_id(model_of(revision).network, revision.plan.shifts).items()
        if trip.startswith("bus")
    ]


def test_nearly_punctual_buses_that_miss_a_train_by_two_minutes_leave_just_early_enough():
    revision = revise(feeder_and_trunk(gap=-2), {"demand": {"lateness_minutes": 0.1}} | ANY_RISK)
    # Two minutes to catch the train, and one of margin. The first and last bus also serve the ends of the day.
    assert bus_shifts(revision)[1:-1] == [-3] * 6
    assert np.count_nonzero(revision.plan.shifts) == 8
    assert revision.evaluation.before.score.wait_minutes_a_transfer == pytest.approx(58, abs=0.2)
    assert revision.evaluation.after.score.wait_minutes_a_transfer == pytest.approx(1, abs=0.5)


def test_an_hourly_service_has_at_least_an_hours_riders_before_its_first_bus():
    network = feeder_and_trunk().network()
    start_shares = start_shares_by_minute(network, network.days[0])
    assert 1 <= start_shares[8 * 60] / (start_shares[12 * 60] - start_shares[11 * 60]) < 1.5


@pytest.mark.parametrize("headway", [15, 30, 60])
def test_the_search_sees_no_gain_in_starting_the_day_early_or_late(headway):
    baseline = Town(A=(0, 0), B=(3000, 0)).line("bus", "A 09:00, B 09:20", headway, 360 // headway).baseline(PUNCTUAL)
    batches = draw_batches(baseline.network, baseline.model.travel, 4, np.random.default_rng(0))
    assignment = baseline.model.assign(Plan(np.zeros(len(baseline.network.trips), np.int32)), batches, 5, 1)
    assert assignment.boardings[0] > 0
    assert assignment.slopes[0] == pytest.approx(0, abs=0.05 * assignment.boardings[0])


def test_a_bold_round_discounts_connections_that_work_and_the_price_of_lateness_is_kept_apart():
    model = bus_and_train(gap=3).baseline().model
    still = Plan.unchanged(model.network)
    found = model.assign(still, draw_batches(model.network, model.travel, 1, np.random.default_rng(0)), 5, 1)
    rows = found.transfers
    missed = Plan(5 * model.network.trips.movable.to_numpy(np.int32))
    for plan, discount, share in ((still, 0, 1), (still, 1, 0.55), (missed, 0, 0.85), (missed, 1, 1.1)):
        seen = discounted(found, model.network, plan, discount).transfers
        assert seen.worth.sum() == pytest.approx(share * rows.worth.sum())
    # Whoever misses the hourly train loses an hour, and is late.
    assert rows.risk.sum() / rows.late_risk.sum() == pytest.approx(60, abs=0.1)
    assert found.in_minutes(20).transfers.risk.sum() / rows.late_risk.sum() == pytest.approx(80, abs=0.1)


@pytest.mark.slow
def test_more_lateness_gives_connections_more_slack():
    slack = [
        1 - np.median(bus_shifts(revise(bus_and_train(gap=1), {"demand": {"lateness_minutes": minutes}} | ANY_RISK)))
        for minutes in (0, 0.8, 3)
    ]
    assert slack[0] < slack[1] < slack[2]


@pytest.mark.parametrize(("most", "moved"), [(3, 3), ("25%", 4), (0, 0)])
def test_no_more_trips_move_than_are_allowed(most, moved):
    revision = revise(feeder_and_trunk(gap=-2), {"rules": {"max_moved": most}} | ANY_RISK)
    assert np.count_nonzero(revision.plan.shifts) == moved


def test_a_time_limit_ends_the_search_with_a_timetable_that_keeps_the_rules(monkeypatch):
    monkeypatch.setattr("pipeline.planning.planner.LEAST_SECONDS", 1e-6)  # A quick machine fits a round in the least.
    revision = revise(feeder_and_trunk(), {"search": {"time_limit_seconds": 1e-6}})
    assert revision.record.timed_out
    assert len(revision.record.saved) == 1
    assert np.abs(revision.plan.shifts).max() <= 5


@pytest.mark.parametrize(
    ("town", "settings", "reason"),
    [
        (Town(A=(0, 0), B=(3000, 0)).line("1", "A 08:00, B 08:10", 30, 4), {}, "no two lines meet"),
        (Town(A=(0, 0), B=(3000, 0)).route("T", 0).line("T", "A 08:00, B 08:10", 30, 4), {}, "no bus routes"),
        (feeder_and_trunk(), {"rules": {"max_shift_minutes": 0}}, "no trip may move"),
    ],
)
def test_a_feed_with_nothing_to_improve_says_why(town, settings, reason):
    revision = revise(town, settings)
    assert reason in revision.reason
    assert not revision.plan.shifts.any()
