"""`timepoints.html`: each route's timepoints, to print for drivers."""

from pathlib import Path
from typing import Any

import pandas as pd

from pipeline.export.report.page import write_page


def write_timepoint_sheet(head: dict[str, Any], table: pd.DataFrame, path: Path) -> None:
    """`table` is the `timepoint_table`, and `head` the `feed_context` with the summary."""
    ways = []
    for _, own in table.groupby(["route_id", "direction_id", "towards"], sort=False):
        stops = own.groupby("stop_id", sort=False).agg(name=("stop", "first"), days=("days", list))
        only = [", ".join(days) if len(days) < own.days.nunique() else "" for days in stops.days]
        ways.append(
            {
                "route": own.route.iloc[0],
                "towards": own.towards.iloc[0],
                "stops": list(zip(stops["name"], only, strict=True)),
            }
        )
    write_page("timepoints.html", {**head, "ways": ways}, None, (), path)
