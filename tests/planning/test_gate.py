"""The gate. The last tests hand it plans; the first run the whole search at its default settings."""

from dataclasses import replace

import numpy as np
import pytest

from optimizer.search.workers import InProcess
from pipeline.network.plan import Plan
from pipeline.planning.acceptance import Acceptance
from pipeline.planning.choice import choose
from pipeline.planning.gate import GUESSED_DELAYS, MORE_LATE, NO_GAIN
from pipeline.planning.planner import Planner
from pipeline.planning.revision import find_revision
from pipeline.settings import SearchSettings
from pipeline.stages import Watcher, watched_by
from tests.planning.solving import bus_and_train
from tests.town import SEARCH, Town, feeder_and_trunk, shifts_by_id


def by_default(town, settings=None, **search):
    baseline = town.baseline(settings)
    revision = find_revision(baseline.model, baseline.rulebook, SearchSettings(processes=1, **search), InProcess())
    return revision, [
        shift for trip, shift in shifts_by_id(baseline.network, revision.plan.shifts).items() if "bus" in trip
    ]


@pytest.mark.parametrize("seed", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_buses_that_often_miss_their_train_leave_earlier_whatever_the_seed(seed):
    revision, shifts = by_default(bus_and_train(gap=1), seed=seed)
    assert revision.reason is None
    assert set(shifts) <= {-5, -4}
    assert revision.evaluation.gain.confidence_interval[0] > 0
    assert revision.evaluation.after.score.late_share < revision.evaluation.before.score.late_share / 2


def test_a_connection_that_could_only_be_made_tight_is_left_alone():
    revision, shifts = by_default(feeder_and_trunk(gap=-3), {"demand": {"lateness_minutes": 0.5}})
    assert (revision.reason, any(shifts)) == (MORE_LATE, False)


@pytest.mark.slow
def test_a_wider_limit_reaches_a_connection_in_several_steps():
    narrow, _ = by_default(feeder_and_trunk(gap=-4), accept_late_percent=3)
    wide, shifts = by_default(feeder_and_trunk(gap=-4), {"rules": {"max_shift_minutes": 15}}, accept_late_percent=3)
    assert max(shifts) <= -9
    assert wide.evaluation.gain.minutes_saved_a_journey > narrow.evaluation.gain.minutes_saved_a_journey + 1


def offered(town, moves, lateness=0.7, **search):
    """What becomes of a search that ends with the trips of each route moved by these minutes."""
    baseline = town.baseline({"demand": {"lateness_minutes": lateness}})
    planner = Planner.of(baseline.model, baseline.rulebook, SEARCH.model_copy(update=search))
    acceptance, ids = Acceptance(planner), baseline.network.trips.trip_id
    plan = Plan(sum(minutes * ids.str.startswith(route).to_numpy(np.int32) for route, minutes in moves.items()))
    states, _ = planner.prepared([replace(acceptance.origin, plan=plan)], planner.rounds()[0], 0, np.inf)
    acceptance.judged([acceptance.origin], states)
    proposals, _, reason = choose(planner, acceptance, ())
    return acceptance, reason, {trip.split("-")[0] for each in proposals for trip in ids[each.trips]}


def test_a_plan_that_riders_lose_by_never_becomes_the_incumbent():
    acceptance, reason, moved = offered(bus_and_train(9), {"bus": -5}, objective="classical")
    assert acceptance.incumbent is acceptance.origin
    assert (reason, moved) == (NO_GAIN, set())


def test_a_plan_that_makes_more_riders_late_is_refused_and_their_price_rises():
    acceptance, reason, moved = offered(bus_and_train(8), {"bus": 5}, objective="classical")
    assert acceptance.best.effect.minutes > 0
    assert acceptance.late_price == 30
    assert (reason, moved) == (MORE_LATE, set())


def test_the_price_rises_for_a_plan_that_is_safe_only_if_no_driver_waits_today():
    """Six minutes to change are safer than four, unless the driver waits for a feeder that is due within five."""
    prices = []
    for is_timed in (False, True):
        town = Town(A=(-3000, 0), hub=(0, 0), B=(3000, 0)).line("in", "A 08:00, hub 08:20", 60, 8)
        town.line("out", "hub 08:24, B 08:40", 60, 9)
        if is_timed:
            town.add("transfers", from_stop_id="hub", to_stop_id="hub", transfer_type=1)
        baseline = town.baseline({"holds": {"max_wait_minutes": 10}})
        acceptance = Acceptance(Planner.of(baseline.model, baseline.rulebook, SEARCH))
        plan = Plan(2 * baseline.network.trips.trip_id.str.startswith("out").to_numpy(np.int32))
        acceptance.judged([acceptance.origin], [replace(acceptance.origin, plan=plan)])
        prices.append(acceptance.late_price)
    assert prices[0] <= 20 < prices[1]


def test_a_user_may_accept_more_late_riders():
    acceptance, reason, moved = offered(
        bus_and_train(8), {"bus": 5}, objective="classical", accept_late_percent=5, effort=4
    )
    assert 0.001 < acceptance.best.effect.more_late[0] < 0.05
    assert (reason, moved) == (None, {"bus"})


def test_a_plan_that_leaves_lateness_as_it_is_passes():
    acceptance, reason, moved = offered(bus_and_train(25), {"bus": 5})
    assert acceptance.incumbent.effect.more_late[0] == pytest.approx(0, abs=5e-4)
    assert (reason, moved) == (None, {"bus"})


def test_of_a_plan_that_does_harm_the_safe_ideas_are_offered():
    town = bus_and_train(-1).stop("C", 0, 3000).line("tight", "C 07:51, hub 08:11", 60, 8)
    acceptance, reason, moved = offered(town, {"bus": -5, "tight": 5}, objective="classical")
    assert acceptance.best.effect.more_late[0] > 0.001
    assert (reason, moved) == (None, {"bus"})


def test_slack_that_pays_only_with_the_assumed_delays_is_refused():
    _, reason, moved = offered(bus_and_train(4), {"bus": -2}, lateness=1.4, effort=4)
    assert (reason, moved) == (GUESSED_DELAYS, set())


def test_a_feed_given_almost_wholly_by_frequencies_is_told_so_and_not_searched(monkeypatch):
    town = Town(A=(-3000, 0), hub=(0, 0), B=(3000, 0))
    town.trip("timed", "feeder", "A 08:00, hub 08:20").trip("often", "trunk", "hub 05:00, B 05:20")
    town.add("frequencies", trip_id="often", start_time="05:00:00", end_time="22:00:00", headway_secs=60)
    baseline, watcher, notes = town.baseline(), Watcher(), []
    monkeypatch.setattr(watcher, "say", notes.append)
    with watched_by(watcher):
        revision = find_revision(baseline.model, baseline.rulebook, SEARCH, InProcess())
    assert revision.reason.startswith("1,020 of 1,021 departures are given only as frequencies")
    assert notes == [f"There is no search for new times: {revision.reason}."]
    assert revision.plan.keeps_times
    assert revision.record.saved == []
    assert revision.evaluation.before.score.journey_minutes > 20
