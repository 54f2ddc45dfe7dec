"""The router against journeys worked out by hand, and against a slow and obvious search."""

import heapq

import numpy as np
import pytest

from pipeline.assignment.sampling import Batch
from pipeline.evaluation.riders import Riders, days_like, follow_riders
from pipeline.routing.graph import NEVER
from pipeline.tables.cells import format_time, parse_time
from tests.town import Town, feeder_and_trunk

PUNCTUAL = {"demand": {"lateness_minutes": 0, "transfer_penalty_minutes": 4}}


def travel(baseline, origin, destination, starts, shifts=None):
    network = baseline.network
    row = network.stops.stop_id.tolist().index
    batch = Batch(0, 0, 1, np.array([row(destination)], np.int32), 1.0)
    starts = np.array([[[parse_time(start) for start in starts]]], np.int32)
    riders = Riders([batch], np.full(starts.shape, row(origin), np.int32), starts)
    shifts = network.trips.trip_id.map(shifts or {}).fillna(0).to_numpy(np.int32)
    return follow_riders(baseline.model.router, shifts, riders, days_like(network, network, [batch]), 1).journeys[0]


def test_a_rider_who_just_misses_the_train_takes_the_next():
    journey = travel(feeder_and_trunk(gap=-2).baseline(PUNCTUAL), "A", "B", ["07:50"])[0]
    # In at 09:50, half a minute to leave the stop, and four minutes for the change.
    assert journey["seconds"] == 120 * 60 + 30 + 240
    assert journey["transfers"] == 1


def test_a_shift_that_leaves_the_margin_makes_the_connection_and_a_smaller_one_does_not():
    baseline = feeder_and_trunk(gap=-2).baseline(PUNCTUAL)
    seconds = [travel(baseline, "A", "B", ["07:50"], {"bus-0": shift})[0]["seconds"] for shift in (-2, -3)]
    assert seconds[0] - seconds[1] == 3600


def test_a_rider_more_than_a_headway_ahead_of_the_days_first_bus_is_too_early():
    town = Town(A=(0, 0), B=(3000, 0)).line("bus", "A 08:00, B 08:20", 30, 2).line("late", "A 10:00, B 10:20", 30, 2)
    journeys = travel(town.baseline(PUNCTUAL), "A", "B", ["07:00", "07:29", "07:30", "08:35"])
    # The walk to the stop takes half a minute. The last rider waits longest, but in a gap of the service.
    assert journeys["too_early"].tolist() == [True, True, False, False]


def test_riders_change_across_midnight_to_the_next_days_service():
    town = Town(A=(-3000, 0), hub=(0, 0), B=(3000, 0))
    town.trip("late", "1", "A 23:50, hub 24:10").trip("early", "2", "hub 00:15, B 00:30")
    assert travel(town.baseline(PUNCTUAL), "A", "B", ["23:40"])[0]["seconds"] == 50 * 60 + 30 + 240


def test_staying_aboard_for_the_blocks_next_trip_is_no_change():
    town = Town(A=(-3000, 0), hub=(0, 0), B=(3000, 0))
    town.trip("in", "1", "A 08:00, hub 08:10", block_id="x").trip("out", "2", "hub 08:10, B 08:30", block_id="x")
    journey = travel(town.baseline(PUNCTUAL), "A", "B", ["07:55"])[0]
    assert (journey["seconds"], journey["transfers"]) == (35 * 60 + 30, 0)


def test_a_journey_longer_than_the_limit_is_not_made():
    assert travel(feeder_and_trunk().baseline(PUNCTUAL), "A", "B", ["05:00"])[0]["seconds"] == NEVER


def slowest_way(trips, origin, destination, start):
    """Dijkstra over (stop, time), with the penalty for every boarding but the first."""
    queue, seen = [(start + 30, start + 30, origin)], set()
    best = NEVER
    while queue:
        cost, ready, stop = heapq.heappop(queue)
        if (cost, ready, stop) in seen or cost > best:
            continue
        seen.add((cost, ready, stop))
        for calls in trips:
            for index, (here, leaves) in enumerate(calls):
                for there, arrives in calls[index + 1 :] if here == stop and leaves >= ready else []:
                    total = cost + arrives - ready
                    best = min(best, total + 30) if there == destination else best
                    heapq.heappush(queue, (total + 60 + 240, arrives + 60, there))
    return best - start if best - start <= 180 * 60 else NEVER


@pytest.mark.parametrize("seed", range(6))
def test_the_router_finds_the_best_journey_in_a_random_network(seed):
    random = np.random.default_rng(seed)
    town, trips = Town(**{f"s{number}": (2000 * number, 0) for number in range(6)}), []
    for number in range(20):
        stops = [f"s{stop}" for stop in random.permutation(6)[: random.integers(2, 5)]]
        times = 8 * 3600 + 60 * (random.integers(90) + np.cumsum(random.integers(1, 12, len(stops))))
        trips.append(list(zip(stops, times.tolist(), strict=True)))
        town.trip(f"t{number}", f"r{number}", ", ".join(f"{stop} {format_time(time)}" for stop, time in trips[-1]))
    baseline, starts = town.baseline(PUNCTUAL), ["07:55", "08:20", "08:45", "09:10"]
    for origin, destination in (("s0", "s5"), ("s3", "s1"), ("s2", "s4")):
        expected = [slowest_way(trips, origin, destination, parse_time(start)) for start in starts]
        assert travel(baseline, origin, destination, starts)["seconds"].tolist() == expected
