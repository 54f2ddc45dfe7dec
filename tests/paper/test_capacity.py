import itertools
from dataclasses import replace

import numpy as np
import pytest

from optimizer.exact.proof import Effort, solve_whole
from optimizer.kernels.moves import FORBIDDEN, apply
from optimizer.objectives.synchronization import paper_objective
from optimizer.paper.instance import Instance, Line, Transfer, Visit
from optimizer.paper.model import connections_of, measure, random_timetable
from optimizer.search.coalition import solve
from optimizer.search.strategy import Strategy
from tests.optimizer.test_operators import opened
from tests.paper.test_model import both_objectives, line_timetables, problem_of, small_instance


def with_room(instance, *rooms):
    lines = (replace(line, room=room) for line, room in zip(instance.lines, rooms, strict=True))
    return replace(instance, lines=tuple(lines))


def test_riders_who_do_not_fit_wait_for_the_next_bus_in_the_order_they_came():
    lines = (Line("a", 2, 1, 30), Line("b", 1, 0, 0), Line("onward", 3, 1, 30, room=4))
    transfers = tuple(Transfer(Visit(line, "z", 0), Visit(2, "z", 0), riders, 0) for line, riders in ((0, 5), (1, 3)))
    # Of 5 riders at minute 0, 4 leave at 2. The fifth leaves at 12 with the 3 of minute 1, too late for (4.8).
    # Of 5 at minute 10, 4 leave at 20, and one has no bus left.
    figures = measure(Instance(30, lines, transfers), np.array([0, 10, 1, 2, 12, 20]))
    assert (figures.riders, figures.carried, figures.synchronized) == (13, 12, 11)
    assert figures.synchronized_minutes == 4 * 2 + 3 * 11 + 4 * 10
    assert figures.carried_minutes == figures.synchronized_minutes + 12


def test_room_for_everybody_changes_nothing():
    for seed in range(6):
        instance = small_instance(seed)
        x = random_timetable(instance, np.random.default_rng(seed))
        assert connections_of(with_room(instance, 99, None, 99)).totals(x) == both_objectives(instance, x)


@pytest.mark.parametrize(
    ("rooms", "worth", "enough"),
    list(itertools.product([(None, None, None), (6, None, 9), (0, 3, 4)], [150, None], [None, 25])),
    ids=str,
)
def test_the_kernels_price_every_move_as_the_objective_does(rooms, worth, enough):
    instance, random = with_room(small_instance(1), *rooms), np.random.default_rng(0)
    problem = problem_of(
        instance, lambda links, rules: paper_objective(replace(links, enough_riders=enough), rules, worth)
    )
    landscape, state = opened(problem, 0)
    for turn in range(30):
        buses = instance.departures()[turn % 3]
        apply(landscape.model, state, buses, random_timetable(instance, random)[buses], FORBIDDEN * (turn % 2))
        assert state.counters[0]["cost"] == problem.objective.cost(state.x) - problem.objective.cost(problem.start)


def every_timetable(instance):
    return map(np.concatenate, itertools.product(*(line_timetables(instance, line) for line in instance.lines)))


def one_by_one(instance, x):
    """Each bus in turn takes single riders from the head of its queue. Returns synchronized riders and their wait."""
    buses, waits = instance.departures(), []
    for visit in {transfer.onward for transfer in instance.transfers}:
        queue = []
        for transfer in (each for each in instance.transfers if each.onward == visit):
            starts = 60 * x[buses[transfer.feeder.line]]
            ready = starts + instance.offsets(transfer.feeder) + transfer.walk_seconds
            queue += transfer.riders * list(zip(ready, [*np.diff(starts), np.inf], strict=True))
        queue.sort(key=lambda rider: rider[0])
        for leaves in 60 * x[buses[visit.line]] + instance.offsets(visit):
            aboard = [rider for rider in queue if rider[0] <= leaves][: instance.lines[visit.line].room]
            waits += [leaves - ready for ready, headway in aboard if leaves - ready <= headway]
            del queue[: len(aboard)]
    return len(waits), sum(waits)


@pytest.mark.parametrize("seed", range(4))
def test_both_objectives_count_riders_as_if_they_boarded_one_by_one(seed):
    instance, random = with_room(small_instance(seed), 5, None, 8), np.random.default_rng(seed)
    for x in (random_timetable(instance, random) for _ in range(15)):
        figures = measure(instance, x)
        assert (figures.synchronized, 60 * figures.synchronized_minutes) == pytest.approx(one_by_one(instance, x))


@pytest.mark.parametrize(("seed", "worth"), [(0, None), (1, None), (2, 200)])
def test_the_search_and_the_exact_solver_find_the_best_of_all_timetables(seed, worth):
    instance = with_room(small_instance(seed, trips=(2, 2, 1), horizon=6), 5, 3, 7)
    problem = problem_of(instance, lambda links, rules: paper_objective(links, rules, worth))
    exact, best = solve_whole(problem, Effort(seconds=60)), min(map(problem.objective.cost, every_timetable(instance)))
    assert exact.bound == exact.cost == best == solve(problem, Strategy(2_000_000, agents=2)).cost
