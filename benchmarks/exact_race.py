"""The coalition against CP-SAT on the same cores, with a fiftieth of its time. It needs a quiet machine."""

import argparse
import time
from pathlib import Path

from benchmarks.runs import print_header, print_row
from benchmarks.search_problems import PROBLEM_HELP, has_edits, named_problem
from optimizer.exact.proof import Effort
from optimizer.exact.solver import solve_exactly
from optimizer.problem import Problem
from optimizer.search.coalition import solve
from optimizer.search.strategy import WORK_A_SECOND
from optimizer.search.workers import Workers, local_workers
from pipeline.planning.solvers import Allowance, strategy_for
from pipeline.settings import SearchSettings

HANDICAP = 50
SEEDS = 3


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="+", metavar="PROBLEM", help=PROBLEM_HELP)
    parser.add_argument("--seconds", type=float, default=60, help="for CP-SAT (default: %(default)s)")
    parser.add_argument("--cores", type=int, default=2, help="default: %(default)s")
    options = parser.parse_args()
    print_race(options.problems, options.seconds, options.cores)


def print_race(problems: list[str], exact_seconds: float, cores: int) -> None:
    print_header("Problem", "Trips", "CP-SAT", "Its bound", "Seconds (of CPU)", "Coalition", "Seconds", "Matched")
    with local_workers(cores) as workers:
        for name in problems:
            problem, allowed = named_problem(name), exact_seconds / HANDICAP
            for seed in range(2):  # Start-up: every process loads the kernels.
                _race(problem, SEEDS + seed, 1, cores, workers)
            costs, seconds = zip(*(_race(problem, s, allowed, cores, workers) for s in range(SEEDS)), strict=True)
            began = time.process_time()
            exact = solve_exactly(problem, Effort(exact_seconds, cores))
            cpu_seconds = time.process_time() - began
            # A feed's figures are shares of the best gain found. The paper's are synchronized riders.
            start, reward = problem.objective.cost(problem.start), problem.objective.synchronizations.reward_seconds
            best = min(*costs, exact.cost)
            theirs, bound, ours = (
                f"{-(cost // reward):,}" if reward else f"{(start - cost) / (start - best):.1%}"
                for cost in (exact.cost, exact.bound, max(costs))
            )
            matched = "yes" if max(costs) <= exact.cost and max(seconds) <= allowed else "no"
            times = f"{exact.seconds:.0f} ({cpu_seconds:.0f})", f"{max(seconds):.2f}"
            print_row(Path(name).stem, len(problem.start), theirs, bound, times[0], ours, times[1], matched)


def _race(problem: Problem, seed: int, seconds: float, cores: int, workers: Workers) -> tuple[int, float]:
    """The limit is a little short of the time allowed, so that the last descent and exchange fit in too."""
    allowance = Allowance(0, int(0.5 * seconds * cores * WORK_A_SECOND), 0.75 * seconds, has_edits(problem))
    began = time.monotonic()
    cost = solve(problem, strategy_for(SearchSettings(seed=seed), allowance), workers).cost
    return cost, time.monotonic() - began


if __name__ == "__main__":
    main()
