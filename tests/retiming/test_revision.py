"""Harm is refused. Plans are handed in, so that each test decides what is evaluated."""

import numpy as np

from optimizer.search.workers import InProcess
from pipeline.retiming.caution import Caution
from pipeline.retiming.plan import Plan
from pipeline.retiming.revision import GUESSED_DELAYS, MORE_LATE, NO_GAIN, find_revision
from pipeline.stages import Watcher, watched_by
from tests.retiming.solving import bus_and_train
from tests.town import SEARCH, Town


def revised_by(monkeypatch, gap, bus_shifts, lateness=0.7, **search):
    """Each search in turn moves the buses by the next of these minutes. Also returns the surprise of each."""
    baseline, told = bus_and_train(gap).baseline({"demand": {"lateness_minutes": lateness}}), []
    is_bus = baseline.network.trips.trip_id.str.startswith("bus").to_numpy()

    def planned(model, *_):
        told.append(model.router.costs.surprise)
        return Plan((is_bus * bus_shifts[min(len(told), len(bus_shifts)) - 1]).astype(np.int32))

    monkeypatch.setattr("pipeline.retiming.revision.plan_shifts", planned)
    return find_revision(baseline.model, baseline.rulebook, SEARCH.model_copy(update=search), InProcess()), told


def test_a_plan_that_fresh_riders_do_not_gain_by_is_dropped(monkeypatch):
    revision, _ = revised_by(monkeypatch, 9, [-5])
    assert (revision.reason, revision.shifts.any(), revision.proposals) == (NO_GAIN, False, [])
    assert revision.evaluation.gain.minutes_saved_a_journey == 0


def test_a_plan_that_saves_minutes_but_makes_more_riders_late_is_refused_after_searches_with_more_caution(monkeypatch):
    revision, told = revised_by(monkeypatch, 9, [5])
    assert (revision.reason, revision.shifts.any()) == (MORE_LATE, False)
    assert len(told) > 1
    assert told == sorted(set(told))


def test_a_user_may_accept_more_late_riders(monkeypatch):
    revision, told = revised_by(monkeypatch, 9, [5], accept_late_percent=5)
    assert (revision.reason, len(told)) == (None, 1)
    assert 0 < revision.evaluation.more_late_share < 0.05
    assert revision.evaluation.gain.minutes_saved_a_journey > 0


def outcomes(caution, *gains_and_excesses):
    return [(caution.try_again(*each), round(caution.minutes)) for each in gains_and_excesses]


def test_caution_rises_by_what_a_plan_was_over_and_then_bisects_while_much_gain_is_lost():
    assert outcomes(Caution(20), (1.0, -0.001)) == [(False, 20)]
    found = outcomes(Caution(20), (1.2, 0.02), (1.0, 0.001), (0.1, -0.01), (0.8, 0.001), (0.7, -0.001))
    assert found[:4] == [(True, 120), (True, 144), (True, 102), (True, 121)]
    assert not found[4][0]
    assert not outcomes(Caution(20), (1.2, 0.001), (1.0, -0.001))[1][0]
    assert outcomes(Caution(60), (0.5, 0, True)) == [(True, 10)]


def test_slack_that_pays_only_with_the_assumed_delays_is_refused(monkeypatch):
    revision, told = revised_by(monkeypatch, 4, [-3], lateness=1.4, effort=4)
    assert (revision.reason, revision.shifts.any()) == (GUESSED_DELAYS, False)
    assert told[1] < told[0]


def test_a_feed_given_almost_wholly_by_frequencies_is_told_so_and_not_searched(monkeypatch):
    town = Town(A=(-3000, 0), hub=(0, 0), B=(3000, 0))
    town.trip("timed", "feeder", "A 08:00, hub 08:20").trip("often", "trunk", "hub 05:00, B 05:20")
    town.add("frequencies", trip_id="often", start_time="05:00:00", end_time="22:00:00", headway_secs=60)
    baseline, watcher, notes = town.baseline(), Watcher(), []
    monkeypatch.setattr(watcher, "say", notes.append)
    monkeypatch.delattr("pipeline.retiming.revision.plan_shifts")
    with watched_by(watcher):
        revision = find_revision(baseline.model, baseline.rulebook, SEARCH, InProcess())
    assert revision.reason.startswith("1,020 of 1,021 departures are given only as frequencies")
    assert notes == [f"There is no search: {revision.reason}."]
    assert not revision.shifts.any()
    assert revision.evaluation.before.score.journey_minutes > 20
