"""`timepoints.html`: each route's timepoints, to print for drivers."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import pandas as pd

from pipeline.export.report.page import write_page


def write_timepoint_sheet(head: dict[str, Any], table: pd.DataFrame, path: Path) -> None:
    """`table` is the `timepoint_table`, and `head` the `feed_context` with the summary."""
    listed: dict[tuple[str, ...], dict[tuple[str, str], list[str]]] = defaultdict(lambda: defaultdict(list))
    for row in table.itertuples():
        listed[row.route, row.towards, row.route_id, row.direction_id][row.stop, row.stop_id].append(row.days)
    ways = []
    for (route, towards, *_), stops in listed.items():
        every = set().union(*stops.values())
        named = [(name, "" if every == set(days) else ", ".join(days)) for (name, _), days in stops.items()]
        ways.append({"route": route, "towards": towards, "stops": named})
    write_page("timepoints.html", {**head, "ways": ways}, None, (), path)
