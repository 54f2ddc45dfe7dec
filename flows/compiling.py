"""On a first run, other cores compile the kernels of later stages while the job is still at its first ones.

numba compiles a kernel for the arguments of its first call. So each process rehearses one stage on a tiny input.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import TYPE_CHECKING

from flows.demo_town import demo_town
from optimizer.search.workers import Workers, local_workers, spawned_workers

if TYPE_CHECKING:
    from pipeline.jobs.baseline import Baseline

TRIPS = 100
"""More than a small region holds, so that regions have to be grown."""
EVERY_OPERATOR_WORK = 2_000_000
"""Enough for the agents to try each operator."""


@contextmanager
def compiling_ahead(cores: int, say: Callable[[str], None]) -> Iterator[None]:
    """Nothing waits for a rehearsal. What one has not compiled, because it failed or came late, the job compiles."""
    from optimizer.compiled import awaits_compiling
    from optimizer.kernels.rebuilding import rebuild

    if first_run := awaits_compiling(rebuild):
        say("Compiling the routing and the search. Only the first run waits for this.")
    if not first_run or cores == 1:
        yield
        return
    last = min(cores, len(REHEARSALS)) - 1
    with spawned_workers(last + 1) as workers, workers.sharing(_rehearse, None) as queue:
        for number in range(last):
            queue.submit(number, [REHEARSALS[number]])
        queue.submit(last, REHEARSALS[last:])
        yield


@contextmanager
def workers_ahead(cores: int) -> Iterator[AbstractContextManager[Workers]]:
    """As `local_workers`, but they start now, and so do their imports while this process does its own."""
    with ExitStack() as running:
        workers = running.enter_context(local_workers(cores))

        @contextmanager
        def until_done() -> Iterator[Workers]:
            with running:
                yield workers

        yield until_done()


def _rehearse(_: None, rehearsals: list[Callable[[], None]]) -> None:
    for rehearsal in rehearsals:
        rehearsal()


def rehearse_search() -> None:
    """It needs no feed, so it starts without the seconds that pandas and geopandas take to import."""
    import numpy as np

    from optimizer.problem import RULE, Constraints, Objective, Problem, records
    from optimizer.search.coalition import solve
    from optimizer.search.strategy import Strategy

    trips = np.arange(TRIPS, dtype=np.int32)
    rules = records(RULE, first=trips[:-1], second=trips[1:], least=-1, most=1)
    constraints = Constraints(0 * trips - 2, 0 * trips + 2, rules, trips, [trips], [trips])
    costs = np.random.default_rng(0).integers(1000, size=(TRIPS, 5))
    solve(Problem(constraints, Objective(costs, -2), 0 * trips), Strategy(EVERY_OPERATOR_WORK))


def rehearse_evaluation() -> None:
    from pipeline.evaluation.evaluation import Timetable, evaluate
    from pipeline.settings import SearchSettings

    today = Timetable.unchanged(_demo_town().model)
    evaluate(today, today, SearchSettings(processes=1))


def rehearse_assignment() -> None:
    import numpy as np

    from pipeline.assignment.pricing import price_shifts
    from pipeline.assignment.sampling import draw_batches
    from pipeline.network.plan import Plan
    from pipeline.planning.hold_terms import HoldTerms
    from pipeline.planning.planner import Planner
    from pipeline.settings import HoldSettings, SearchSettings

    baseline = _demo_town()
    model = baseline.model
    batches = draw_batches(model.network, model.travel, 1, np.random.default_rng(0))
    still = Plan.unchanged(model.network)
    assignment = model.assign(still, batches, 1, 1)
    price_shifts(assignment, model.router, still, 1)
    terms = HoldTerms(HoldSettings(min_gain_minutes=0))
    Planner.of(model, baseline.rulebook, SearchSettings(), None, terms).holds_for(still, assignment)


def _demo_town() -> "Baseline":
    from pipeline.jobs.baseline import build_baseline, read_source
    from pipeline.settings import Settings

    return build_baseline(read_source(demo_town()), Settings())


REHEARSALS = [rehearse_search, rehearse_evaluation, rehearse_assignment]
"""With few cores the last ones share a process. A job begins with the assignment, so that one can best wait."""
