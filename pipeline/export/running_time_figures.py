"""What `summary.json` and the terminal say of new running times."""

from datetime import date
from typing import Literal

import numpy as np
import pandas as pd

from pipeline.evaluation.evaluation import Evaluation
from pipeline.evaluation.savings import seconds
from pipeline.export.figures import Part, TableRows
from pipeline.plurals import counted
from pipeline.runtimes.fitting import RunningTimes
from pipeline.runtimes.held_out import HeldOut

BLOCKS_NAMED = 5


class CaseFigures(Part):
    minutes_saved_a_journey: float
    confidence_interval: tuple[float, float]
    late_share: float


class HeldOutFigures(Part):
    unseen: Literal["days", "trips"]
    dates: list[date]
    late_share_before: float
    timepoints_kept: CaseFigures
    new_times_kept: CaseFigures
    new_times_not_kept: CaseFigures


class RunningTimeFigures(Part):
    minutes_between_timepoints: float
    bands: int
    bands_observed: int
    bands_changed: int
    trips_changed: int
    departures: dict[str, int]
    held_out: HeldOutFigures | None
    trips_that_cannot_recover: int
    blocks_that_cannot_recover: TableRows


def running_time_figures(
    times: RunningTimes, held_out: HeldOut | None, punctuality: pd.DataFrame, recovery: pd.DataFrame
) -> RunningTimeFigures:
    """`recovery` is the `recovery_table`."""
    bands, segments = times.bands, times.segments.table
    short = recovery[recovery.recovers == "no"]
    blocks = (
        short[short.block_id != ""].groupby(["block_id", "days"]).short_minutes.agg(trips="size", short_minutes="max")
    )
    figures = None
    if held_out:
        figures = HeldOutFigures(
            unseen=held_out.unseen,
            dates=held_out.dates,
            late_share_before=held_out.kept.before.score.late_share,
            timepoints_kept=_case(held_out.timepoints),
            new_times_kept=_case(held_out.kept),
            new_times_not_kept=_case(held_out.not_kept),
        )
    return RunningTimeFigures(
        minutes_between_timepoints=segments.printed.sum() / 60 / max(len(segments), 1),
        bands=len(bands),
        bands_observed=np.count_nonzero(bands.runs),
        bands_changed=np.count_nonzero(bands.change),
        trips_changed=len(np.unique(times.network.calls.vehicle_journey[times.slack != 0])),
        departures=punctuality.sum().to_dict(),
        held_out=figures,
        trips_that_cannot_recover=len(short),
        blocks_that_cannot_recover=blocks.sort_values("short_minutes", ascending=False, kind="stable")
        .reset_index()
        .to_dict("records"),
    )


def _case(evaluation: Evaluation) -> CaseFigures:
    return CaseFigures(
        minutes_saved_a_journey=evaluation.gain.minutes_saved_a_journey,
        confidence_interval=evaluation.gain.confidence_interval,
        late_share=evaluation.after.score.late_share,
    )


def running_time_lines(figures: RunningTimeFigures | None) -> list[str]:
    if figures is None:
        return []
    changed = f"{figures.bands_changed:,} of {figures.bands_observed:,} observed bands change"
    lines = [f"Timepoints:          every {figures.minutes_between_timepoints:.1f} min on average"]
    if total := sum(figures.departures.values()):
        shares = (f"{count / total:.0%} {kind.replace('_', ' ')}" for kind, count in figures.departures.items())
        lines.append(f"Departures there:    {', '.join(shares)}")
    lines.append(f"Running times:       {changed}, on {counted(figures.trips_changed, 'trip')}")
    return [*lines, *_recovery_lines(figures), *_held_out_lines(figures.held_out)]


def _recovery_lines(figures: RunningTimeFigures) -> list[str]:
    if not figures.trips_that_cannot_recover:
        return []
    line = f"Too little layover:  after {counted(figures.trips_that_cannot_recover, 'trip')}"
    if blocks := figures.blocks_that_cannot_recover:
        worst = ", ".join(f"{each['block_id']} ({each['days']})" for each in blocks[:BLOCKS_NAMED])
        line += f" of {counted(len(blocks), 'block')}; the worst: {worst}"
    return [f"{line}; see recovery.csv"]


def _held_out_lines(held_out: HeldOutFigures | None) -> list[str]:
    if held_out is None:
        return ["No observed date shows most of a day, so the gain could not be tried on real days."]
    days = counted(len(held_out.dates), "real day")
    title = f"On {days} that the fit did not see"
    if held_out.unseen == "trips":
        title = f"On {days}, with each trip's times fitted to other trips (another day may gain less)"
    cases = {
        "Today's times, timepoints kept:": held_out.timepoints_kept,
        "New times, timepoints kept:": held_out.new_times_kept,
        "New times, not kept:": held_out.new_times_not_kept,
    }
    lines = [f"{title}, where {held_out.late_share_before:.1%} of riders were late:"]
    for name, case in cases.items():
        saved = (
            f"{seconds(case.minutes_saved_a_journey)} seconds saved a journey ({seconds(*case.confidence_interval)})"
        )
        lines.append(f"  {name:32}{saved}; {case.late_share:.1%} late")
    return lines
