from dataclasses import replace

import pytest

from optimizer.exact import formulation
from optimizer.exact.proof import Effort, solve_whole
from optimizer.exact.solver import improve_by_parts, solve_exactly
from optimizer.presolve.reduction import reduce
from tests.optimizer.made_up import least_cost, made_up_problem, slow_cost

AMPLE = Effort(seconds=60)


@pytest.mark.parametrize("joint", [True, False], ids=["a literal for each pair of values", "thresholds"])
@pytest.mark.parametrize("seed", range(8))
def test_the_whole_model_proves_the_optimum_that_brute_force_finds(seed, joint, monkeypatch):
    monkeypatch.setattr(formulation, "MOST_JOINT_LITERALS", 10**6 if joint else -1)
    problem = made_up_problem(seed, count=7, reach=2, connections=seed % 4 > 0)
    if seed % 4 == 1:  # So large a reward puts the objectives in lexicographic order.
        links = replace(problem.objective.synchronizations, reward_seconds=10**15)
        problem = replace(problem, objective=replace(problem.objective, synchronizations=links))
    result = solve_whole(problem, AMPLE)
    assert problem.constraints.allow(result.x)
    assert result.bound == result.cost == slow_cost(problem.objective, result.x) == least_cost(problem)


def test_two_threads_prove_the_same_optimum():
    problem = made_up_problem(3, count=7, reach=2)
    result = solve_exactly(problem, replace(AMPLE, threads=2))
    assert result.proved and result.cost == slow_cost(problem.objective, result.x) == least_cost(problem)


@pytest.mark.parametrize("reward_seconds", [600, 10**12])
def test_with_no_time_the_start_is_kept_and_the_bound_still_holds(reward_seconds):
    problem = made_up_problem(2, count=7, reach=2)
    links = replace(problem.objective.synchronizations, reward_seconds=reward_seconds)
    problem = replace(problem, objective=replace(problem.objective, synchronizations=links))
    result = solve_exactly(problem, Effort(seconds=0))
    assert not result.proved
    assert result.bound <= least_cost(problem) < result.cost == problem.objective.cost(problem.start)


def test_solving_parts_side_by_side_gains_and_keeps_the_rules():
    problem = reduce(made_up_problem(0, count=14)).problem
    x = improve_by_parts(problem, replace(AMPLE, threads=2))
    assert problem.constraints.allow(x)
    assert problem.objective.cost(x) < problem.objective.cost(problem.start)
