"""Delays along trips and blocks: by hand, against a plain simulation, and against the measurements."""

import math

import numba
import numpy as np
import pytest

from pipeline.delays.drawing import _mixed, _normal, draw_luck, drawn
from pipeline.delays.expected import expect, typical_days, typical_luck
from pipeline.delays.lateness import Lateness, default_lateness
from pipeline.delays.running import LEAST_RUNNING_SHARE, MEMORY_SECONDS, Driving, run_day, schedule_of
from pipeline.delays.shape import SKEW, excess, miss_chance
from tests.town import Town


def block(*trips):
    """One bus's trips, each a list of minutes, or of (arrival, departure) where it dwells."""
    times = 60 * np.array([call if isinstance(call, tuple) else (call, call) for trip in trips for call in trip])
    bus = np.repeat(np.arange(len(trips)), [len(trip) for trip in trips])
    return schedule_of(bus, np.arange(len(trips)) - 1, times[:, 0], times[:, 1])


def lateness_of(mean_minutes, sd_minutes=0):
    return Lateness(*(60 * np.array(np.broadcast_arrays(mean_minutes, sd_minutes), np.float32)))


def keys_of(schedule):
    return np.random.default_rng(0).integers(2**63, size=len(schedule.previous), dtype=np.uint64)


def day_of(schedule, lateness, keys, draw):
    seconds = lateness.mean + lateness.sd * draw_luck(schedule, keys, draw)
    return run_day(schedule, drawn(schedule, seconds), LEAST_RUNNING_SHARE)


def expected_of(schedule, lateness):
    return expect(typical_days(schedule, lateness, typical_luck(schedule, keys_of(schedule))))


def days_of(schedule, lateness, count):
    """Delays of arrival and of departure, by day and call."""
    days = np.array([day_of(schedule, lateness, keys_of(schedule), draw) for draw in range(count)])
    return days[:, 0] - schedule.arrival, days[:, 1] - schedule.departure


def standard(normal):
    lognormal = np.exp(SKEW * normal)
    return (lognormal - math.exp(SKEW**2 / 2)) / math.sqrt(math.expm1(SKEW**2) * math.exp(SKEW**2))


def test_what_a_layover_does_not_absorb_passes_along_the_block_and_fades():
    schedule, lateness = block([0, 30], [34, 86], [87, 97], [110, 120]), lateness_of([0, 10, 0, 0, 0, 0, 0, 0])
    # Ten minutes late, less a layover of four, is 360 s. After 52 minutes 1/e is left, and a layover of one takes 60 s.
    by_hand = [0, 600, 360, 132, 72, 59, 0, 0]
    assert days_of(schedule, lateness, 1)[1][0].tolist() == by_hand
    assert expected_of(schedule, lateness).departure_mean == pytest.approx(by_hand, abs=1)


def test_a_bus_that_dwells_makes_up_time_and_never_leaves_early():
    schedule = block([0, (20, 23), 23], [60, (80, 83), 83])
    arrived, left = days_of(schedule, lateness_of([0, 5, 5, 0, -2, -2]), 1)
    assert arrived[0].tolist() == [0, 300, 120, 0, -120, 0]
    assert left[0].tolist() == [0, 120, 120, 0, 0, 0]


@numba.njit
def deviate(key, step):
    return _normal(_mixed(key), step)


