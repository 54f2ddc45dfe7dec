"""`notice.html` where running times change: each bus that does, with its times at the timepoints."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipeline.export.report.page import write_page
from pipeline.network.days import DAY_SECONDS
from pipeline.network.words import TripWords, clock
from pipeline.runtimes.fitting import RunningTimes


def write_retimed_notice(head: dict[str, Any], times: RunningTimes, shifts: np.ndarray, path: Path) -> None:
    """The `shifts` come on top of the new times. `head` is the `feed_context` with the summary."""
    network = times.network.own
    words, calls = TripWords(network), network.calls
    own = slice(len(calls.stop))
    later = times.slack[own] + 60 * shifts[network.of_calls("trip")]
    is_shown, today = times.timepoints.marked[own].copy(), calls.departure.copy()
    first, last = network.column("first_call"), network.column("last_call")
    is_shown[first] = is_shown[last] = True
    today[last] = calls.arrival[last]
    days_of = defaultdict(list)
    for number, day in enumerate(network.days):
        if not network.past.issuperset(day.dates):
            for journey in day.vehicle_journeys[
                np.isin(day.vehicle_journeys, calls.vehicle_journey[later != 0])
            ].tolist():
                days_of[journey].append(number)
    sheets: dict[int, dict[str, dict[tuple[str, ...], list[Any]]]] = defaultdict(
        lambda: defaultdict(lambda: defaultdict(list))
    )
    for journey in sorted(days_of, key=lambda each: (days_of[each], network.column("start")[each])):
        shown = first[journey] + np.flatnonzero(is_shown[first[journey] : last[journey] + 1])
        route = int(network.column("route")[journey])
        cells = [
            (_clock(was), _clock(was + by))
            for was, by in zip(today[shown].tolist(), later[shown].tolist(), strict=True)
        ]
        sheets[route][words.on_days(days_of[journey], route)][tuple(map(words.stop, shown))].append(cells)
    order = pd.Series(words.route_names[list(sheets)], list(sheets), "str").str.zfill(9).sort_values(kind="stable")
    routes = [{"name": words.route_words[route], "parts": sheets[route]} for route in order.index]
    write_page("retimed_notice.html", {**head, "routes": routes}, None, (), path)


def _clock(seconds: int) -> str:
    return clock(seconds // 60 * 60 % DAY_SECONDS)
