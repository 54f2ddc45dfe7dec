import numpy as np
import pytest

from optimizer.presolve.reduction import reduce, tied_variables, tightened
from optimizer.presolve.simplification import simplified
from optimizer.problem import CONNECTION, OPTION, RULE, Constraints, Synchronizations, records
from tests.optimizer.made_up import every_timetable, made_up_problem, slow_cost


@pytest.mark.parametrize("seed", range(10))
def test_the_cost_equals_a_plain_sum_of_its_terms(seed):
    problem = made_up_problem(seed)
    x = np.random.default_rng(seed).integers(problem.constraints.lower, problem.constraints.upper + 1)
    assert problem.objective.cost(x) == slow_cost(problem.objective, x)


@pytest.mark.parametrize("seed", range(25))
def test_a_reduced_problem_has_the_same_timetables_at_the_same_costs(seed):
    problem = made_up_problem(seed, count=6, reach=2)
    reduction = reduce(problem)
    small = reduction.problem
    original = {tuple(x): slow_cost(problem.objective, x) for x in every_timetable(problem.constraints)}
    reduced = {
        tuple(x[reduction.variable_of]): slow_cost(small.objective, x) for x in every_timetable(small.constraints)
    }
    assert reduced == original


def test_trips_on_a_cycle_of_not_earlier_than_become_one():
    rules = records(RULE, first=[0, 1, 2, 2], second=[1, 2, 0, 3], least=0, most=9)
    labels = tied_variables(Constraints(np.full(4, -5), np.full(4, 5), rules, np.zeros(4), []))
    assert labels[0] == labels[1] == labels[2] != labels[3]


def test_bounds_tighten_along_a_chain_of_rules():
    rules = records(RULE, first=[0, 1], second=[1, 2], least=8, most=13)
    lower, upper = tightened(np.zeros(3), np.full(3, 20), rules)
    assert (lower.tolist(), upper.tolist()) == ([0, 8, 16], [4, 12, 20])


def test_connections_that_are_alike_merge_and_those_that_cannot_change_fold_away():
    constraints = Constraints(np.array([-1, -1, 0, 0]), np.array([1, 1, 0, 0]), np.zeros(0, RULE), np.zeros(4), [])
    options = records(OPTION, variable=[1, 1, 3], seconds=[100, 400, 90])
    connections = records(
        CONNECTION,
        feeder=[0, 0, 2, 0],
        ready_seconds=[60, 360, 0, 900],
        next_feeder=-1,
        first_option=[0, 1, 2, 0],
        last_option=[1, 2, 3, 1],
        riders=[2, 3, 7, 1],
    )
    links, constant = simplified(Synchronizations(connections, options, 600), constraints)
    assert links.connections["riders"].tolist() == [5]
    assert constant == 7 * (90 - 600)
