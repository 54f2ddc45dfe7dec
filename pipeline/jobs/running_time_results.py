"""The files that tell of new running times."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipeline.export.folder import NOTICE, RECOVERY, RUNTIMES, TIMEPOINT_SHEET, TIMEPOINTS
from pipeline.export.report.page import feed_context, write_page
from pipeline.export.report.retimed_notice import write_retimed_notice
from pipeline.export.running_time_figures import running_time_figures
from pipeline.export.running_times import band_table, recovery_table, timepoint_table
from pipeline.export.stale_times import stale_times
from pipeline.export.summary import Summary
from pipeline.jobs.running_times import Retiming
from pipeline.rules.breaches import vehicle_use
from pipeline.tables.files import write_csv


def write_running_times(retiming: Retiming, shifts: np.ndarray, summary: Summary, folder: Path) -> None:
    """The summary gains its `running_times`. Its vehicles, with the `shifts` on top, are set against today's."""
    times, today = retiming.times, retiming.today
    summary.vehicles = vehicle_use(times.network, 60 * shifts, times.slack)
    changed = np.bincount(times.network.of_calls("trip"), times.slack != 0) > 0
    updated = today.duties.files.retimed_in_feed if today.duties else ()
    others = [each for each in summary.warnings if each.kind != "stale_times"]
    summary.warnings = [*others, *stale_times(today.feed, times.network, changed | (shifts != 0), updated)]
    timepoints, recovery = timepoint_table(times, retiming.punctuality), recovery_table(times, retiming.recovery)
    summary.running_times = running_time_figures(times, retiming.held_out, retiming.punctuality, recovery)
    write_csv(band_table(times), folder / RUNTIMES)
    write_csv(timepoints, folder / TIMEPOINTS)
    write_csv(recovery, folder / RECOVERY)
    head = {**feed_context(today.feed, times.network), "summary": summary}
    _write_timepoint_sheet(head, timepoints, folder / TIMEPOINT_SHEET)
    write_retimed_notice(head, times, shifts, folder / NOTICE)


def _write_timepoint_sheet(head: dict[str, Any], table: pd.DataFrame, path: Path) -> None:
    """Each route's timepoints, to print for drivers."""
    listed: dict[tuple[str, ...], dict[tuple[str, str], list[str]]] = defaultdict(lambda: defaultdict(list))
    for row in table.itertuples():
        listed[row.route, row.towards, row.route_id, row.direction_id][row.stop, row.stop_id].append(row.days)
    ways = []
    for (route, towards, *_), stops in listed.items():
        every = set().union(*stops.values())
        named = [(name, "" if every == set(days) else ", ".join(days)) for (name, _), days in stops.items()]
        ways.append({"route": route, "towards": towards, "stops": named})
    write_page("timepoints.html", {**head, "ways": ways}, None, (), path)
