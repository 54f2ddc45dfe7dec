import itertools
from dataclasses import replace

import numpy as np
import pytest

from optimizer.exact.proof import Effort, solve_whole
from optimizer.kernels.retiming import retime
from optimizer.kernels.tightening import tighten
from optimizer.kernels.trellis import blank_trellis
from optimizer.objectives.synchronization import classical_objective, paper_objective
from optimizer.paper.generator import TYPES, generate
from optimizer.paper.instance import InfeasibleError, Instance, Line, Transfer, Visit, check
from optimizer.paper.model import connections_of, constraints_of, measure, random_timetable
from optimizer.problem import Problem
from optimizer.search.coalition import solve
from optimizer.search.strategy import Strategy
from tests.optimizer.test_operators import opened


def small_instance(seed, trips=(3, 2, 3), horizon=14):
    """Made up, with deviations and with times that are not whole minutes."""
    random = np.random.default_rng(seed)
    lines = tuple(Line(str(index), count, 3, 6) for index, count in enumerate(trips))
    visits = [
        Visit(index, "zone", 30 * int(random.integers(12)), tuple((30 * random.integers(-2, 3, count)).tolist()))
        for index, count in enumerate(trips)
    ]
    pairs = itertools.permutations(visits, 2)
    transfers = (Transfer(*pair, int(random.integers(1, 9)), 60 * int(random.integers(3))) for pair in pairs)
    return Instance(horizon, lines, tuple(transfers))


def problem_of(instance, objective=paper_objective):
    constraints = constraints_of(instance)
    start = random_timetable(instance, np.random.default_rng(0))
    return Problem(constraints, objective(connections_of(instance), constraints), start)


def line_timetables(instance, line):
    """(4.2) to (4.4) and (4.10), to the letter."""
    return [
        x
        for x in itertools.combinations(range(instance.horizon_minutes + 1), line.trips)
        if all(line.min_headway_minutes <= b - a <= line.max_headway_minutes for a, b in itertools.pairwise(x))
    ]


def deltas(instance, x):
    """(4.1): for each transfer and bus p, its riders, its waits for every bus q, and the headway after it."""
    buses = instance.departures()
    for transfer in instance.transfers:
        feeder, onward = transfer.feeder, transfer.onward
        own, other = x[buses[feeder.line]].tolist(), x[buses[onward.line]].tolist()
        arrivals = [60 * start + onward.travel_seconds + onward.deviation_seconds[q] for q, start in enumerate(other)]
        for p, start in enumerate(own):
            ready = 60 * start + feeder.travel_seconds + feeder.deviation_seconds[p] + transfer.walk_seconds
            headway = 60 * (own[p + 1] - start) if p + 1 < len(own) else None
            yield transfer.riders, [arrival - ready for arrival in arrivals], headway


def both_objectives(instance, x):
    """The best Y that (4.5) to (4.9) allow, to the letter: synchronized riders, and their seconds of waiting."""
    riders_total = seconds_total = 0
    for riders, waits, headway in deltas(instance, x):
        allowed = [
            wait
            for q, wait in enumerate(waits)
            if wait >= 0 and (q == 0 or waits[q - 1] <= 0) and (headway is None or wait <= headway)
        ]
        riders_total += riders * bool(allowed)
        seconds_total += riders * min(allowed, default=0)
    return riders_total, seconds_total


@pytest.mark.parametrize("seed", range(8))
def test_the_figures_and_both_objectives_follow_the_papers_formulas(seed):
    instance = small_instance(seed)
    paper, classical = problem_of(instance).objective, problem_of(instance, classical_objective).objective
    for draw in range(20):
        x = random_timetable(instance, np.random.default_rng(draw))
        (riders, seconds), figures = both_objectives(instance, x), measure(instance, x)
        assert (figures.synchronized, 60 * figures.synchronized_minutes) == pytest.approx((riders, seconds))
        assert paper.cost(x) == seconds - riders * paper.synchronizations.reward_seconds
        assert seconds < paper.synchronizations.reward_seconds
        assert classical.cost(x) == -sum(
            n * (0 <= wait <= 300) for n, waits, _ in deltas(instance, x) for wait in waits
        )


def test_a_long_wait_leaves_the_papers_figure_but_not_that_of_all_riders():
    lines = (Line("feeder", 3, 5, 30), Line("onward", 1, 0, 0))
    instance = Instance(60, lines, (Transfer(Visit(0, "z", 600), Visit(1, "z", 300), 2.5, 120),))
    figures = measure(instance, np.array([0, 10, 40, 20]))  # Ready at 12, 22 and 52, for a bus at 25.
    assert (figures.riders, figures.carried, figures.synchronized) == (7.5, 5, 2.5)
    assert (figures.mean_wait_minutes, figures.mean_wait_of_all_minutes) == (3, 8)


