from itertools import groupby

import numpy as np
import pytest

from pipeline.planning.edits import Patterns

TRIPS, DAYS = 20, 3


def made_up_patterns(random):
    """Each day runs most of the trips, so one trip has several rows."""
    runs = random.random((DAYS, TRIPS)) < 0.8
    day, trip = np.nonzero(runs)
    opens = (np.diff(day, prepend=-1) != 0) | (random.random(len(day)) < 0.2)
    regular = ~opens & ~np.append(opens[1:], True) & (random.random(len(day)) < 0.7)
    return Patterns(day, trip, trip, opens, regular, DAYS)


@pytest.mark.parametrize("seed", range(5))
def test_the_caps_count_what_a_scheduler_would_count_pattern_by_pattern(seed):
    random = np.random.default_rng(seed)
    patterns, shifts = made_up_patterns(random), random.integers(-1, 2, TRIPS)
    uneven, edits = [0] * DAYS, [0] * DAYS
    for rows in np.split(np.arange(len(patterns.trip)), np.flatnonzero(patterns.opens)[1:]):
        moves, day = shifts[patterns.trip[rows]], patterns.day[rows[0]]
        edits[day] += sum(move != 0 for move, _ in groupby(moves))
        uneven[day] += np.count_nonzero(np.diff(moves, 2)[patterns.regular[rows[1:-1]]])
    assert patterns.counts(shifts).tolist() == [uneven, edits]
