"""How often the coalition finds an optimum that CP-SAT proves, and what the paper's optima cut from the wait.

CP-SAT starts from the coalition's timetable, which shortens its proofs. So that this cannot flatter the coalition,
any better timetable that it finds counts as a miss, with or without a proof.
"""

import argparse
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.runs import print_header, print_row
from benchmarks.search_problems import feed_problem, time_slice
from optimizer.exact.proof import Effort, solve_whole
from optimizer.paper.generator import TYPES, InstanceType, generate
from optimizer.paper.instance import Instance
from optimizer.paper.model import measure
from optimizer.presolve.reduction import reduce
from optimizer.problem import Problem
from optimizer.search.coalition import solve
from pipeline.paper.solving import Goal, problem_of, strategy_of
from pipeline.paper.table5 import without_planning
from pipeline.planning.solvers import Allowance, strategy_for
from pipeline.settings import SearchSettings

GENERATED = {
    "3 lines, λ = 2": (InstanceType(3, 3, 2), 4),
    "4 lines, λ = 2": (InstanceType(4, 3, 2), 7),
    "5 lines, λ = 2": (InstanceType(5, 3, 2), 5),
    "A1": (TYPES["A1"], 2),
    "A2": (TYPES["A2"], 2),
}
"""For each kind of instance: its type, and the number of seeds."""

SLICES = ((200, 1), (120, 1), (80, 2), (50, 2), (25, 5))
"""The trips of a feed that may move, and by how many minutes."""

SLICE_STARTS = (0.1, 0.5)
SLICE_WORK = 50_000_000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("feeds", nargs="*", metavar="FEED", type=Path)
    parser.add_argument("--seconds", type=float, default=20, help="for each proof (default: %(default)s)")
    options = parser.parse_args()
    outcomes: Counter[str] = Counter()
    cuts = []
    print_header("Problem", "Free variables", "Outcome", "CP-SAT's seconds")
    for name, problem, instance in _problems(options.feeds):
        search = SearchSettings()
        strategy = strategy_of(problem, search) if instance else strategy_for(search, Allowance(0, SLICE_WORK, None))
        found = solve(problem, strategy)
        exact = solve_whole(replace(problem, start=found.x), Effort(options.seconds))
        outcome = "missed" if exact.cost < found.cost else "optimum" if exact.proved else "no proof"
        outcomes[outcome] += 1
        if instance and exact.proved:
            cuts.append(_cuts(instance, exact.x))
        reduced = reduce(problem).problem.constraints
        print_row(name, np.count_nonzero(reduced.lower < reduced.upper), outcome, f"{exact.seconds:.1f}")
    decided = outcomes["optimum"] + outcomes["missed"]
    print(f"\nThe optimum on {outcomes['optimum']} of {decided}; {outcomes['no proof']} more have no proof.")
    if cuts:
        print(f"At the {len(cuts)} proved optima of the paper's model, the mean wait (of all riders) falls by:")
        for baseline, (paired, everyone) in zip(("no planning", "classical"), np.mean(cuts, axis=0), strict=True):
            print(f"{paired:.1%} ({everyone:.1%}) against {baseline}")


def _problems(feeds: list[Path]) -> Iterator[tuple[str, Problem, Instance | None]]:
    for name, (kind, seeds) in GENERATED.items():
        for seed in range(seeds):
            instance = generate(kind, seed)
            yield f"{name}, seed {seed}", problem_of(instance, Goal()), instance
    for feed in feeds:
        whole = reduce(feed_problem(feed)).problem
        for trips, minutes in SLICES:
            for start in SLICE_STARTS:
                yield f"{feed.stem}, ±{minutes} min, from {start:.0%}", time_slice(whole, trips, start, minutes), None


def _cuts(instance: Instance, x: np.ndarray) -> np.ndarray:
    """A row for each of Table 5's baselines, and a column for each of its two waits."""
    problem = problem_of(instance, Goal(classical=True))
    classical = solve(problem, strategy_of(problem, SearchSettings())).x
    plans = measure(instance, x), without_planning(instance, 0), measure(instance, classical)
    waits = np.array([[each.mean_wait_minutes, each.mean_wait_of_all_minutes] for each in plans])
    return 1 - waits[0] / waits[1:]


if __name__ == "__main__":
    main()
