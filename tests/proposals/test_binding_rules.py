from optimizer.search.workers import InProcess
from pipeline.planning.revision import find_revision
from pipeline.proposals.explanation import binding_rules
from tests.town import SEARCH, feeder_and_trunk


def shares_held_back(town, rules):
    baseline = town.baseline({"rules": rules})
    search = SEARCH.model_copy(update={"accept_late_percent": 100})
    revision = find_revision(baseline.model, baseline.rulebook, search, InProcess())
    found = binding_rules(baseline.model, baseline.rulebook, revision, search)
    return {each.rule: each.share for each in found}


def test_the_greatest_shift_holds_back_buses_that_it_leaves_with_no_time_to_spare():
    shares = shares_held_back(feeder_and_trunk(gap=-2), {"max_shift_minutes": 3})
    assert next(iter(shares)) == "shift"
    assert shares.pop("shift") > 0.2
    assert max(shares.values()) < 0.02


def test_a_cap_on_moved_trips_holds_back_the_other_buses():
    shares = shares_held_back(feeder_and_trunk(gap=-2), {"max_moved": 2, "max_shift_minutes": 8})
    assert next(iter(shares)) == "moved trips"
    assert shares["moved trips"] > 1


def test_the_trips_of_some_hours_stand_for_all_of_a_large_feed(monkeypatch):
    town, rules = feeder_and_trunk(gap=-2), {"max_shift_minutes": 3, "free_form": True}
    whole = shares_held_back(town, rules)["shift"]
    monkeypatch.setattr("pipeline.proposals.explanation.MOST_TRIPS", 4)
    assert 0.5 * whole < shares_held_back(town, rules)["shift"] < 1.5 * whole
