"""The account of a gain's doubt, and the units in which people read it."""

import numpy as np
import pytest

from pipeline.evaluation.doubt import Doubt
from pipeline.evaluation.evaluation import evaluate_plan
from pipeline.evaluation.savings import Savings, days_a_year
from pipeline.network.plan import Plan
from pipeline.rules.meets import at_timed_meets
from tests.planning.solving import bus_and_train
from tests.town import SEARCH, Town


@pytest.mark.parametrize(
    ("minutes", "words"),
    [
        ((0.128,), "saves 7.7 seconds a journey"),
        ((0.0004,), "saves 0.02 seconds a journey"),
        ((0.35, 0.92), "saves 21 to 55 seconds a journey"),
        ((0.501, 0.502), "saves 30 seconds a journey"),
        ((-0.00001, 0.5), "saves 0 to 30 seconds a journey"),
        ((-1, -0.5), "costs 30 to 60 seconds a journey"),
        ((-0.05, 0.5), "saves up to 30 seconds a journey, or costs up to 3"),
    ],
)
def test_without_ridership_a_gain_is_in_seconds(minutes, words):
    assert Savings().effect(*minutes) == words


def test_with_ridership_a_gain_is_in_hours_a_year():
    # 0.35 minutes on 1,500,000 journeys are 8,750 hours.
    assert Savings(1_500_000).effect(0.351, 0.92) == "saves 8,800 to 23,000 rider-hours a year"


@pytest.mark.parametrize(
    ("weekdays", "end", "days"),
    [("1111111", "20301231", 365), ("1111100", "20300118", 261), ("1111110", "20341231", 313)],
)
def test_a_year_has_the_days_on_which_buses_run(weekdays, end, days):
    town = Town(A=(0, 0), B=(3000, 0)).service("own", weekdays, "20300107", end)
    assert days_a_year(town.trip("one", "1", "A 08:00, B 08:20", "own").network()) == days


def test_the_range_starts_at_the_worst_assumption_and_promises_no_more_than_the_model():
    doubt = Doubt.of(0.92, {"few transfers": 0.35, "shorter journeys": 0.56, "longer journeys": 1.3}, margin=0.1)
    assert doubt.ends == (0.35, 0.92)
    assert doubt.in_words(Savings()) == (
        "As modelled, it saves 55 seconds a journey, give or take 6 for the choice of places. "
        "The low end is with few transfers."
    )
    assert doubt.also("real days", 0.2).ends == (0.2, 0.92)
    assert Doubt.of(-0.5, {"few transfers": -0.1, "longer journeys": -0.7}).ends == (-0.7, -0.1)


def test_the_low_end_leaves_out_what_holds_at_timed_meets_add():
    plan, holds = Doubt.of(1.0, {"few transfers": 0.3}), Doubt.of(0.6, {"few transfers": 0.2})
    assert plan.without_holds_at_meets(holds, 0.5).ends == (0.2, 1.0)
    assert holds.without_holds_at_meets(holds, 1).ends == (0, 0.6)
    assert holds.without_holds_at_meets(holds, 0) == holds


def test_a_stated_share_of_transfers_settles_that_assumption_alone():
    model = bus_and_train(4).model({"demand": {"transferring_percent": 30}})
    shifts = np.where(model.network.trips.trip_id.str.startswith("bus"), -3, 0).astype(np.int32)
    doubt = evaluate_plan(model, Plan(shifts), SEARCH).doubt
    assert not any("transfer" in name for name in doubt.assumptions)
    assert doubt.least == doubt.assumptions["half the delays"] < 0


def test_a_timed_meet_has_three_routes_that_leave_together_or_two_that_wait_for_each_other():
    town = Town(W=(-3000, 0), N=(0, 3000), hub=(0, 0), E=(3000, 0))
    town.trip("in", "0", "W 07:40, hub 07:58").trip("alone", "4", "hub 08:02, E 08:20")
    for route in "123":
        town.trip(f"pulse {route}", route, "hub 08:00, E 08:20")
    town.trip("from west", "5", "W 08:40, hub 08:58-09:00, E 09:20").trip(
        "from north", "6", "N 08:40, hub 09:00, E 09:20"
    )
    network = town.network()
    at_hub = np.flatnonzero(network.stops.stop_id.to_numpy()[network.calls.stop] == "hub")
    call = dict(zip(network.trips.trip_id.to_numpy()[network.of_calls("trip", at_hub)], at_hub, strict=True))
    pairs = [("in", "pulse 1"), ("in", "alone"), ("from west", "from north"), ("from west", "pulse 1")]
    feeders, buses = np.array([[call[trip] for trip in pair] for pair in pairs]).T
    assert at_timed_meets(network, feeders, buses).tolist() == [True, False, True, False]


def test_one_second_or_one_hour_is_singular():
    assert Savings().effect(1 / 60) == "saves 1 second a journey"
    assert Savings(60).effect(-1) == "costs 1 rider-hour a year"
    assert Savings().amount(0.5 / 60, 1 / 60) == "0.5 to 1 seconds a journey"
