"""`notice.html` where running times change: each bus that does, with its times at the timepoints."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.export.report.notice_sheets import Bus, route_sheet, write_sheets
from pipeline.network.words import TripWords, book_order
from pipeline.runtimes.fitting import RunningTimes


def write_retimed_notice(head: dict[str, Any], times: RunningTimes, shifts: np.ndarray, path: Path) -> None:
    """The `shifts` come on top of the new times. `head` is the `feed_context` with the summary."""
    network = times.network.own
    words, calls = TripWords(network), network.calls
    own = slice(len(calls.stop))
    later = times.slack[own] + 60 * shifts[network.of_calls("trip")]
    is_shown, today = times.timepoints.marked[own].copy(), calls.departure.copy()
    first, last, routes = (network.column(name) for name in ("first_call", "last_call", "route"))
    is_shown[first] = is_shown[last] = True
    today[last] = calls.arrival[last]
    old, new = today // 60, (today + later) // 60
    changed = {}
    for journey in np.unique(calls.vehicle_journey[later != 0]).tolist():
        shown = first[journey] + np.flatnonzero(is_shown[first[journey] : last[journey] + 1])
        minutes = (tuple(each.tolist()) for each in (old[shown], new[shown] - old[shown]))
        changed[journey] = Bus(f"to {words.towards[journey]}", tuple(map(words.stop, shown)), *minutes)
    # Routes of one name share a sheet, as a feed may give each timetable period its own route_id.
    route_of = {name: route for route, name in enumerate(words.route_names)}
    buses: dict[str, dict[int, list[Bus]]] = defaultdict(lambda: defaultdict(list))
    for number, day in enumerate(network.days):
        if not network.past.issuperset(day.dates):
            for journey in filter(changed.__contains__, day.vehicle_journeys.tolist()):
                buses[words.route_names[routes[journey]]][number].append(changed[journey])
    names = sorted(buses, key=book_order)
    write_sheets("retimed_notice.html", head, [route_sheet(words, route_of[name], buses[name]) for name in names], path)
