"""Three routes pass through a hub in the same minute, from three sides."""

import pytest

from pipeline.decisions.shape_flaws import shape_flaws
from pipeline.rules.constraints import as_constraints
from tests.rules.ruled import Ruled
from tests.town import Town


def town(times=4, origins="ABC", bay_metres=30):
    made = Town(A=(-3000, 0), B=(0, 3000), C=(0, -3000), hub=(0, 0), bay=(bay_metres, 0), end=(3000, 0))
    for route, (origin, stop) in enumerate(zip(origins, ("hub", "hub", "bay"), strict=False)):
        made.line(str(route), f"{origin} 08:0{route}, {stop} 08:20, end 08:40", 60, times)
    return made


def may_part(made, **rules):
    ruled = Ruled(made, **{"keep_meets": True, **rules})
    return as_constraints(ruled.network, ruled.book.keeping_shape()).allow(ruled.shifts({"2-1": -1}))


def test_a_meet_moves_as_one_or_not_at_all():
    ruled = Ruled(town(), keep_meets=True)
    together = ruled.shifts({"0-1": 2, "1-1": 2, "2-1": 2})
    assert as_constraints(ruled.network, ruled.book.keeping_shape()).allow(together)
    assert not may_part(town())


@pytest.mark.parametrize(
    ("made", "rules"),
    [
        (town(), {"keep_meets": False}),
        (town(), {"free_form": True}),
        (town(times=3), {}),
        (town(origins="AAA"), {}),
        (town(bay_metres=200), {}),
    ],
    ids=["switched off", "free form", "three times a day", "side by side", "another place"],
)
def test_what_is_no_meet_may_part(made, rules):
    assert may_part(made, **rules)


def test_a_scheduler_who_parts_a_meet_or_moves_a_trip_too_little_is_warned():
    ruled = Ruled(town(), keep_meets=True, least_shift_minutes=2)
    flaws = shape_flaws(ruled.network, ruled.book, 60 * ruled.shifts({"2-0": -1}))
    assert {flaw.kind for flaw in flaws} >= {"shape_meet", "shape_least_shift"}


def test_two_routes_that_leave_together_are_no_meet_for_the_odd_third_that_joins_them():
    made = town(origins="AB")
    for hour in range(4):
        made.trip(f"{2 + hour}-1", str(2 + hour), "C 08:02, bay 08:20, end 08:40", later=60 * hour)
    assert as_constraints((ruled := Ruled(made)).network, ruled.book.keeping_shape()).allow(ruled.shifts({"0-1": -1}))
