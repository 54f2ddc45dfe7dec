import numpy as np
import pytest

from optimizer.exact.proof import Effort, solve_whole
from optimizer.paper.generator import TYPES, generate
from optimizer.paper.model import measure
from optimizer.paper.searching import Search
from optimizer.paper.tradeoff import Point, asking_for, point_of, trace_front, unbettered
from optimizer.search.strategy import Strategy
from pipeline.paper.solving import Case, Goal
from pipeline.paper.table5 import like_for_like
from pipeline.settings import SearchSettings
from tests.paper.test_capacity import every_timetable, one_by_one, with_room
from tests.paper.test_model import problem_of, small_instance


def figures(points):
    return [(point.riders, point.seconds) for point in points]


def proved_front(problem):
    """CP-SAT's least waiting for one rider more than it last found, until there are no more."""
    points = [Point(problem.start, 0, 0)]
    while True:
        exact = solve_whole(asking_for(problem, points[-1].riders + 1), Effort(seconds=60))
        assert exact.proved
        if (point := point_of(problem, exact.x)).riders <= points[-1].riders:
            return unbettered(points[1:])
        points.append(point)


def test_a_timetable_is_bettered_by_one_that_equals_it_in_the_other_objective():
    points = [Point(np.zeros(0), *each) for each in [(5, 60), (4, 60), (5, 90), (2, 0), (7, 200), (6, 300), (5, 60)]]
    assert figures(unbettered(points)) == [(2, 0), (5, 60), (7, 200)]


@pytest.mark.parametrize("rooms", [(None, None), (7, 4)], ids=str)
def test_the_exact_solver_gives_the_front_of_all_timetables(rooms):
    instance = with_room(small_instance(3, trips=(2, 2), horizon=8), *rooms)
    every = {one_by_one(instance, x) for x in every_timetable(instance)}
    front = sorted(a for a in every if a[0] and not any(b != a and b[0] >= a[0] and b[1] <= a[1] for b in every))
    assert len(front) > 1
    assert figures(proved_front(problem_of(instance))) == front


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "rooms"), [(1, [None] * 3), (3, [9, None, 6])])
def test_the_search_finds_the_front_that_the_exact_solver_proves(seed, rooms):
    problem = problem_of(with_room(small_instance(seed, trips=(2, 2, 2), horizon=10), *rooms))
    *_, front = trace_front(problem, Search(Strategy(100_000_000)), 0)
    assert figures(point for point in front if point.riders) == figures(proved_front(problem))


def test_like_for_like_waits_less_than_classical_with_as_many_riders_and_the_same_work():
    case = Case(generate(TYPES["A1"], 100), "made up", "A1", 0, SearchSettings(effort=0.02))
    classical, search = case.solve(Goal(classical=True)), case.search()
    new, old = (measure(case.instance, x) for x in (like_for_like(case, classical, search), classical))
    assert new.synchronized >= old.synchronized and new.synchronized_minutes < old.synchronized_minutes
    assert new.mean_wait_of_all_minutes <= old.mean_wait_of_all_minutes
    assert search.spent == pytest.approx(1, abs=0.1)
