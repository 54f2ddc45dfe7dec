"""Counted transfers in an assessment: they stand in for the routed ones where they apply."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.demand.model import Demand


@dataclass(frozen=True)
class CountedWaiting:
    """On an average day: the counted riders, their minutes of waiting, and those of the routed riders they replace."""

    riders: float = 0.0
    minutes: float = 0.0
    replaced_minutes: float = 0.0


def with_counts(
    demand: Demand, shifts: np.ndarray, made: pd.DataFrame, planned: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame, CountedWaiting]:
    """The two tables of `scores`, with a column `counted` that marks the rows from counts."""
    if (counts := demand.counted) is None:
        return made.assign(counted=False), planned.assign(counted=False), CountedWaiting()
    own = counts.made(demand.router, shifts)
    kept = [table.riders * counts.estimated_share(demand.router, table) for table in (made, planned)]
    waiting = CountedWaiting(
        float(own[0].riders.sum()),
        float(own[0].riders @ own[0].wait_minutes),
        float((made.riders - kept[0]) @ made.wait_minutes),
    )
    made, planned = (
        pd.concat(
            [table.assign(riders=riders, counted=False)[riders > 0], rows.assign(counted=True)], ignore_index=True
        )
        for table, riders, rows in zip((made, planned), kept, own, strict=True)
    )
    return made, planned, waiting
