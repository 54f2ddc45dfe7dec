import numpy as np
import pytest

from optimizer.objectives.riders import Waiting, riders_objective

DIFFERENCES = np.arange(-10, 11)


def minutes(waiting, x, kept_share):
    objective, units = riders_objective(waiting, np.zeros(3, np.int32), kept_share)
    return (objective.cost(np.array(x)) - objective.cost(np.zeros(3, int))) / units


def test_a_weak_pair_becomes_a_straight_line_and_a_strong_one_keeps_its_table():
    table = np.array([300.0 * (DIFFERENCES < -2), 2.0 * (DIFFERENCES > 0)], np.float32)
    waiting = Waiting(np.array([0, 1]), np.array([1, 2]), table, np.array([0.0, 0.0, 10.0]))
    assert minutes(waiting, [3, 0, 1], kept_share=1) == pytest.approx(300 + 2 + 10)
    # The step of 2 is spread over the six minutes around it.
    assert minutes(waiting, [3, 0, 1], kept_share=0.9) == pytest.approx(300 + 2 / 6 + 10)
