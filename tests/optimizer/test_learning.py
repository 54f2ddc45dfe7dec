import numpy as np
import pytest

from optimizer.search import learning


def chances(row):
    picks = [learning.choose(row, draw) for draw in np.arange(0.0005, 1, 0.001)]
    return np.bincount(picks, minlength=len(row)) / len(picks)


def test_the_first_weights_allow_diversifiers_at_a_local_optimum_and_intensifiers_elsewhere():
    assert learning.initial_weights(2, 3, 1.5).tolist() == [
        [1.5, 1.5, 0, 0, 0],
        [1.5, 1.5, 0, 0, 0],
        [1.5, 1.5, 0, 0, 0],
        [0, 0, 1.5, 1.5, 1.5],
    ]


def test_the_roulette_picks_in_proportion_and_never_picks_a_weight_of_zero():
    row = np.array([0, 1, 0, 3, 0.0])
    assert chances(row).tolist() == [0, 0.25, 0, 0.75, 0]
    assert (learning.choose(row, 0.0), learning.choose(row, 1 - 2**-53)) == (1, 3)


def test_reinforcement_doubles_an_operators_chance_as_in_example_5_1():
    weights = learning.initial_weights(4, 3, 1.0)
    o1, o2, o3, o4, o5 = range(5)
    cycle = [(learning.LOCAL_OPTIMUM, o5), (learning.AFTER_DIVERSIFIER, o2), (o2 + 1, o1), (o1 + 1, o3), (o3 + 1, o4)]
    assert chances(weights[o2 + 1])[o1] == 0.25
    learning.reinforce(weights, cycle, 2.0)
    assert chances(weights[o2 + 1])[o1] == 0.5
    assert np.count_nonzero(weights == 3) == 5


def test_mimetism_moves_the_receiver_part_of_the_way():
    assert learning.imitate(np.array([1.0, 5.0]), np.array([11.0, 5.0]), 0.3) == pytest.approx([4, 5])


def test_a_cycle_is_rewarded_by_its_gain_for_its_work():
    def merit(gain, work):
        return learning.Pace(gain=100 / learning.PACE_MEMORY, work=100 / learning.PACE_MEMORY).merit(gain, work)

    assert merit(10, 10) == pytest.approx(1)
    assert merit(20, 10) == pytest.approx(2 * 110 / 120)
    assert merit(10, 100) == pytest.approx(0.1 * 200 / 110)
    assert (merit(0, 10), merit(100, 1)) == (0, learning.GREATEST_MERIT)
