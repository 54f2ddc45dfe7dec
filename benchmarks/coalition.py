"""What the coalition is worth on whole searches of real feeds, by the measure, at equal CPU time in one process."""

import argparse
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

from benchmarks.runs import print_header, print_row
from optimizer.search.workers import InProcess
from pipeline.jobs.baseline import Baseline, build_baseline, read_source
from pipeline.planning import effort, solvers
from pipeline.planning.acceptance import Acceptance
from pipeline.planning.loop import find_plans
from pipeline.planning.parameters import SEARCH
from pipeline.planning.planner import Planner
from pipeline.settings import SearchSettings, load_settings


def _strategy_with(**changes: Any) -> AbstractContextManager[Any]:
    usual = solvers.strategy_for
    return mock.patch.object(solvers, "strategy_for", lambda *given: replace(usual(*given), **changes))


VARIANTS: dict[str, Callable[[], AbstractContextManager[Any]]] = {
    "The default": nullcontext,
    "No perturbations": lambda: mock.patch.object(effort, "SEARCH", replace(SEARCH, perturbations=0)),
    "No talk within a round": lambda: _strategy_with(talk=False),
    "No learning": lambda: _strategy_with(own_reward=0, coalition_reward=0),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("feeds", nargs="+", type=Path, metavar="FEED")
    parser.add_argument("--seeds", type=int, default=6, help="default: %(default)s")
    options = parser.parse_args()
    settings = load_settings({"rules": {"keep_meets": False}})  # With its meets, a network of pulses can hardly move.
    columns = [_column(build_baseline(read_source(feed), settings), options.seeds) for feed in options.feeds]
    print_header("Search", *(feed.stem for feed in options.feeds))
    for row in zip(VARIANTS, *columns, strict=True):
        print_row(*row)


def _column(baseline: Baseline, seeds: int) -> list[str]:
    """For each variant: the minutes saved a journey, their standard error over the seeds, and the mean CPU seconds."""
    _search(baseline, 0, 0.2)  # Loads the kernels.
    saved, seconds = np.zeros((2, len(VARIANTS), seeds + 1))
    efforts = np.ones(len(VARIANTS))
    # Each variant's effort is corrected after every run. The first turn only sets it.
    for seed in range(seeds + 1):
        for row, variant in enumerate(VARIANTS.values()):
            began = time.process_time()
            with variant():
                minutes = _search(baseline, seed, efforts[row])
            seconds[row, seed] = time.process_time() - began
            saved[row, seed] = minutes
        ratios = seconds[0, seed] / seconds[:, seed]
        # Noise alone makes runs differ by a fifth.
        efforts *= np.where(np.abs(np.log(ratios)) > 0.2, ratios ** (0.5 if seed else 1), 1)
    return [
        f"{runs.mean():.2f} ± {runs.std(ddof=1) / seeds**0.5:.2f} ({taken.mean():.0f} s)"
        for runs, taken in zip(saved[:, 1:], seconds[:, 1:], strict=True)
    ]


def _search(baseline: Baseline, seed: int, factor: float) -> float:
    planner = Planner.of(baseline.model, baseline.rulebook, SearchSettings(seed=seed, effort=factor, processes=1))
    acceptance = Acceptance(planner)
    find_plans(planner, acceptance, InProcess())
    return acceptance.incumbent.effect.minutes


if __name__ == "__main__":
    main()
