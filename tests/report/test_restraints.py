from optimizer.search.workers import InProcess
from pipeline.planning.plan import plan_shifts
from pipeline.report.restraints import measure_restraints
from tests.town import feeder_and_trunk


def restraints(town, rules):
    study = town.study({"rules": rules})
    plan = plan_shifts(study, InProcess(), lambda share: None)
    return {each.rule: each.share for each in measure_restraints(study, plan.survey, plan.shifts)}


def test_the_greatest_shift_holds_back_buses_that_it_leaves_with_no_time_to_spare():
    shares = restraints(feeder_and_trunk(gap=-2), {"max_shift_minutes": 3})
    assert next(iter(shares)) == "shift"
    assert shares.pop("shift") > 0.2
    assert max(shares.values()) < 0.02


def test_a_cap_on_moved_trips_holds_back_the_other_buses():
    shares = restraints(feeder_and_trunk(gap=-2), {"max_moved": 2, "max_shift_minutes": 8})
    assert next(iter(shares)) == "moved trips"
    assert shares["moved trips"] > 1
