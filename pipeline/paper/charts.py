"""The equivalents of the paper's Figures 12 and 13."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from optimizer.paper.generator import TYPES
from pipeline.paper.table5 import PLANS, mean_waits

PANELS = {"mean_wait_minutes": "Synchronized riders", "mean_wait_of_all_minutes": "All riders who have a bus to take"}
PLAN_COLOURS = ["#009e73", "#0072b2", "#d55e00", "#e69f00"]
FLEXIBILITY_COLOURS = ["#56b4e9", "#d55e00"]


def draw_figure_12(results: pd.DataFrame, path: Path) -> None:
    """Each plan's mean wait, on the least flexible types among the results."""
    flexibility = results.type.map(lambda name: TYPES[name].flexibility_minutes)
    chosen = results[flexibility == flexibility.min()]
    tables = {title: mean_waits(chosen, column)[list(PLANS)].rename(columns=PLANS) for column, title in PANELS.items()}
    _draw(tables, PLAN_COLOURS, f"Mean wait by plan, for λ = {flexibility.min()} min", "Instance type", path)


def draw_figure_13(results: pd.DataFrame, path: Path) -> None:
    """The new synchronization's mean wait, for each size of network and each flexibility."""
    new = results[results.plan == "new"]
    kinds = [TYPES[name] for name in new.type]
    new = new.assign(
        network=[f"{kind.lines}, {kind.zones}" for kind in kinds],
        flexibility=[f"λ = {kind.flexibility_minutes} min" for kind in kinds],
    )
    tables = {title: new.pivot_table(column, "network", "flexibility", sort=False) for column, title in PANELS.items()}
    _draw(tables, FLEXIBILITY_COLOURS, "Mean wait under the new synchronization, by flexibility", "Lines, zones", path)


def _draw(tables: dict[str, pd.DataFrame], colours: list[str], title: str, across: str, path: Path) -> None:
    figure = Figure(figsize=(10, 4), layout="constrained")
    for axes, (panel, table) in zip(figure.subplots(1, len(tables), sharey=True), tables.items(), strict=True):
        table.plot.bar(ax=axes, color=colours, rot=0, width=0.8, legend=False, title=panel, xlabel=across)
        axes.set(ylabel="Minutes", axisbelow=True)
        axes.grid(axis="y", color="0.9")
        axes.spines[["top", "right"]].set_visible(False)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=len(colours), frameon=False)
    figure.suptitle(f"{title} (made-up instances)")
    figure.savefig(path, dpi=100)
