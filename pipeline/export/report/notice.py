"""`notice.html` where trips move: each bus that does, with its times at its first stop and at its hub."""

from collections import defaultdict
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipeline.export.report.notice_sheets import Bus, route_sheet, write_sheets
from pipeline.network.words import TripWords
from pipeline.network.zones import Zones


def write_notice(head: dict[str, Any], words: TripWords, zones: Zones, edits: pd.DataFrame, path: Path) -> None:
    """For `listed_edits`. `head` is the `feed_context` with the summary."""
    hubs, by_name = _hubs(words, zones), defaultdict(list)
    for edit in edits.itertuples():
        by_name[words.route_names[edit.route]].append(edit)
    sheets = [
        {
            **route_sheet(words, own[0].route, _buses(words, hubs, own)),
            "proposals": sorted({name for edit in own for name in edit.proposal_name.split()}),
            "has_earlier": any(edit.shift < 0 for edit in own),
        }
        for own in by_name.values()
    ]
    write_sheets("notice.html", head, sheets, path)


def _hubs(words: TripWords, zones: Zones) -> np.ndarray:
    """For each call, how many routes serve its zone. It is 0 with no printed time, and in the trip's first zone."""
    network = words.network
    zone = zones.of_stop[network.calls.stop]
    routes = len(network.routes)
    counts = np.bincount(pd.unique((zone.astype(np.int64) + 1) * routes + network.of_calls("route")) // routes)[
        zone + 1
    ]
    return np.where((zone >= 0) & (zone != zone[network.of_calls("first_call")]) & network.calls.timepoint, counts, 0)


def _buses(words: TripWords, hubs: np.ndarray, edits: list[Any]) -> dict[int, list[Bus]]:
    buses: dict[int, list[Bus]] = defaultdict(list)
    for edit in edits:
        bus = cache(partial(_bus, words, hubs, edit.way, edit.shift))
        for day, journeys in edit.journeys.items():
            buses[day] += map(bus, journeys)
    return buses


def _bus(words: TripWords, hubs: np.ndarray, way: str, shift: int, journey: int) -> Bus:
    network, calls = words.network, words.network.calls
    first, last = network.column("first_call")[journey], network.column("last_call")[journey]
    hub = last - int(hubs[last:first:-1].argmax())
    shown = [first, hub] if hubs[hub] > 1 else [first]
    times = (int(calls.arrival[call] if call == last else calls.departure[call]) // 60 for call in shown)
    stops = (f"{'Arrives at' if call == last else 'Leaves'} {words.stop(call)}" for call in shown)
    return Bus(way, tuple(stops), tuple(times), (shift,) * len(shown))
