"""The page's data on new running times: each band, and some of its observed trips."""

from typing import Any

import numpy as np

from pipeline.export.report.catalogue import columns
from pipeline.export.running_times import band_table
from pipeline.runtimes.fitting import RunningTimes

MOST_DOTS = 40
"""Of a band's observed trips, evenly taken from the quickest to the slowest."""


def band_data(times: RunningTimes) -> dict[str, Any]:
    """`bands` is the `band_table`, with each one's `number`, and the seconds of the day at which it opens and closes.

    `dots` has for each a list: a trip's start in minutes of the day, the seconds that it took, and so on.
    """
    table = band_table(times)
    start = times.network.column("start")
    segments = times.segments.table
    starts = segments.assign(start=start[segments.journey]).groupby("band").start
    table = table.assign(
        number=table.index,
        opens=times.bands.start.where(times.bands.start > 0, starts.min() - 900),
        closes=times.bands.end.fillna(starts.max() + 900),
    )
    seen = times.observations.sort_values("seconds", kind="stable")
    pairs = np.column_stack([start[seen.journey] // 60, seen.seconds.round()]).astype(int)
    rows_of = seen.groupby("band").indices
    dots = []
    for rows in (rows_of.get(band, np.zeros(0, int)) for band in table.index):
        taken = rows[np.linspace(0, len(rows) - 1, min(len(rows), MOST_DOTS)).round().astype(int)]
        dots.append(pairs[taken].ravel().tolist())
    return {"bands": columns(table), "dots": dots}
