"""`notice.html`: what changes for riders, with a sheet for each route."""

from collections import defaultdict
from functools import cache, partial
from pathlib import Path
from typing import Any

import pandas as pd

from pipeline.export.report.page import write_page
from pipeline.network.network import Network
from pipeline.proposals.instructions import clock, days_words, move_words, route_words


def write_notice(head: dict[str, Any], network: Network, edits: pd.DataFrame, path: Path) -> None:
    """For `listed_edits`. `head` is the `feed_context` with the summary."""
    network = network.own
    on_days = cache(partial(days_words, network))
    stops = network.stops["name"].to_numpy()[network.column("first_stop")]
    changes: dict[int, dict[str, list[dict[str, Any]]]] = defaultdict(lambda: defaultdict(list))
    for edit in edits.itertuples():
        for starts, days in _days_by_departures(network, edit).items():
            change = {
                "way": edit.way,
                "move": move_words(edit.shift),
                "is_earlier": edit.shift < 0,
                "stop": stops[edit.journey],
                "departures": [(clock(start), clock(start + 60 * edit.shift)) for start in starts],
            }
            changes[edit.route][on_days(edit.route, tuple(days))].append(change)
    names = route_words(network)
    long_names = network.routes.long_name.to_numpy()
    routes = [{"name": names[route], "long_name": long_names[route], "days": days} for route, days in changes.items()]
    write_page("notice.html", {**head, "routes": routes}, None, (), path)


def _days_by_departures(network: Network, edit: Any) -> dict[tuple[int, ...], list[int]]:
    """Days share an edit if its first and its last departure are the same, whatever runs between them."""
    days = defaultdict(list)
    for day, journeys in edit.journeys.items():
        days[tuple(network.column("start")[journeys].tolist())].append(day)
    return days
