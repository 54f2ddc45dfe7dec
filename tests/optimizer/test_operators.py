import itertools
from functools import cache

import numpy as np
import pytest

from optimizer.kernels.model import lay_out
from optimizer.kernels.moves import FORBIDDEN, apply, load
from optimizer.kernels.state import blank_state
from optimizer.presolve.reduction import reduce
from optimizer.search.cycle import Cycle
from optimizer.search.operators import DIVERSIFIERS, INTENSIFIERS, STRETCHES
from tests.optimizer.made_up import made_up_problem, slow_cost


@cache
def reduced(seed, budgets=True):
    return reduce(made_up_problem(seed, budgets=budgets)).problem


def opened(problem, seed, price=0.0):
    landscape = lay_out(problem)
    state = blank_state(landscape.model, np.full(len(problem.constraints.budgets.limits), price), seed)
    load(landscape.model, state, problem.start)
    return landscape, state


def cycle_in(landscape, state, mate, random):
    region = np.sort(random.choice(landscape.free, random.integers(1, len(landscape.free) + 1), replace=False))
    return Cycle(landscape, state, region, mate, random)


@pytest.mark.parametrize("seed", range(10))
def test_a_move_is_made_just_when_it_keeps_the_rules_and_costs_what_a_full_evaluation_says(seed):
    problem, random = reduced(seed), np.random.default_rng(seed)
    landscape, state = opened(problem, seed)
    outcomes = set()
    for _ in range(150):
        variables = random.choice(len(state.x), random.integers(1, 4), replace=False).astype(np.int32)
        before, wanted = state.x.copy(), state.x.copy()
        wanted[variables] += random.integers(-1, 2, len(variables), dtype=np.int32)
        made = apply(landscape.model, state, variables, wanted[variables], FORBIDDEN)
        outcomes.add(made)
        assert made == problem.constraints.allow(wanted)
        assert np.array_equal(state.x, wanted if made else before)
        assert state.counters[0]["cost"] == problem.objective.cost(state.x) - problem.objective.cost(problem.start)
    assert outcomes == {True, False}


@pytest.mark.parametrize("operator", [*INTENSIFIERS, *DIVERSIFIERS, STRETCHES], ids=lambda operator: operator.name)
def test_every_operator_keeps_the_rules_and_budgets_and_the_running_cost(operator):
    changes = 0
    for seed in range(30):
        problem, random = reduced(seed, seed % 3 > 0), np.random.default_rng(seed)
        price = 300.0 * (seed % 3 == 2)
        landscape, state = opened(problem, seed, price)
        for _ in range(3):
            mate = random.integers(problem.constraints.lower, problem.constraints.upper + 1, dtype=np.int32)
            before, cost = state.x.copy(), state.counters[0]["cost"]
            operator.apply(cycle_in(landscape, state, mate, random))
            changes += not np.array_equal(before, state.x)
            assert problem.constraints.allow(state.x)
            assert np.array_equal(state.trial, state.x)
            assert np.array_equal(state.used, problem.constraints.budgets.used(state.x))
            assert np.array_equal(state.counts, problem.constraints.caps.counts(state.x))
            assert operator not in INTENSIFIERS or state.counters[0]["cost"] <= cost
            gain = slow_cost(problem.objective, problem.start) - slow_cost(problem.objective, state.x)
            assert price or state.counters[0]["cost"] == -gain
    assert changes >= 10


@pytest.mark.parametrize("seed", range(5))
def test_descent_over_one_departure_ends_where_no_single_change_gains(seed):
    problem = reduced(seed, False)
    landscape, state = opened(problem, seed)
    INTENSIFIERS[0].apply(Cycle(landscape, state, np.sort(landscape.free), problem.start, np.random.default_rng(0)))
    for variable, step in itertools.product(landscape.free, range(-6, 7)):
        other = state.x.copy()
        other[variable] += step
        assert not problem.constraints.allow(other) or problem.objective.cost(other) >= problem.objective.cost(state.x)
