"""The examples of the paper's section 5.1.1, run through the operators that real feeds use."""

from types import SimpleNamespace

import numpy as np
import pytest

from optimizer.kernels.rebuilding import rebuild
from optimizer.objectives.synchronization import paper_objective
from optimizer.paper.instance import Instance, Line
from optimizer.paper.model import connections_of, constraints_of, random_timetable
from optimizer.problem import Problem
from optimizer.search.cycle import Cycle
from optimizer.search.operators import DIVERSIFIERS
from tests.optimizer.test_operators import opened

TABLE_1 = Instance(30, (Line("1", 4, 8, 13), Line("2", 4, 8, 10), Line("3", 3, 5, 8)), ())
PARENT_1 = [0, 8, 17, 26, 2, 10, 20, 28, 2, 7, 12]
PARENT_2 = [2, 13, 21, 30, 0, 8, 16, 26, 5, 10, 15]


def started(x, seed=0):
    constraints = constraints_of(TABLE_1)
    objective = paper_objective(connections_of(TABLE_1), constraints)
    return opened(Problem(constraints, objective, np.array(x, np.int32)), seed)


def outcome(name, x, mate, random, seed=0):
    landscape, state = started(x, seed)
    operator = next(each for each in DIVERSIFIERS if each.name == name)
    operator.apply(Cycle(landscape, state, np.sort(landscape.free), np.array(mate, np.int32), random))
    return state.x.tolist()


def picking(*buses):
    """Stands in for the random choice of one bus in each line, counted from 1 as the paper does."""
    picks = iter(buses)
    return SimpleNamespace(integers=lambda _: next(picks) - 1)


@pytest.mark.parametrize(
    ("chosen", "interval"), [([], (0, 6)), ([2], (10, 14)), ([2, 13], (21, 22)), ([2, 13, 21], (29, 30))]
)
def test_generation_offers_each_bus_the_papers_interval(chosen, interval):
    ends = []
    for extreme in (-99, 99):
        landscape, state = started(PARENT_1)
        wanted = np.array(chosen + [extreme] * (4 - len(chosen)), np.int32)
        rebuild(landscape.model, state, np.arange(4, dtype=np.int32), wanted)
        ends.append(state.x[len(chosen)])
    assert tuple(ends) == interval


def test_generation_can_draw_the_papers_first_line():
    drawn = {tuple(outcome("greedy generation", PARENT_1, PARENT_1, None, seed)[:4]) for seed in range(500)}
    assert (2, 13, 21, 30) in drawn


def test_no_planning_keeps_the_constraints_and_starts_each_line_within_a_headway():
    timetables = np.array([random_timetable(TABLE_1, np.random.default_rng(seed)) for seed in range(200)])
    assert all(constraints_of(TABLE_1).allow(x) for x in timetables)
    assert timetables[:, [0, 4, 8]].max(axis=0).tolist() == [6, 6, 8]


def test_crossover_gives_the_papers_first_child():
    assert outcome("crossover", PARENT_1, PARENT_2, picking(4, 3, 1)) == [0, 8, 17, 30, 2, 10, 18, 26, 5, 10, 15]


def test_crossover_gives_the_second_child_with_29_where_the_papers_26_breaks_a_headway():
    assert outcome("crossover", PARENT_2, PARENT_1, picking(4, 3, 1)) == [2, 13, 21, 29, 0, 8, 18, 28, 2, 7, 12]


def test_mutation_draws_between_the_neighbours_or_up_to_the_horizon():
    drawn = np.array([outcome("mutation", PARENT_1, PARENT_1, picking(2, 4, 1), seed) for seed in range(60)])
    expected = [{value} for value in PARENT_1]
    expected[1], expected[7], expected[8] = {8, 9}, {28, 29, 30}, {0, 1, 2}
    assert [set(column) for column in drawn.T.tolist()] == expected
