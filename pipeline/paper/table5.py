"""The paper's Table 5 on made-up instances: mean waits with no planning, classical and new synchronization."""

from collections.abc import Callable, Sequence
from dataclasses import asdict

import numpy as np
import pandas as pd

from optimizer.paper.generator import TYPES, generate
from optimizer.paper.instance import Instance
from optimizer.paper.model import Figures, measure, random_timetable
from optimizer.search.coalition import solve
from optimizer.search.workers import Workers
from pipeline.paper.solving import Goal, problem_of, strategy_of
from pipeline.settings import SearchSettings

RANDOM_TIMETABLES = 20

PLANS = {"none": "No planning", "classical": "Classical", "new": "New", "weighted": "New, weighted"}


def run_types(
    names: Sequence[str],
    instances: int,
    worth_minutes: float,
    search: SearchSettings,
    workers: Workers,
    progress: Callable[[float], None],
) -> pd.DataFrame:
    """A row for each type, instance and plan, with the fields of `Figures` and both mean waits in minutes."""
    goals = {"classical": Goal(classical=True), "new": Goal(), "weighted": Goal(worth_minutes=worth_minutes)}
    rows, done, lines = [], 0, instances * sum(TYPES[name].lines for name in names)
    for name in names:
        for seed in range(search.seed, search.seed + instances):
            instance = generate(TYPES[name], seed)
            plans = {"none": without_planning(instance, seed)}
            for plan, goal in goals.items():
                problem = problem_of(instance, goal, seed)
                plans[plan] = measure(instance, solve(problem, strategy_of(problem, search), workers).x)
            rows += [{"type": name, "seed": seed, "plan": plan, **_columns(each)} for plan, each in plans.items()]
            done += len(instance.lines)
            progress(done / lines)
    return pd.DataFrame(rows)


def mean_waits(results: pd.DataFrame, column: str) -> pd.DataFrame:
    """A row for each type and a column for each plan: the mean over its instances."""
    return results.pivot_table(column, "type", "plan", sort=False)


def without_planning(instance: Instance, seed: int) -> Figures:
    random = np.random.default_rng(seed)
    draws = [asdict(measure(instance, random_timetable(instance, random))) for _ in range(RANDOM_TIMETABLES)]
    return Figures(**pd.DataFrame(draws).mean())


def _columns(figures: Figures) -> dict[str, float]:
    means = {name: getattr(figures, name) for name in ("mean_wait_minutes", "mean_wait_of_all_minutes")}
    return asdict(figures) | means
