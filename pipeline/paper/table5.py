"""The paper's Table 5 on made-up instances: mean waits with no planning, classical and new synchronization."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np
import pandas as pd

from optimizer.paper.generator import TYPES
from optimizer.paper.instance import Instance
from optimizer.paper.model import Figures, measure, random_timetable
from optimizer.paper.searching import Search
from optimizer.paper.tradeoff import best_for, least_waiting, point_of
from pipeline.paper.solving import Case, Goal, minutes_and_seconds

RANDOM_TIMETABLES = 20

MAIN = "like_for_like"
PLANS = {
    "none": "No planning",
    "classical": "Classical",
    MAIN: "Like for like",
    "new": "In order",
    "weighted": "Weighted",
}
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


def plans_of(case: Case, worth_minutes: float) -> pd.DataFrame:
    """A row for each plan, with the fields of `Figures`, both mean waits in minutes, and the `work` of its search."""
    goals = {"classical": Goal(classical=True), "new": Goal(), "weighted": Goal(worth_minutes=worth_minutes)}
    searches = {plan: case.search() for plan in (*goals, MAIN)}
    timetables = {plan: searches[plan].run(case.problem(goal)) for plan, goal in goals.items()}
    timetables[MAIN] = like_for_like(case, timetables["classical"], searches[MAIN])
    rows = [
        {"plan": plan, **columns_of(measure(case.instance, x)), "work": searches[plan].work}
        for plan, x in timetables.items()
    ]
    return pd.DataFrame([{"plan": "none", **columns_of(without_planning(case.instance, case.seed)), "work": 0}, *rows])


def like_for_like(case: Case, classical: np.ndarray, search: Search) -> np.ndarray:
    """The least waiting with at least as many riders synchronized as the classical timetable, where no search starts.

    A search could lower that figure by making long waits too long to count, so the wait of all riders may not rise.
    """
    problem = case.problem(Goal())
    of_all = measure(case.instance, classical).mean_wait_of_all_minutes
    rival = point_of(problem, classical)
    points = least_waiting(
        problem, rival.riders, search, acceptable=lambda x: measure(case.instance, x).mean_wait_of_all_minutes <= of_all
    )
    return best_for(rival.riders, [*points, rival]).x


def mean_waits(results: pd.DataFrame, column: str) -> pd.DataFrame:
    """A row for each type and a column for each plan: the mean over its instances."""
    return results.pivot_table(column, "type", "plan", sort=False)


def without_planning(instance: Instance, seed: int) -> Figures:
    random = np.random.default_rng(seed)
    draws = [asdict(measure(instance, random_timetable(instance, random))) for _ in range(RANDOM_TIMETABLES)]
    return Figures(**pd.DataFrame(draws).mean())


def columns_of(figures: Figures) -> dict[str, float]:
    means = {name: getattr(figures, name) for name in ("mean_wait_minutes", "mean_wait_of_all_minutes")}
    return asdict(figures) | means


def table5_lines(results: pd.DataFrame, worth_minutes: float) -> list[str]:
    paired, everyone = mean_waits(results, "mean_wait_minutes"), mean_waits(results, "mean_wait_of_all_minutes")
    waits = paired.map(minutes_and_seconds) + " (" + everyone.map(minutes_and_seconds) + ")"

    def cuts(plans: list[str], with_paper: bool) -> pd.DataFrame:
        columns = {}
        for baseline in BASELINES:
            against = f"against {PLANS[baseline].lower()}"
            if with_paper:
                columns[f"Paper {against}"] = _cuts(PAPER_SECONDS.loc[paired.index], "new", baseline)
            for plan in plans:
                both = _cuts(paired, plan, baseline) + " (" + _cuts(everyone, plan, baseline) + ")"
                columns[f"{PLANS[plan]} {against}"] = both
        return pd.DataFrame(columns)

    return [
        "Mean wait of synchronized riders in min:s, and in brackets that of all riders who have a bus to take.",
        "Like for like waits least, with no fewer synchronized riders than classical and no longer a wait for all.",
        "Where the search finds none better, it is the classical timetable.",
        f"In order puts synchronized riders first. Weighted counts each of them as {worth_minutes:g} minutes.",
        "",
        *markdown_table(pd.concat([waits[list(PLANS)], _shares(results)]).rename(columns=PLANS), "Type"),
        "",
        "Cuts in those waits. A negative cut is a longer wait.",
        "",
        *markdown_table(cuts([MAIN], with_paper=True), "Type"),
        "",
        *markdown_table(cuts(["new", "weighted"], with_paper=False), "Type"),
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
