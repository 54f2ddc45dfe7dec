"""The calls that riders can use on one day, with those of the nights on either side."""

from typing import NamedTuple

import numpy as np

from optimizer.problem import spread
from pipeline.network.network import DayType, Network, Night


class DayCalls(NamedTuple):
    """`runs` and `calls` are rows of the network. `run` is a position in `runs`, whose first `own` are the day's."""

    runs: np.ndarray
    own: int
    run: np.ndarray
    calls: np.ndarray
    arrival: np.ndarray
    departure: np.ndarray


def day_calls(network: Network, day: DayType, night: Night) -> DayCalls:
    runs = np.append(day.runs, night.runs)
    offsets = np.append(np.zeros(len(day.runs), np.int32), night.offsets.astype(np.int32))
    run, calls = spread(network.runs.first_call.to_numpy()[runs], network.runs.last_call.to_numpy()[runs] + 1)
    arrival, departure = network.calls.arrival[calls] + offsets[run], network.calls.departure[calls] + offsets[run]
    return DayCalls(runs, len(day.runs), run.astype(np.int32), calls, arrival, departure)


def all_nights(day: DayType) -> Night:
    """Every run that the day meets across midnight on any of its dates."""
    met = np.unique(np.concatenate([np.column_stack([night.runs, night.offsets]) for night in day.nights]), axis=0)
    return Night(met[:, 0], met[:, 1], len(day.dates))
