import itertools
from dataclasses import replace

import numpy as np
import pytest

from optimizer.paper.buses import curve_of, fewest, riders_over
from optimizer.paper.covering import BusPlan, any_plan, conflicts, cover, fewest_exactly
from optimizer.paper.instance import Instance, Line, Transfer, Visit
from optimizer.paper.model import constraints_of, measure, random_timetable
from optimizer.paper.searching import Search
from optimizer.search.strategy import Strategy
from tests.paper.test_capacity import every_timetable, with_room
from tests.paper.test_model import small_instance


def quick_search():
    return Search(Strategy(1_000_000, agents=1, exchanges=4))


def curve(instance, tolerance):
    start = random_timetable(instance, np.random.default_rng(0))
    return curve_of(instance, tolerance, start, quick_search(), effort=1)


def feeder_and_shuttle(room=None):
    """Three riders are ready at each of the minutes 0, 10 and 20, and the shuttle has one trip."""
    lines = (Line("feeder", 3, 10, 10), Line("shuttle", 1, 0, 0, room))
    return Instance(20, lines, (Transfer(Visit(0, "hub", 0), Visit(1, "hub", 0), 3, 0),))


def test_each_bus_added_to_the_shuttle_cuts_the_wait_until_every_feeder_has_one():
    plans, proved = curve(instance := feeder_and_shuttle(), 0)
    assert proved and [plan.added for plan in plans] == [(), (1,), (1, 1)]
    assert measure(instance, plans[1].x, plans[1].added).carried_minutes == 3 * 10
    assert sorted(plans[2].x[3:]) == [0, 10, 20]


@pytest.mark.parametrize(
    ("room", "minutes", "added"),
    [(None, 9, 2), (None, 10, 1), (None, 20, 0), (2, 0, 5), (2, 10, 4), (3, 20, 2)],
)
def test_the_fewest_buses_by_hand(room, minutes, added):
    # With room for two, each feeder needs two buses. If riders may wait for the next feeder, nine fit into five.
    plans, proved = curve(feeder_and_shuttle(room), 60 * minutes)
    assert proved and len(plans[-1].added) == added


def test_two_zones_conflict_when_one_needs_a_late_feeder_and_the_other_an_early_one():
    # In "north" the feeder must leave at 6 or later, and in "south" by 4. It may do as it likes in "centre".
    lines = (Line("feeder", 1, 0, 0), Line("onward", 1, 0, 0))
    zones = {"north": (0, 360), "centre": (0, 0), "south": (360, 0)}
    transfers = (Transfer(Visit(0, zone, a), Visit(1, zone, b), 1, 0) for zone, (a, b) in zones.items())
    instance = Instance(10, lines, tuple(transfers))
    assert any_plan(instance, 60) is None and conflicts(instance, 60) == [([0], ["north", "south"])]
    assert any_plan(instance, 120) and any_plan(replace(instance, horizon_minutes=12), 0)
    assert riders_over(instance, curve(instance, 0)[0][-1], 0) > 0


def test_lines_conflict_over_the_one_bus_that_is_late_enough_for_both():
    # Only the own bus, half a minute late, can meet either feeder's riders, and they need it at different minutes.
    lines, late = (Line("a", 1, 0, 0), Line("b", 1, 0, 0), Line("onward", 1, 0, 0)), Visit(2, "z", 300, (30,))
    instance = Instance(2, lines, (Transfer(Visit(0, "z", 210), late, 1, 0), Transfer(Visit(1, "z", 450), late, 1, 0)))
    assert any_plan(instance, 0) is None and conflicts(instance, 0) == [([0, 1], ["z"])]


@pytest.mark.parametrize("seed", range(6))
def test_a_cover_leaves_nobody_over_the_tolerance_when_riders_queue(seed):
    instance, random = with_room(small_instance(seed, horizon=20), 5, None, 3), np.random.default_rng(seed)
    plans = [cover(instance, random_timetable(instance, random), 240, random) for _ in range(10)]
    assert any(plans)
    assert all(riders_over(instance, plan, 240) == 0 for plan in [any_plan(instance, 240), *filter(None, plans)])


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "room"), [(0, None), (2, None), (4, None), (5, None), (0, 5), (4, 4)])
def test_the_search_and_the_exact_solver_need_as_few_buses_as_any_plan(seed, room):
    instance, tolerance = with_room(small_instance(seed, trips=(2, 1), horizon=7), room, None), 120
    first = any_plan(instance, tolerance)
    exact, proved = fewest_exactly(instance, tolerance, first, 10)
    found = fewest(instance, tolerance, first, quick_search())
    assert proved and len(found.added) == len(exact.added) > 0
    for plan in (exact, found):
        assert riders_over(instance, plan, tolerance) == 0 and constraints_of(instance).allow(plan.keeping(0).x)
    fewer = itertools.combinations_with_replacement(itertools.product(range(2), range(8)), len(exact.added) - 1)
    for buses, x in itertools.product(fewer, every_timetable(instance)):
        assert riders_over(instance, BusPlan(x).adding(list(buses)), tolerance) > 0


def test_no_number_suffices_only_where_no_timetable_has_a_cover():
    verdicts = set()
    for seed, tolerance in itertools.product(range(6), (0, 60)):
        instance, random = small_instance(seed, trips=(2, 1), horizon=5), np.random.default_rng(0)
        possible = any(cover(instance, x, tolerance, random) for x in every_timetable(instance))
        assert (any_plan(instance, tolerance) is not None) == possible
        verdicts.add(possible)
    assert verdicts == {True, False}