@pytest.mark.parametrize("seed", range(3))
def test_the_search_finds_the_most_synchronized_riders_and_then_the_least_waiting(seed):
    instance = small_instance(seed, trips=(3, 2), horizon=12)
    every = itertools.product(*(line_timetables(instance, line) for line in instance.lines))
    best = max((riders, -wait) for riders, wait in (both_objectives(instance, np.concatenate(x)) for x in every))
    riders, seconds = both_objectives(instance, solve(problem_of(instance), Strategy(2_000_000, agents=2)).x)
    assert (riders, -seconds) == best


@pytest.mark.parametrize(
    "objective",
    [paper_objective, classical_objective, lambda *parts: paper_objective(*parts, worth_seconds=150)],
    ids=["in order", "classical", "weighted"],
)
def test_retiming_gives_a_line_its_best_departures_with_the_others_held(objective):
    for seed in range(12):
        instance = small_instance(seed, trips=(3, 4, 3), horizon=16)
        problem = problem_of(instance, objective)
        landscape, state = opened(problem, seed)
        retime(
            landscape.model,
            state,
            blank_trellis(10, 3),
            landscape.lines.members,
            np.array([[0, 3]], np.int32),
            0,
            1.0,
            1.0,
        )
        choices = (np.append(x, problem.start[3:]) for x in line_timetables(instance, instance.lines[0]))
        assert problem.objective.cost(state.x) == min(map(problem.objective.cost, choices))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (Line("7", 4, 11, 13), 'line "7": 4 trips at least 11 minutes apart need a horizon of 33 minutes, not 30'),
        (Line("7", 2, 9, 8), 'line "7": its greatest headway, 8 minutes, is under its least, 9'),
    ],
)
def test_an_instance_without_a_timetable_is_refused_with_the_cause(line, message):
    check(Instance(30, (Line("just fits", 4, 10, 10),), ()))
    with pytest.raises(InfeasibleError, match=message):
        check(Instance(30, (line,), ()))


def test_deviations_that_could_reorder_a_lines_buses_are_refused():
    instance = small_instance(0)
    transfer = replace(instance.transfers[0], onward=Visit(1, "zone", 0, (181, 0)))
    with pytest.raises(InfeasibleError, match="bus 2 could overtake bus 1"):
        check(replace(instance, transfers=(transfer,)))


@pytest.mark.parametrize("name", TYPES)
def test_generated_instances_follow_table_4(name):
    kind, instance = TYPES[name], generate(TYPES[name], 3)
    check(instance)
    visits = {transfer.feeder for transfer in instance.transfers}
    assert {visit.line for visit in visits} == set(range(kind.lines))
    assert len({visit.zone for visit in visits}) == kind.zones
    assert all(20 * 60 <= visit.travel_seconds <= 60 * 60 for visit in visits)
    assert all(180 <= each.walk_seconds <= 300 and 1 <= each.riders <= 10 for each in instance.transfers)
    for line in instance.lines:
        allowed = [gap for gap in range(121) if abs(gap - 120 / line.trips) <= kind.flexibility_minutes]
        assert 4 <= line.trips <= 10
        assert (line.min_headway_minutes, line.max_headway_minutes) == (allowed[0], allowed[-1])
    assert instance == generate(kind, 3) != generate(kind, 4)


@pytest.mark.parametrize("seed", range(3))
def test_the_exact_solver_proves_what_the_search_finds(seed):
    for objective in (paper_objective, classical_objective):
        problem = problem_of(small_instance(seed, trips=(3, 2)), objective)
        exact = solve_whole(problem, Effort(seconds=60))
        assert exact.bound == exact.cost == solve(problem, Strategy(2_000_000, agents=2)).cost


@pytest.mark.parametrize("seed", range(6))
def test_tightening_does_as_well_as_any_timetable_in_which_riders_can_keep_their_buses(seed):
    instance = small_instance(seed, trips=(2, 2, 1), horizon=7)
    problem = problem_of(instance)
    landscape, state = opened(problem, seed)

    def waits_for(buses, x):
        """Riders' seconds of waiting for these buses, or None if that breaks (4.5) or (4.8)."""
        kept = [(n, waits[q], gap) for q, (n, waits, gap) in zip(buses, deltas(instance, x), strict=True) if q >= 0]
        if all(wait >= 0 and (gap is None or wait <= gap) for _, wait, gap in kept):
            return sum(n * wait for n, wait, _ in kept)
        return None

    synchronized = problem.objective.synchronizations.waits(problem.start)[1]
    buses = [
        next(q for q, wait in enumerate(waits) if wait >= 0) if is_synchronized else -1
        for is_synchronized, (_, waits, _) in zip(synchronized, deltas(instance, problem.start), strict=True)
    ]
    every = itertools.product(*(line_timetables(instance, line) for line in instance.lines))
    least = min(wait for x in every if (wait := waits_for(buses, np.concatenate(x))) is not None)
    tighten(landscape.model, state, np.sort(landscape.free))
    assert waits_for(buses, state.x) == least
