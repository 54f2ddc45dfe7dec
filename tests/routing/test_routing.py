"""Riders against journeys worked out by hand, and against a slow and obvious search."""

import heapq

import numpy as np
import pytest

from pipeline.routing.graph import NEVER
from pipeline.tables.cells import format_time, parse_time
from tests.routing.riding import PUNCTUAL, random_town, travel
from tests.town import Town, feeder_and_trunk


def test_a_rider_who_just_misses_the_train_takes_the_next():
    journey = travel(feeder_and_trunk(gap=-2).model(PUNCTUAL), "A", "B", ["07:50"])[0][0]
    # In at 09:50, half a minute to leave the stop, and four minutes for the change.
    assert journey["seconds"] == 120 * 60 + 30 + 240
    assert (journey["transfers"], journey["late"]) == (1, False)


def test_riders_take_a_better_bus_than_they_could_plan_on_if_it_is_still_there():
    model = feeder_and_trunk(gap=-2).model(PUNCTUAL)
    seconds = [travel(model, "A", "B", ["07:50"], {"bus-0": shift})[0][0]["seconds"] for shift in (-1, -2, -3)]
    assert np.diff(seconds).tolist() == [-3600, 0]


def test_a_rider_who_misses_a_bus_plans_again_from_where_they_stand():
    town = feeder_and_trunk(gap=3).stop("corner", 0, 100).trip("slow", "slow", "corner 08:35, B 09:15")
    model = town.model(PUNCTUAL)
    (made,), (attempt,) = travel(model, "A", "B", ["07:50"], late={"bus-0": 3})
    assert (made["seconds"], made["late"], attempt["missed"]) == (60 * 60 + 30 + 240, False, False)
    # The train of 08:23 has gone. The slow bus round the corner beats the next one, but is 25 minutes behind the plan.
    (missed,), (attempt,) = travel(model, "A", "B", ["07:50"], late={"bus-0": 4})
    assert (missed["seconds"], missed["late"], attempt["missed"]) == (85 * 60 + 30 + 240, True, True)
    assert attempt["wait"] == 11 * 60


def test_a_rider_does_not_know_that_another_bus_would_have_been_in_first():
    town = Town(A=(0, 0), B=(3000, 0)).trip("fast", "1", "A 08:05, B 08:20").trip("slow", "2", "A 08:01, B 08:25")
    (journey,), _ = travel(town.model(PUNCTUAL), "A", "B", ["08:00"], late={"fast": 12})
    assert (journey["seconds"], journey["late"]) == (32 * 60 + 30, True)


def test_a_rider_who_misses_the_last_bus_is_charged_in_full():
    town = Town(A=(-3000, 0), hub=(0, 0), B=(3000, 0)).trip("in", "1", "A 22:00, hub 22:20")
    model = town.trip("out", "2", "hub 22:22, B 22:40").model(PUNCTUAL)
    on_time, late = (travel(model, "A", "B", ["21:55"], late={"in": minutes})[0][0] for minutes in (0, 5))
    assert (late["seconds"] - on_time["seconds"], late["late"]) == (model.router.costs.stranded, True)


def test_a_rider_who_times_their_arrival_pays_half_the_difference_and_no_wait():
    model = Town(A=(0, 0), B=(3000, 0)).line("bus", "A 08:00, B 08:20", 60, 3).model(PUNCTUAL)
    journeys, _ = travel(model, "A", "B", ["08:09:30", "08:49:30"], timed=True)
    # Each leaves ten minutes from the time in mind, is two minutes early, and walks half a minute at both ends.
    assert journeys["seconds"].tolist() == [(5 + 2 + 20 + 1) * 60] * 2
    assert journeys["first_wait"].tolist() == [120, 120]
    later, _ = travel(model, "A", "B", ["08:09:30", "08:49:30"], {"bus-0": 4, "bus-1": 4}, timed=True)
    assert (later["seconds"] - journeys["seconds"]).tolist() == [-120, 120]


@pytest.mark.parametrize(("headway", "share"), [(5, 0.21), (15, 0.47), (60, 0.74)])
def test_more_riders_time_their_arrival_the_longer_the_headway(headway, share):
    model = Town(A=(0, 0), B=(3000, 0)).line("bus", "A 08:00, B 08:20", headway, 3).model(PUNCTUAL)
    journeys, _ = travel(model, "A", "B", [format_time(8 * 3600 + second) for second in range(64)], timed=None)
    assert np.mean(journeys["displaced"] > 0) == pytest.approx(share, abs=0.02)


