import multiprocessing
from dataclasses import replace

import numpy as np
import pytest

from optimizer.search.coalition import Coalition, run, solve
from optimizer.search.strategy import Strategy
from optimizer.search.workers import TaskQueue, WorkerDiedError, local_workers
from tests.optimizer.made_up import least_cost, made_up_problem, slow_cost

QUICK = Strategy(work=2_000_000, agents=2, exchanges=4)


@pytest.mark.parametrize("seed", [*range(4), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 12))])
def test_the_search_finds_the_optimum_that_brute_force_finds(seed):
    problem = made_up_problem(seed, count=8, reach=2)
    least = least_cost(problem)
    for search_seed in range(3):
        result = solve(problem, replace(QUICK, work=16_000_000, seed=search_seed))
        assert problem.constraints.allow(result.x)
        assert result.cost == slow_cost(problem.objective, result.x) == least


@pytest.mark.parametrize(
    "changes", [{}, {"agents": 1}, {"talk": False}, {"asynchronous": True}, {"paper_operators_only": True}], ids=str
)
def test_the_result_keeps_the_rules_and_is_never_worse_than_the_start(changes):
    for seed in range(4):
        problem = made_up_problem(seed, count=80)
        first = solve(problem, replace(QUICK, **changes))
        again = solve(replace(problem, start=first.x), replace(QUICK, work=100, seed=1, **changes))
        assert problem.constraints.allow(first.x) and problem.constraints.allow(again.x)
        assert slow_cost(problem.objective, again.x) == again.cost <= first.cost < problem.objective.cost(problem.start)


def test_a_problem_in_which_nothing_can_move_keeps_its_start():
    problem = made_up_problem(0)
    held = replace(problem, constraints=replace(problem.constraints, lower=problem.start, upper=problem.start))
    result = solve(held, QUICK)
    assert not result.x.any()
    assert result.cost == slow_cost(problem.objective, problem.start)


def test_the_time_limit_ends_a_search_that_would_take_years():
    problem = made_up_problem(0)
    result = solve(problem, Strategy(work=10**17, time_limit_seconds=0.2))
    assert result.timed_out
    assert problem.constraints.allow(result.x)
    assert result.cost <= problem.objective.cost(problem.start)
    assert not solve(problem, replace(QUICK, time_limit_seconds=3600)).timed_out


@pytest.mark.parametrize("asynchronous", [False, True])
def test_progress_rises_to_one_and_the_best_cost_never_rises(asynchronous):
    shares = []
    result = solve(made_up_problem(1, count=80), replace(QUICK, asynchronous=asynchronous), progress=shares.append)
    costs = [cost for _, cost in result.history]
    assert shares == sorted(shares) and shares[-1] == 1
    assert costs == sorted(costs, reverse=True) and costs[-1] == result.cost
    assert all(record.successes <= record.uses for record in result.operators)


@pytest.mark.slow
def test_one_seed_gives_one_result_with_one_process_or_two():
    problem, strategy = made_up_problem(2, count=400), replace(QUICK, agents=3)
    alone = solve(problem, strategy)
    with local_workers(2) as workers:
        together = solve(problem, strategy, workers)
        other_seed = solve(problem, replace(strategy, seed=1), workers)
        unordered = solve(problem, replace(strategy, asynchronous=True), workers)
    assert np.array_equal(alone.x, together.x)
    assert (alone.work, alone.operators) == (together.work, together.operators)
    assert not np.array_equal(alone.x, other_seed.x)
    assert problem.constraints.allow(unordered.x) and unordered.cost == problem.objective.cost(unordered.x)


@pytest.mark.slow
def test_a_killed_process_is_an_error_and_the_pool_is_cleared_away():
    others = set(multiprocessing.active_children())

    def kill_the_worker(_):
        for victim in set(multiprocessing.active_children()) - others:
            victim.kill()
            victim.join()

    with pytest.raises(WorkerDiedError), local_workers(2) as workers:
        solve(made_up_problem(0), QUICK, workers, kill_the_worker)
    assert set(multiprocessing.active_children()) == others


@pytest.mark.parametrize(("in_turn", "heard"), [(True, [0, 1, 2]), (False, [2, 0, 1])])
def test_agents_are_heard_in_turn_unless_the_exchange_is_asynchronous(in_turn, heard):
    ends = iter([2, 0, 1])
    queue = TaskQueue(lambda key, task: None, lambda: (key := next(ends), f"report {key}"))
    for key in range(3):
        queue.submit(key, None)
    assert [queue.next_done(in_turn) for _ in range(3)] == [(key, f"report {key}") for key in heard]
    assert not queue.busy()


def test_coalitions_that_share_the_workers_find_what_each_finds_alone():
    problems = [made_up_problem(seed, count=40) for seed in range(2)]
    together = run([Coalition(problem, QUICK) for problem in problems])
    assert [each.x.tolist() for each in together] == [solve(problem, QUICK).x.tolist() for problem in problems]


def test_agents_go_on_from_the_weights_that_they_bring():
    first = solve(made_up_problem(0, count=40), QUICK)
    (second,) = run([Coalition(made_up_problem(1, count=40), replace(QUICK, mimetism_rate=0), first.weights)])
    for old, new in zip(first.weights, second.weights, strict=True):
        assert (new >= old).all()
    assert np.sum(second.weights) > np.sum(first.weights)
