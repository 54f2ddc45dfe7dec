"""How often the coalition finds an optimum that CP-SAT proves.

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
from optimizer.problem import Problem
from optimizer.reduction import reduce
from optimizer.search.coalition import solve
from pipeline.paper.departures import minutes_and_seconds
from pipeline.paper.solving import Goal, problem_of, strategy_of
from pipeline.settings import SearchSettings

GENERATED = {
    "4 lines, λ = 2": (InstanceType(4, 3, 2), {"paper": Goal(), "classical": Goal(classical=True)}, 3),
    "5 lines, λ = 2": (InstanceType(5, 3, 2), {"paper": Goal()}, 5),
    "A1": (TYPES["A1"], {"paper": Goal()}, 3),
    "A2": (TYPES["A2"], {"paper": Goal()}, 3),
}
"""For each kind of instance: its type, its objectives, and the number of seeds."""

SLICES = ((120, 1), (80, 1), (50, 2), (25, 5))
"""The trips of a feed that may move, and by how many minutes."""

SLICE_STARTS = (0.1, 0.5)
SLICE_WORK = 50_000_000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("feeds", nargs="*", metavar="FEED", type=Path)
    parser.add_argument("--seconds", type=float, default=15, help="for each proof (default: %(default)s)")
    options = parser.parse_args()
    outcomes: Counter[str] = Counter()
    print_header("Problem", "Free variables", "Outcome", "CP-SAT's seconds", "Mean wait (of all riders)")
    for name, problem, instance in _problems(options.feeds):
        strategy = strategy_of(problem, SearchSettings())
        if instance is None:
            strategy = replace(strategy, work=SLICE_WORK)
        found = solve(problem, strategy)
        exact = solve_whole(replace(problem, start=found.x), Effort(options.seconds))
        outcome = "missed" if exact.cost < found.cost else "optimum" if exact.proved else "no proof"
        outcomes[outcome] += 1
        reduced = reduce(problem).problem.constraints
        movable = np.count_nonzero(reduced.lower < reduced.upper)
        print_row(name, movable, outcome, f"{exact.seconds:.1f}", _waits(instance, exact.x) if instance else "")
    decided = outcomes["optimum"] + outcomes["missed"]
    print(f"\nThe optimum on {outcomes['optimum']} of {decided}; {outcomes['no proof']} more have no proof.")


def _problems(feeds: list[Path]) -> Iterator[tuple[str, Problem, Instance | None]]:
    for name, (kind, goals, seeds) in GENERATED.items():
        for seed in range(seeds):
            instance = generate(kind, seed)
            for objective, goal in goals.items():
                yield f"{name}, seed {seed}, {objective}", problem_of(instance, goal), instance
    for feed in feeds:
        whole = reduce(feed_problem(feed)).problem
        for trips, minutes in SLICES:
            for start in SLICE_STARTS:
                yield f"{feed.stem}, ±{minutes} min, from {start:.0%}", time_slice(whole, trips, start, minutes), None


def _waits(instance: Instance, x: np.ndarray) -> str:
    figures = measure(instance, x)
    return f"{minutes_and_seconds(figures.mean_wait_minutes)} ({minutes_and_seconds(figures.mean_wait_of_all_minutes)})"


if __name__ == "__main__":
    main()
