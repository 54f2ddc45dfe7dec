"""The rounds of a search, and the states that agents go through them."""

from dataclasses import replace

import numpy as np
import pytest

from pipeline.evaluation.day_measure import Effect
from pipeline.network.plan import Plan
from pipeline.planning.effort import rounds_for
from pipeline.planning.perturbation import perturbed
from pipeline.planning.states import SearchState
from tests.optimizer.made_up import made_up_problem
from tests.planning.solving import bus_and_train


def rounds_with(effort=10, explores=True, **rules):
    baseline = bus_and_train(3).baseline({"rules": rules})
    return rounds_for(baseline.model.router, baseline.rulebook, effort, explores)


def test_a_wider_limit_begins_with_the_rounds_of_the_narrow_one():
    narrow, wide = rounds_with(), rounds_with(max_shift_minutes=12)
    assert wide[: len(narrow)] == narrow
    assert [each.limit_minutes for each in wide if each.widens] == [10, 12]


def test_agents_begin_and_end_together_and_a_search_from_published_times_makes_no_perturbation():
    first, *between, last = rounds_with()
    assert not first.apart and not last.apart
    assert any(each.apart for each in between)
    assert not any(each.apart for each in rounds_with(explores=False))


def state_at(minutes, *weights):
    return SearchState(Plan(np.array([minutes])), None, len(weights), tuple(np.array([each]) for each in weights))


def test_agents_keep_what_they_learned_when_they_part_and_imitate_the_best_when_they_join():
    states = state_at(3, 1.0, 11.0, 21.0).parted(batches=12)
    assert [(each.agents, *each.weights[0]) for each in states] == [(1, 1), (1, 11), (1, 21)]
    together = replace(states[1], plan=Plan(np.array([0]))).joined_by([states[0], states[2]])
    assert (together.agents, together.plan.shifts[0]) == (3, 0)
    assert np.ravel(together.weights) == pytest.approx([11, 4, 18])


@pytest.mark.parametrize(("trust", "gained", "then"), [(4, 1, 8), (8, 1, 10), (10, -1, 5), (4, -1, 3), (5, -0.1, 5)])
def test_the_trust_region_follows_what_the_measure_says(trust, gained, then):
    state = replace(state_at(0), effect=Effect(np.zeros(1), np.zeros(1), errors=np.array([0.2])), trust_minutes=trust)
    assert state.after_gaining(gained).trust_minutes == then


@pytest.mark.parametrize("seed", range(5))
def test_a_perturbed_timetable_keeps_the_bounds_and_the_rules(seed):
    constraints, random = made_up_problem(seed, count=80, budgets=False).constraints, np.random.default_rng(seed)
    plans = [perturbed(Plan(np.zeros(80, np.int32)), constraints, np.arange(80) // 5, random) for _ in range(10)]
    assert all(constraints.allow(plan.shifts) for plan in plans)
    assert not all(plan.keeps_times for plan in plans)
