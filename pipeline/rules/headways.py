"""Rules that keep the shape of the timetable: headways, frequency windows, and days that are alike."""

import numpy as np
import pandas as pd

from pipeline.network.copies import copied_journeys
from pipeline.network.network import Network
from pipeline.network.timeline import MEETING_SECONDS, following_across, on_seams
from pipeline.rules.limits import NO_LIMITS, by_journey, gap_seconds, joined, limits, stacked
from pipeline.settings import RuleSettings

CLOCK_FACE_SECONDS = (900, 1200, 1800, 3600)


def headway_limits(network: Network, rules: RuleSettings) -> pd.DataFrame:
    """A headway that is outside the range today gets no further from it."""
    pairs = _following(network)
    headway = gap_seconds(network, pairs, "start", "start")
    minutes, percent, shortest, longest = (
        by_journey(network, rules, setting)[pairs["a"]]
        for setting in (
            "headway_change_minutes",
            "headway_change_percent",
            "min_headway_minutes",
            "max_headway_minutes",
        )
    )
    room = np.minimum(60 * minutes, percent / 100 * headway)
    shrink, grow = np.maximum(headway - 60 * shortest, 0), np.maximum(60 * longest - headway, 0)
    return limits(network, "headway", pairs, -np.fmin(room, shrink), np.fmin(room, grow))


def clock_face_limits(network: Network) -> pd.DataFrame:
    """Trips that leave 15, 20, 30 or 60 minutes apart move together.

    That is consecutive trips of one stop pattern, and three or more of one line from one stop, whatever their paths.
    """
    pairs = _following(network)
    regular = np.isin(gap_seconds(network, pairs, "start", "start"), CLOCK_FACE_SECONDS)
    found = [{end: pairs[end][regular] for end in "ab"}]
    origin = network.column("line").astype(np.int64) << 32 | network.column("first_stop") + 1
    start = network.column("start")
    for day in network.days:
        journeys = day.vehicle_journeys[network.exact_journeys()[day.vehicle_journeys]]
        journeys = journeys[np.argsort(origin[journeys], kind="stable")]
        gaps = np.where(np.diff(origin[journeys]) == 0, np.diff(start[journeys]), -1)
        repeats = np.diff(gaps, prepend=-2, append=-2) == 0
        regular = np.isin(gaps, CLOCK_FACE_SECONDS) & (repeats[:-1] | repeats[1:])
        found.append({"a": journeys[:-1][regular], "b": journeys[1:][regular]})
    return limits(network, "clock-face", stacked(found), 0, 0)


def window_limits(network: Network) -> pd.DataFrame:
    """Windows of one frequency trip never overlap, or no more than they do today."""
    if network.column("timetabled").all():
        return NO_LIMITS
    trips = network.trips.assign(row=network.vehicle_journeys.reset_index().groupby("trip")["index"].first())
    windows = trips.loc[trips.window_line >= 0, ["trip_id", "row", "window_start", "window_end", "movable"]]
    pairs = windows.merge(windows, on="trip_id", suffixes=("_a", "_b")).rename(columns={"row_a": "a", "row_b": "b"})
    pairs = pairs[pairs.movable_a | pairs.movable_b]
    across = on_seams(network, pairs)
    across = across[
        (across.window_start_b + across.offset).between(across.window_start_a, across.window_end_a + MEETING_SECONDS)
    ]
    pairs = pd.concat([pairs[pairs.a < pairs.b].assign(offset=0), across])
    room = np.maximum(pairs.window_start_b + pairs.offset - pairs.window_end_a, 0)
    return limits(network, "frequency window", pairs, -room)


def same_day_limits(network: Network) -> pd.DataFrame:
    """What is listed twice moves as one: a day type's timetable under other ids, and a bus under another route."""
    calls = network.calls
    times = pd.util.hash_array(calls.arrival.astype(np.int64) << 32 | calls.departure)
    summed = np.add.reduceat(times, network.column("first_call")) if len(network.vehicle_journeys) else times
    marks = summed + pd.util.hash_array(network.column("pattern"))
    first_with: dict[bytes, np.ndarray] = {}
    pairs = []
    for day in (day for day in network.days if not network.past.issuperset(day.dates)):
        in_order = day.vehicle_journeys[np.argsort(marks[day.vehicle_journeys], kind="stable")]
        pairs.append({"a": first_with.setdefault(marks[in_order].tobytes(), in_order), "b": in_order})
    days = limits(network, "same days", stacked(pairs), 0, 0)
    return joined([days, limits(network, "same bus", copied_journeys(network), 0, 0)])


def _following(network: Network) -> dict[str, np.ndarray]:
    """Consecutive journeys of a pattern, also across days: among timetabled trips, with exact windows, and in all."""
    in_play = np.isin(network.column("pattern"), network.column("pattern")[network.exact_journeys()])
    readings = {among.tobytes(): among for among in (network.column("timetabled"), network.exact_journeys(), in_play)}
    pairs = [network.consecutive_journeys("pattern", among) for among in readings.values()]
    return stacked(pairs + [following_across(network, "pattern", among, meeting=True) for among in readings.values()])
