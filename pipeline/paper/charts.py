"""The equivalents of the paper's Figures 12 and 13, an instance's front, and its wait as buses are added."""

from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from optimizer.paper.generator import TYPES
from pipeline.paper.table5 import MAIN, PLANS, mean_waits

PANELS = {"mean_wait_minutes": "Synchronized riders", "mean_wait_of_all_minutes": "All riders who have a bus to take"}
PLAN_COLOURS = ["#009e73", "#0072b2", "#d55e00", "#cc79a7", "#e69f00"]
FLEXIBILITY_COLOURS = ["#56b4e9", "#d55e00"]


def draw_figure_12(results: pd.DataFrame, path: Path) -> None:
    """Each plan's mean wait, on the least flexible types among the results."""
    flexibility = results.type.map(lambda name: TYPES[name].flexibility_minutes)
    chosen = results[flexibility == flexibility.min()]
    tables = {title: mean_waits(chosen, column)[list(PLANS)].rename(columns=PLANS) for column, title in PANELS.items()}
    _draw(tables, PLAN_COLOURS, f"Mean wait by plan, for λ = {flexibility.min()} min", "Instance type", path)


def draw_figure_13(results: pd.DataFrame, path: Path) -> None:
    """The main column's mean wait, for each size of network and each flexibility."""
    new = results[results.plan == MAIN]
    kinds = [TYPES[name] for name in new.type]
    new = new.assign(
        network=[f"{kind.lines}, {kind.zones}" for kind in kinds],
        flexibility=[f"λ = {kind.flexibility_minutes} min" for kind in kinds],
    )
    tables = {title: new.pivot_table(column, "network", "flexibility", sort=False) for column, title in PANELS.items()}
    _draw(tables, FLEXIBILITY_COLOURS, "Mean wait like for like, by flexibility", "Lines, zones", path)


def _draw(tables: dict[str, pd.DataFrame], colours: list[str], title: str, across: str, path: Path) -> None:
    figure = Figure(figsize=(10, 4), layout="constrained")
    for axes, (panel, table) in zip(figure.subplots(1, len(tables), sharey=True), tables.items(), strict=True):
        table.plot.bar(ax=axes, color=colours, rot=0, width=0.8, legend=False, title=panel, xlabel=across)
        axes.set(ylabel="Minutes")
    _save(figure, axes, f"{title} (made-up instances)", path)


def draw_front(results: pd.DataFrame, name: str, path: Path) -> None:
    """The two objectives, and beside them what the same timetables mean for all riders."""
    figure = Figure(figsize=(10, 4), layout="constrained")
    front = results[~results.plan.isin(list(PLANS))]
    panels = {
        "synchronized_minutes": "Waiting of synchronized riders, rider-minutes",
        "mean_wait_of_all_minutes": "Mean wait of all who have a bus to take, minutes",
    }
    for axes, (column, title) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        axes.plot(front.synchronized, front[column], "o-", color=PLAN_COLOURS[2], markersize=3, lw=1, label="The front")
        for plan, colour, marker in zip(("none", "classical"), PLAN_COLOURS, "sD", strict=False):
            rows = results[results.plan == plan]
            axes.plot(rows.synchronized, rows[column], marker, color=colour, label=PLANS[plan])
        axes.set(title=title, xlabel=f"Synchronized riders, of {results.riders.max():,g}", ylim=(0, None))
    _save(figure, axes, f"Synchronized riders against waiting: {name}", path)


def draw_buses(results: pd.DataFrame, name: str, tolerance_minutes: float, path: Path) -> None:
    figure = Figure(figsize=(10, 4), layout="constrained")
    wait, riders = figure.subplots(1, 2)
    curve, enough = results[results.riders_over_tolerance > 0], results[results.riders_over_tolerance == 0]
    over = f"Riders who wait over {tolerance_minutes:g} min or have no bus"
    panels = (
        (wait, "mean_wait_of_all_minutes", "Mean wait of all who have a bus to take, minutes"),
        (riders, "riders_over_tolerance", over),
    )
    for axes, column, title in panels:
        axes.plot(curve.added_buses, curve[column], "o-", color=PLAN_COLOURS[1], markersize=4, label="Least waiting")
        for buses, value in zip(enough.added_buses, enough[column], strict=True):
            label = f"Fewest found with no wait over {tolerance_minutes:g} min: {buses}"
            axes.plot(buses, value, "*", color=PLAN_COLOURS[2], markersize=13, clip_on=False, zorder=3, label=label)
        axes.set(title=title, xlabel="Added buses", ylim=(0, None))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    verdict = "" if len(enough) else ", where no number suffices"
    _save(figure, riders, f"The wait as buses are added: {name}{verdict}", path)


def _save(figure: Figure, labelled: Axes, title: str, path: Path) -> None:
    for axes in figure.axes:
        axes.set(axisbelow=True)
        axes.grid(axis="y", color="0.9")
        axes.spines[["top", "right"]].set_visible(False)
    figure.legend(*labelled.get_legend_handles_labels(), loc="outside lower center", ncols=len(PLANS), frameon=False)
    figure.suptitle(title, parse_math=False)
    figure.savefig(path, dpi=100)
