"""What `summary.json` says of new running times."""

from datetime import date
from typing import Literal

import numpy as np
import pandas as pd

from pipeline.evaluation.evaluation import Evaluation
from pipeline.export.figures import Part, TableRows
from pipeline.runtimes.fitting import RunningTimes
from pipeline.runtimes.held_out import HeldOut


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
        bands_observed=(bands.runs > 0).sum(),
        bands_changed=(bands.change != 0).sum(),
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