def plain_day(schedule, lateness, keys):
    """Keeps a trip's own delay apart from what it was handed, as the manual tells it."""
    arrivals, departures, bus_is_in = [], [], -math.inf
    for key, first, end in zip(keys, schedule.first_call[:-1], schedule.first_call[1:], strict=True):
        luck, extra = deviate(key, 0), max(bus_is_in - schedule.departure[first], 0)
        own = lateness.mean[first] + lateness.sd[first] * standard(luck)
        now = max(schedule.departure[first] + round(own + extra), bus_is_in)
        arrivals.append(now)
        departures.append(now)
        for call in range(first + 1, end):
            running = schedule.arrival[call] - schedule.departure[call - 1]
            memory = math.exp(-running / MEMORY_SECONDS)
            luck, extra = memory * luck + math.sqrt(1 - memory**2) * deviate(key, call - first), memory * extra
            own = lateness.mean[call] + lateness.sd[call] * standard(luck)
            bus_is_in = now = max(schedule.arrival[call] + round(own + extra), now + running // 2)
            if schedule.departure[call] > schedule.arrival[call]:
                now = max(now, schedule.departure[call])
                extra = now - schedule.departure[call] - own
            arrivals.append(bus_is_in)
            departures.append(now)
    return arrivals, departures


def random_block(random):
    trips, now = [], 0
    for _ in range(4):
        trips.append([now := now + random.integers(8)])
        for _ in range(3):
            trips[-1].append((now := now + random.integers(5, 15), now := now + 3 * (random.random() < 0.2)))
    return block(*trips), lateness_of(random.uniform(0.5, 2, 16), np.tile([1, 2, 2.3, 2.5], 4))


@pytest.mark.parametrize("seed", range(5))
def test_a_day_runs_as_a_plain_simulation_has_it(seed):
    random = np.random.default_rng(seed)
    (schedule, lateness), keys = random_block(random), random.integers(2**63, size=4, dtype=np.uint64)
    day = day_of(schedule, lateness, keys, 0)
    assert np.abs(np.subtract(day, plain_day(schedule, lateness, keys))).max() <= 1


@pytest.mark.parametrize("seed", range(3))
def test_the_delays_that_the_search_expects_are_those_of_many_days(seed):
    schedule, lateness = random_block(np.random.default_rng(seed))
    expected, (arrived, left) = expected_of(schedule, lateness), days_of(schedule, lateness, 3000)
    assert expected.arrival_mean == pytest.approx(arrived.mean(axis=0), abs=20)
    assert expected.departure_mean == pytest.approx(left.mean(axis=0), abs=20)
    assert np.sqrt(expected.arrival_variance) == pytest.approx(arrived.std(axis=0), rel=0.25)


def test_default_delays_drift_along_a_trip_as_the_measured_ones_do():
    network = Town(A=(0, 0), B=(3000, 0), C=(6000, 0)).trip("t", "1", "A 08:00, B 08:15, C 08:50").network()
    delays = days_of(block([0, 15, 50]), default_lateness(network, 1.4), 3000)[0] / 60
    assert delays.mean(axis=0) == pytest.approx([0.6, 1.3, 1.5], abs=0.15)
    assert np.corrcoef(delays.T)[1, 2] == pytest.approx(0.5, abs=0.06)
    assert 0.01 < np.mean(delays[:, 1] < -1) < 0.13


@pytest.mark.parametrize("lead", [-200, -30, 0, 45, 300])
def test_the_chance_of_a_miss_and_what_a_layover_leaves_agree_with_drawn_delays(lead):
    feeder, onward = standard(np.random.default_rng(0).standard_normal((2, 200_000))) * [[120], [60]]
    assert miss_chance(lead, 120.0**2, 60.0**2) == pytest.approx(np.mean(feeder - onward > lead), abs=0.025)
    left = np.maximum(30 + feeder - lead, 0)
    assert excess(30.0, 120.0**2, lead) == pytest.approx((left.mean(), left.var()), rel=0.08)


def test_punctual_buses_are_missed_exactly_when_the_rider_is_behind():
    assert [miss_chance(lead, 0.0, 0.0) for lead in (-1, 0, 1)] == [1, 0, 0]


@pytest.mark.parametrize(
    ("slack", "kept", "leaves"),
    [
        ([0, 0, 0], False, [-1, 8, 21]),
        ([0, 0, 0], True, [0, 10, 23]),  # A minute's wait at the start and one more on the way are never made up.
        ([0, 3, 3], False, [-1, 8, 21]),  # A later printed time makes no bus slower,
        ([0, 3, 3], True, [0, 13, 26]),  # unless its driver waits for it.
        ([0, -2, -2], True, [0, 9, 22]),
    ],
)
def test_a_printed_time_holds_a_bus_back_only_at_a_timepoint_that_is_kept(slack, kept, leaves):
    slack = 60 * np.array(slack)
    times = np.array([0, 600, 1200]) + slack
    driving = Driving(slack, np.array([kept, kept, False]))
    schedule = schedule_of(np.zeros(3, int), np.array([-1]), times, times, driving=driving)
    expected = expected_of(schedule, lateness_of([-1, -2, 1]))
    assert (times + expected.departure_mean).tolist() == [60 * each for each in leaves]
