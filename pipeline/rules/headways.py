"""Rules that keep the shape of the timetable: headways, frequency windows, and days that are alike."""

import numpy as np
import pandas as pd

from pipeline.network.network import Network
from pipeline.rules.limits import gap_seconds, limits
from pipeline.settings import RuleSettings


def headway_limits(network: Network, rules: RuleSettings) -> pd.DataFrame:
    pairs = network.consecutive_runs("pattern")
    pairs = pd.concat([pairs, _around_windows(network)], ignore_index=True)
    headway = gap_seconds(network, pairs, "start", "start")
    room = np.minimum(60 * rules.headway_change_minutes, rules.headway_change_percent / 100 * headway)
    return limits(network, "headway", pairs, -room, room)


def window_limits(network: Network) -> pd.DataFrame:
    """Windows of one frequency trip never overlap, or no more than they do today."""
    trips = network.trips.assign(run=network.runs.reset_index().groupby("trip")["index"].first())
    windows = trips[trips.window_line >= 0]
    pairs = windows.merge(windows, on="trip_id", suffixes=("_a", "_b"))
    pairs = pairs[pairs.run_a < pairs.run_b].rename(columns={"run_a": "a", "run_b": "b"})
    return limits(network, "frequency window", pairs, -np.maximum(pairs.window_start_b - pairs.window_end_a, 0))


def same_day_limits(network: Network) -> pd.DataFrame:
    """Where two day types run the same timetable under different ids, each trip moves with its twin."""
    runs, calls = network.runs, network.calls
    times = pd.util.hash_array(calls.arrival.astype(np.int64) << 32 | calls.departure)
    marks = (
        np.add.reduceat(times, runs.first_call.to_numpy()) + pd.util.hash_array(runs.pattern.to_numpy())
        if len(runs)
        else times
    )
    first_with: dict[bytes, np.ndarray] = {}
    pairs = [np.zeros((0, 2), np.int64)]
    for day in network.days:
        in_order = day.runs[np.argsort(marks[day.runs], kind="stable")]
        pairs.append(np.column_stack([first_with.setdefault(marks[in_order].tobytes(), in_order), in_order]))
    return limits(network, "same days", pd.DataFrame(np.concatenate(pairs), columns=["a", "b"]), 0, 0)


def _around_windows(network: Network) -> pd.DataFrame:
    """Consecutive runs of a pattern of which at least one belongs to an exact frequency window."""
    runs = network.runs
    exact = network.trips.headway_seconds.to_numpy()[runs.trip] == 0
    pairs = network.consecutive_runs("pattern", among=exact)
    return pairs[~(runs.timetabled.to_numpy()[pairs.a] & runs.timetabled.to_numpy()[pairs.b])]
