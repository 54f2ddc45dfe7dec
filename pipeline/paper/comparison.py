"""Table 5 as text, beside the paper's own cuts."""

from collections.abc import Sequence

import pandas as pd

from optimizer.paper.generator import TYPES
from pipeline.paper.departures import minutes_and_seconds
from pipeline.paper.table5 import PLANS, mean_waits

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


def comparison_lines(results: pd.DataFrame, worth_minutes: float) -> list[str]:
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
