"""How much more work two processes do than one, in whole calls of the search. It needs a quiet machine."""

import argparse
import time
from pathlib import Path

import numpy as np

from benchmarks.runs import print_header, print_row
from benchmarks.search_problems import PROBLEM_HELP, named_problem
from optimizer.problem import Problem
from optimizer.search.coalition import solve
from optimizer.search.workers import InProcess, Workers, local_workers
from pipeline.planning.solvers import Allowance, strategy_for
from pipeline.settings import SearchSettings

SEEDS = 9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="+", metavar="PROBLEM", help=PROBLEM_HELP)
    parser.add_argument("--work", type=float, default=6e8, help="of one call (default: %(default).0e)")
    options = parser.parse_args()
    print_header("Problem", "One process, million a second", "Two", "Ratio", "Ratio if asynchronous")
    with local_workers(2) as pool:
        for name in options.problems:
            problem, work = named_problem(name), int(options.work)
            ways: list[tuple[Workers, bool]] = [(InProcess(), False), (pool, False), (pool, True)]
            # The ways take turns, so that a busy moment hits them alike. The first turn loads the kernels.
            turns = [[_rate(problem, work, seed, *way) for way in ways] for seed in range(SEEDS + 1)][1:]
            one, two, unordered = np.array(turns).T
            rates = (f"{np.median(rate) / 1e6:.0f}" for rate in (one, two))
            print_row(Path(name).stem, *rates, _spread(two / one), _spread(unordered / one))


def _spread(ratios: np.ndarray) -> str:
    return f"{np.median(ratios):.2f} ({ratios.min():.2f} to {ratios.max():.2f})"


def _rate(problem: Problem, work: int, seed: int, workers: Workers, asynchronous: bool) -> float:
    strategy = strategy_for(SearchSettings(seed=seed, asynchronous=asynchronous), Allowance(0, work, None))
    began = time.monotonic()
    return solve(problem, strategy, workers).work / (time.monotonic() - began)


if __name__ == "__main__":
    main()
