"""The riders' objective against values worked out by hand or by simulation."""

import numpy as np
import pytest

from optimizer.objectives.riders import Waiting, riders_objective
from optimizer.problem import records
from pipeline.evaluation.gains import interval


@pytest.mark.parametrize("slack", [-200, -30, 0, 45, 300])
def test_the_chance_of_a_miss_agrees_with_simulated_delays(slack):
    random = np.random.default_rng(0)
    simulated = np.mean(random.exponential(120, 400_000) - random.exponential(60, 400_000) > slack)
    assert miss_probability([slack], [120], [60])[0] == pytest.approx(simulated, abs=0.003)


def test_punctual_buses_are_missed_exactly_when_the_slack_is_negative():
    assert miss_probability([-1, 0, 1], [0, 0, 0], [0, 0, 0]).tolist() == [1, 0, 0]


def minutes(waiting, x):
    objective, units = riders_objective(waiting, 5, np.zeros(2, np.int32), kept_share=1)
    return (objective.cost(np.array(x)) - objective.cost(np.zeros(2, int))) / units


def test_ten_riders_wait_longer_for_a_later_bus_and_lose_their_miss_cost_if_it_leaves_too_soon():
    transfer = records(TRANSFER, feeder=0, departure=1, slack_seconds=120, riders=10, miss_minutes=300)
    waiting = Waiting(transfer, np.zeros(0, GAP), np.zeros(2))
    assert minutes(waiting, [0, 3]) == pytest.approx(30)
    assert minutes(waiting, [2, 0]) == pytest.approx(-20)
    assert minutes(waiting, [3, 0]) == pytest.approx(300 - 30)


def test_an_uneven_gap_costs_riders_who_turn_up_at_random_its_square():
    gap = records(GAP, earlier=0, later=1, riders_a_minute=2, centre_minutes=0)
    assert minutes(Waiting(np.zeros(0, TRANSFER), gap, np.zeros(2)), [-1, 3]) == pytest.approx(2 * 4**2 / 2)


def test_the_confidence_interval_holds_the_true_mean_about_95_times_in_100():
    random = np.random.default_rng(1)
    intervals = []
    for _ in range(1000):
        weights = random.uniform(1, 3, 20)
        intervals.append(interval(weights * random.normal(2, 1, 20), weights))
    assert np.mean([low < 2 < high for low, high in intervals]) == pytest.approx(0.95, abs=0.025)
