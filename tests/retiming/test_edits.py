import numpy as np
import pytest

from pipeline.retiming.edits import Patterns, RunningCounts

TRIPS, DAYS = 20, 3


def made_up_patterns(random):
    """Each day runs most of the trips, so one trip has several rows."""
    runs = random.random((DAYS, TRIPS)) < 0.8
    day, trip = np.nonzero(runs)
    opens = (np.diff(day, prepend=-1) != 0) | (random.random(len(day)) < 0.2)
    regular = ~opens & ~np.append(opens[1:], True) & (random.random(len(day)) < 0.7)
    return Patterns(day, trip, trip, opens, regular, DAYS)


@pytest.mark.parametrize("seed", range(5))
def test_running_counts_equal_counting_afresh(seed):
    random = np.random.default_rng(seed)
    patterns, shifts = made_up_patterns(random), np.zeros(TRIPS, np.int32)
    running = RunningCounts(patterns, TRIPS)
    for _ in range(30):
        shifts = np.where(random.random(TRIPS) < 0.15, random.integers(-1, 2, TRIPS), shifts)
        assert running.of(shifts).tolist() == patterns.counts(shifts).tolist()
