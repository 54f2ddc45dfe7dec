"""The paper's Table 5 on made-up instances: mean waits with no planning, classical and new synchronization."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np
import pandas as pd

from optimizer.paper.generator import TYPES, generate
from optimizer.paper.instance import Instance
from optimizer.paper.model import Figures, measure, random_timetable
from optimizer.search.coalition import solve
from optimizer.search.workers import Workers
from pipeline.paper.solving import Goal, minutes_and_seconds, problem_of, strategy_of
from pipeline.settings import SearchSettings
from pipeline.stages import report_progress

RANDOM_TIMETABLES = 20

PLANS = {"none": "No planning", "classical": "Classical", "new": "New", "weighted": "New, weighted"}
PAPER_SECONDS = pd.DataFrame(
    {
        "none": [258, 207, 306, 312, 567, 572, 529, 540, 873, 885, 897, 908],
        "classical": [288, 228, 275, 267, 474, 474, 446, 443, 729, 692, 809, 791],
        "new": [200, 184, 245, 216, 412, 427, 441, 403, 689, 680, 785, 759],
    },
    list(TYPES),
)
"""The mean waits in the paper's Table 5."""

BASELINES = ("none", "classical")


def run_types(
    names: Sequence[str], instances: int, worth_minutes: float, search: SearchSettings, workers: Workers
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
            report_progress(done / lines)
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


def table5_lines(results: pd.DataFrame, worth_minutes: float) -> list[str]:
    paired, everyone = mean_waits(results, "mean_wait_minutes"), mean_waits(results, "mean_wait_of_all_minutes")
    waits = paired.map(minutes_and_seconds) + " (" + everyone.map(minutes_and_seconds) + ")"
    cuts = {}
    for baseline in BASELINES:
        against = f"against {PLANS[baseline].lower()}"
        cuts[f"Paper {against}"] = _cuts(PAPER_SECONDS.loc[paired.index], "new", baseline)
        for plan, name in (("new", "New"), ("weighted", "Weighted")):
            cuts[f"{name} {against}"] = _cuts(paired, plan, baseline) + " (" + _cuts(everyone, plan, baseline) + ")"
    return [
        "Mean wait of synchronized riders in min:s, and in brackets that of all riders who have a bus to take.",
        f"New takes the two objectives in order. Weighted counts a synchronized rider as {worth_minutes:g} minutes.",
        "",
        *markdown_table(pd.concat([waits[list(PLANS)], _shares(results)]).rename(columns=PLANS), "Type"),
        "",
        "Cuts in those waits. A negative cut is a longer wait.",
        "",
        *markdown_table(pd.DataFrame(cuts), "Type"),
    ]


def _cuts(waits: pd.DataFrame, plan: str, baseline: str) -> pd.Series:
    cuts = 1 - waits[plan] / waits[baseline]
    return pd.concat([cuts, pd.Series({"Mean": cuts.mean()})]).map("{:.1%}".format)


def _shares(results: pd.DataFrame) -> pd.DataFrame:
    shares = {"Synchronized": results.synchronized, "No bus left": results.riders - results.carried}
    return pd.DataFrame(shares).div(results.riders, axis=0).groupby(results.plan).mean().T.map("{:.1%}".format)


def markdown_table(table: pd.DataFrame, corner: str) -> list[str]:
    """With its columns lined up, so that it reads well in a terminal too."""
    rows = [[corner, *table.columns], *([str(cell) for cell in row] for row in table.itertuples())]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]

    def line(cells: Sequence[str]) -> str:
        return "| " + " | ".join(cell.ljust(width) for cell, width in zip(cells, widths, strict=True)) + " |"

    return [line(rows[0]), line(["-" * width for width in widths]), *map(line, rows[1:])]