def test_a_rider_more_than_a_headway_ahead_of_the_days_first_bus_is_outside_the_service():
    town = Town(A=(0, 0), B=(3000, 0)).line("bus", "A 08:00, B 08:20", 30, 2).line("late", "A 10:00, B 10:20", 30, 2)
    journeys, _ = travel(town.model(PUNCTUAL), "A", "B", ["07:00", "07:29", "07:45", "08:35"], timed=None)
    # The walk to the stop takes half a minute. The last rider is furthest from a bus, but in a gap of the service.
    assert journeys["outside"].tolist() == [True, True, False, False]


def test_riders_change_across_midnight_to_the_next_days_service():
    town = Town(A=(-3000, 0), hub=(0, 0), B=(3000, 0))
    town.trip("late", "1", "A 23:50, hub 24:10").trip("early", "2", "hub 00:15, B 00:30")
    assert travel(town.model(PUNCTUAL), "A", "B", ["23:40"])[0][0]["seconds"] == 50 * 60 + 30 + 240


def test_staying_aboard_for_the_blocks_next_trip_is_no_change():
    town = Town(A=(-3000, 0), hub=(0, 0), B=(3000, 0))
    town.trip("in", "1", "A 08:00, hub 08:10", block_id="x").trip("out", "2", "hub 08:10, B 08:30", block_id="x")
    journey = travel(town.model(PUNCTUAL), "A", "B", ["07:55"])[0][0]
    assert (journey["seconds"], journey["transfers"]) == (35 * 60 + 30, 0)


def test_a_journey_longer_than_the_limit_is_not_made():
    town = Town(A=(0, 0), B=(3000, 0)).trip("long", "1", "A 08:00, B 11:01")
    assert travel(town.model(PUNCTUAL), "A", "B", ["07:59"])[0][0]["seconds"] == NEVER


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
    return best - start if best < NEVER else NEVER


@pytest.mark.parametrize("seed", range(6))
def test_riders_of_both_habits_find_their_best_journey_in_a_random_network(seed):
    town, trips = random_town(seed)
    model, wishes = town.model(PUNCTUAL), ["07:55", "08:20", "08:45", "09:10"]
    for origin, destination in (("s0", "s5"), ("s3", "s1"), ("s2", "s4")):
        walking_up = [slowest_way(trips, origin, destination, parse_time(wish)) for wish in wishes]
        assert travel(model, origin, destination, wishes)[0]["seconds"].tolist() == walking_up
        starts = {time - 30 for calls in trips for stop, time in calls[:-1] if stop == origin}
        ways = {start: slowest_way(trips, origin, destination, start) for start in starts}
        # Of departures that arrive together, they take the last.
        ways = {a: way for a, way in ways.items() if all(b <= a or b + ways[b] > a + way for b in ways)}
        timed = [
            min([NEVER, *(way + 120 + abs(start - parse_time(wish)) // 2 for start, way in ways.items())])
            for wish in wishes
        ]
        assert travel(model, origin, destination, wishes, timed=True)[0]["seconds"].tolist() == timed


def plain_first_leg(trips, late, origin, destination, start):
    """On one line, a rider takes the first bus to come of those that are due no later than the one they planned on."""
    ends = [
        (dict(calls)[origin], dict(calls)[destination], 60 * minutes)
        for calls, minutes in zip(trips, late, strict=True)
    ]
    due = start + 30
    for planned in sorted(leaves for leaves, _, _ in ends if leaves >= due):
        come = [(a + delay, b + delay) for a, b, delay in ends if due - 900 <= a <= planned and a + delay >= due]
        if come:
            return min(come)[1] + 30 - start
    return None


@pytest.mark.parametrize("seed", range(3))
def test_riders_on_a_line_that_runs_early_and_late_board_the_bus_that_a_plain_rule_gives(seed):
    late = np.append(np.random.default_rng(seed).integers(-2, 6, 11), 0)
    trips = [[("A", 28800 + 480 * number), ("B", 30000 + 480 * number)] for number in range(12)]
    model = Town(A=(0, 0), B=(3000, 0)).line("bus", "A 08:00, B 08:20", 8, 12).model(PUNCTUAL)
    wishes = range(28500, 33500, 70)
    delays = {f"bus-{number}": minutes for number, minutes in enumerate(late)}
    journeys, _ = travel(model, "A", "B", [format_time(wish) for wish in wishes], late=delays)
    assert journeys["seconds"].tolist() == [plain_first_leg(trips, late, "A", "B", wish) for wish in wishes]
