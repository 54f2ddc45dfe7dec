"""What each part of the search is worth, at equal CPU time in one process.

A figure is how far the mean run falls short of the best of all runs, as a share of that run's gain.
"""

import argparse
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.runs import print_header, print_row
from benchmarks.search_problems import PROBLEM_HELP, has_edits, named_problem
from optimizer.kernels.annealing import anneal
from optimizer.kernels.model import lay_out
from optimizer.kernels.moves import load
from optimizer.kernels.state import blank_state
from optimizer.presolve.reduction import reduce
from optimizer.problem import Problem
from optimizer.search.coalition import solve
from optimizer.search.cycle import Cycle
from optimizer.search.strategy import WORK_A_SECOND
from pipeline.planning.solvers import Allowance, strategy_for
from pipeline.settings import SearchSettings

COOLING_RANGE = 30

Search = Callable[[Problem, int, int], int]
"""The cost that is reached on a problem, with this work and this seed."""


def coalition(problem: Problem, work: int, seed: int, **changes: Any) -> int:
    return solve(
        problem,
        replace(strategy_for(SearchSettings(seed=seed), Allowance(0, work, None, has_edits(problem))), **changes),
    ).cost


def plain_annealing(problem: Problem, work: int, seed: int) -> int:
    """One cooling of the whole timetable, with the coalition's own moves and first temperature."""
    problem = reduce(problem).problem
    landscape = lay_out(problem)
    state = blank_state(landscape.model, np.zeros(len(landscape.model.limits)), seed)
    load(landscape.model, state, problem.start)
    hot = Cycle(landscape, state, landscape.free, problem.start, np.random.default_rng(seed)).scale
    anneal(landscape.model, landscape.lines, state, landscape.free, work, hot, hot / COOLING_RANGE)
    return problem.objective.cost(state.x)


VARIANTS: dict[str, Search] = {
    "The default": coalition,
    "One agent": partial(coalition, agents=1),
    "Two agents": partial(coalition, agents=2),
    "Agents that do not talk": partial(coalition, talk=False),
    "No reinforcement": partial(coalition, own_reward=0, coalition_reward=0),
    "No mimetism": partial(coalition, mimetism_rate=0),
    "The paper's operators alone": partial(coalition, paper_operators_only=True),
    "Asynchronous exchange": partial(coalition, asynchronous=True),
    "Plain simulated annealing": plain_annealing,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="+", metavar="PROBLEM", help=PROBLEM_HELP)
    parser.add_argument("--seconds", type=float, default=0.7, help="of CPU for each run (default: %(default)s)")
    parser.add_argument("--seeds", type=int, default=10, help="default: %(default)s")
    options = parser.parse_args()
    columns = [_column(named_problem(name), options.seconds, options.seeds) for name in options.problems]
    print_header("Search", *(Path(name).stem for name in options.problems))
    for row in zip(VARIANTS, *columns, strict=True):
        print_row(*row)


def _column(problem: Problem, seconds: float, seeds: int) -> list[str]:
    """For each variant: its shortfall, the standard error of that, and its mean CPU seconds."""
    coalition(problem, WORK_A_SECOND // 2, 0)
    costs, times = np.zeros((2, len(VARIANTS), seeds + 1))
    works = np.full(len(VARIANTS), seconds * WORK_A_SECOND / 2)
    # Variants take turns, and each one's work is corrected after every run. The first turn only sets that work.
    for seed in range(seeds + 1):
        for row, search in enumerate(VARIANTS.values()):
            began = time.process_time()
            costs[row, seed] = search(problem, int(works[row]), seed)
            times[row, seed] = time.process_time() - began
            works[row] *= (seconds / times[row, seed]) ** (0.5 if seed else 1)
    shortfalls = 100 * (costs[:, 1:] - costs.min()) / (problem.objective.cost(problem.start) - costs.min())
    return [
        f"{runs.mean():.2f} ± {runs.std(ddof=1) / seeds**0.5:.2f}% ({taken[1:].mean():.2f} s)"
        for runs, taken in zip(shortfalls, times, strict=True)
    ]


if __name__ == "__main__":
    main()
