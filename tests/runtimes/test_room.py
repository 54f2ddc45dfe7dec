"""New running times keep every rule."""

import numpy as np
import pytest

from pipeline.network.slack import with_slack
from pipeline.rules.breaches import find_breaches
from pipeline.runtimes.room import Room
from pipeline.runtimes.segments import Segments
from tests.runtimes.made_up import CALLS, Ground, from_stop, line_town, slack_of
from tests.town import Town


def shuttles(*layovers):
    """Each trip of the line is a block's first. Its bus is due back out after one of these layovers, in turn."""
    town = line_town(0)
    for number in range(12):
        town.trip(f"r-{number}", "r", CALLS, "week", 30 * number, block_id=number)
        back = 30 * number + layovers[number % len(layovers)]
        town.trip(f"back-{number}", "back", "G 09:30, A 09:40", "week", back, block_id=number)
    return town


def test_slack_comes_out_of_the_layover_but_leaves_five_minutes_and_each_break():
    times = Ground(shuttles(12, 7, 5, 16)).fit(lambda trip, stop, day: 4 * (trip[0] == "r" and stop > "E"))
    assert [slack_of(times, f"r-{number}")[-1] for number in range(4)] == [4, 2, 0, 1]
    assert times.bands.held_back.sum() == 9


def test_no_segment_is_cut_to_pay_for_another_and_no_block_ends_later():
    times = Ground(shuttles(7)).fit(lambda trip, stop, day: 4 * (stop > "A" if trip[0] == "r" else stop == "A"))
    assert slack_of(times, "r-0") == [0, 1, 2, 2, 2, 2, 2]
    assert slack_of(times, "back-0") == [0, 0]


def test_a_meet_keeps_its_minute_and_a_frozen_trip_its_times():
    town = line_town().stop("N", 2000, 3000).stop("S", 2000, -3000)
    town.line("north", "C 09:10, N 09:20", 30, 12).line("south", "C 09:10, S 09:20", 30, 12)
    ground = Ground(town, rules={"freeze": {"trips": "r-5"}})
    times = ground.fit(lambda trip, stop, day: (trip[0] == "r") * (3 * (stop > "A") + 2 * (stop > "E")))
    assert slack_of(times, "r-1")[:3] == [0, 0, 0]
    assert slack_of(times, "r-1")[-1] > 0
    assert not any(slack_of(times, "r-5"))


def test_the_last_connection_keeps_its_margin():
    """The last bus is at E at 14:50, and a train leaves at 14:53. A change takes a minute."""
    town = line_town().stop("N", 4000, 3000).route("train", 2).trip("last", "train", "E 14:53, N 15:10")
    times = Ground(town).fit(from_stop("D", 4))
    assert [slack_of(times, trip)[4] for trip in ("r-10", "r-11")] == [4, 2]


@pytest.mark.parametrize("seed", range(3))
def test_whatever_the_bands_want_no_rule_breaks_and_no_time_runs_backwards(seed):
    random = np.random.default_rng(seed)
    town = Town(**{name: (300 * number, 0) for number, name in enumerate("ABCDEFG")})
    for route, stops in enumerate(("ABCDEFG", "GFEDCBA", "ACEG", "GECA")):
        seconds = np.cumsum(random.integers(20, 240, len(stops)))
        calls = ", ".join(
            f"{stop} 08:{each // 60:02}:{each % 60:02}" for stop, each in zip(stops, seconds, strict=True)
        )
        for number in range(10):
            later = 9 * number + 25 * (route % 2) + int(random.integers(3))
            town.trip(f"{route}-{number}", f"r{route}", calls, later=later, block_id=f"{number}" if route < 2 else "")
    ground = Ground(town, {})
    network, rulebook = ground.network, ground.baseline.rulebook
    marked = (random.random(len(network.calls.stop)) < 0.4) | ~network.calls.boards | ~network.calls.alights
    segments = Segments.of(network, marked, ground.fitter.days, ground.settings.running_times)
    room = Room.of(segments, ground.fitter.rules, marked, ground.fitter.timed)
    for _ in range(3):
        slack = room.slack(random.integers(-6, 7, len(segments.bands)))
        revised = with_slack(network, slack)
        assert slack.any()
        assert not (slack % 60).any()
        assert find_breaches(network, rulebook, revised, retimed=True) == []
        assert (np.diff(revised.calls.arrival)[np.diff(network.calls.vehicle_journey) == 0] >= 0).all()
