"""Harm is refused. Plans are handed in, so that each test decides what is evaluated."""

import numpy as np

from optimizer.search.workers import InProcess
from pipeline.retiming.plan import Plan
from pipeline.retiming.revision import MORE_LATE, NO_GAIN, find_revision
from pipeline.stages import Watcher, watched_by
from tests.retiming.solving import bus_and_train
from tests.town import SEARCH, Town


def revised_by(monkeypatch, gap, bus_shifts, **search):
    """Each search in turn moves the buses by the next of these minutes. Also returns the surprise of each."""
    baseline, told = bus_and_train(gap).baseline({"demand": {"lateness_minutes": 0.7}}), []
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


def test_a_plan_that_does_no_harm_is_kept_and_less_caution_is_tried_if_it_gains_little(monkeypatch):
    revision, told = revised_by(monkeypatch, 9, [5, 1], accept_late_percent=0.03)
    assert (revision.reason, revision.shifts.max()) == (None, 1)
    assert told[0] < told[2] < told[1]
