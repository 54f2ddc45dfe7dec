"""Drivers who wait, on days whose delays the test states. All times are in minutes."""

import numpy as np
import pytest

from optimizer.problem import records
from pipeline.delays.drawing import drawn
from pipeline.delays.real_days import RealDelays, as_observed
from pipeline.delays.running import run_day, schedule_of
from pipeline.network.holds import HOLD


def schedule(trips, holds, previous=None):
    """A trip lists minutes, or (arrival, departure). A hold is (feeder's call, call, walk, longest wait)."""
    times = 60 * np.array([call if isinstance(call, tuple) else (call, call) for trip in trips for call in trip])
    bus = np.repeat(np.arange(len(trips)), [len(trip) for trip in trips])
    feeder, call, walk, longest = np.array(holds).reshape(-1, 4).T
    pairs = records(HOLD, feeder_call=feeder, departure_call=call, walk_seconds=60 * walk, longest_seconds=60 * longest)
    return schedule_of(bus, np.array(previous or [-1] * len(trips)), times[:, 0], times[:, 1], pairs)


def ran(planned, late):
    day = run_day(planned, drawn(planned, 60 * np.array(late)), 0.5)
    return (day.arrival / 60).tolist(), (day.departure / 60).tolist()


@pytest.mark.parametrize(("late", "leaves"), [(0, 22), (1, 22), (3, 24), (4, 25), (9, 25)])
def test_a_driver_waits_until_the_riders_have_walked_over_or_the_hold_runs_out(late, leaves):
    arrived, left = ran(schedule([[0, 20], [22, 40]], [(1, 2, 1, 3)]), [0, late, 0, 0])
    assert (left[2], arrived[3]) == (leaves, leaves + 18)


def test_a_bus_that_is_later_than_its_feeder_does_not_wait():
    assert ran(schedule([[0, 20], [10, 22, 40]], [(1, 3, 0, 3)]), [0, 3, 0, 2, 2])[1][3:] == [24, 42]


def test_two_buses_that_wait_for_each_other_leave_when_the_later_ones_riders_are_over():
    planned = schedule([[0, 20, 40], [5, 20, 50]], [(1, 4, 0.5, 3), (4, 1, 0.5, 3)])
    arrived, left = ran(planned, [0, 2, 2, 0, 0, 0])
    assert (left[1], left[4]) == (22, 22.5)
    assert (arrived[2], arrived[5]) == (42, 52.5)


def test_a_wait_passes_down_the_block_until_dwell_and_layovers_have_taken_it_back():
    planned = schedule([[0, 20], [21, 40], [41, (50, 51), 60], [65, 80]], [(1, 2, 0, 3)], [-1, -1, 1, 2])
    arrived, left = ran(planned, [0, 4, *[0] * 7])
    assert left[2:] == [24, 43, 43, 52, 61, 65, 80]
    assert arrived[5] == 52


def test_a_held_bus_makes_the_bus_that_waits_for_it_wait_too():
    planned = schedule([[31, 50], [21, 30], [0, 20]], [(5, 2, 0, 3), (3, 0, 0, 3)])
    assert ran(planned, [0, 0, 0, 0, 0, 4])[1][:4] == [33, 52, 24, 33]


def test_a_driver_waits_on_an_observed_day_and_the_observed_delays_come_on_top():
    planned = schedule([[0, 20], [21, 40], [41, 60]], [(1, 2, 0, 3)], [-1, -1, 1])
    seen = np.array([0, 180, 0, 120, 90, 60], np.float32)
    day = run_day(*as_observed(planned, RealDelays(seen, seen, 0 * seen), np.zeros(3), drawn(planned, 0 * seen)), 0.5)
    # The two minutes' wait is added to the next trip whole, since the layover was used up already.
    assert (day.departure / 60).tolist() == [0, 23, 23, 44, 44.5, 63]


@pytest.mark.parametrize("seed", range(20))
def test_holds_never_make_a_bus_earlier_and_delay_none_by_more_than_the_longest(seed):
    random = np.random.default_rng(seed)
    trips = [(random.integers(10) + np.cumsum(random.integers(1, 9, 4))).tolist() for _ in range(5)]
    due = np.ravel(trips)
    holds = [
        (a, b, 0, 3) for a in range(20) for b in range(20) if a % 4 and a // 4 != b // 4 and 0 <= due[b] - due[a] < 3
    ]
    late = np.repeat(random.integers(6, size=5), 4)
    (_, free), (arrived, left) = (ran(schedule(trips, each), late) for each in ([], holds))
    assert np.all(np.array(left) >= free)
    assert np.all(left <= np.maximum(free, due + 3))
    assert all(left[call] >= min(arrived[feeder], due[call] + 3) for feeder, call, *_ in holds)
