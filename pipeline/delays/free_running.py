"""Observed delays as they bear on running times: counted from the network's own, and without the waits for time."""

import numpy as np
import pandas as pd

from pipeline.network.network import Network

BOARDING_SECONDS = 30
"""A bus that stands this much longer than the timetable says may just be taking riders on."""


def on_network_times(network: Network, visits: np.ndarray) -> np.ndarray:
    """One date's visits, whose timetable may have had other running times. Only its shift of a whole trip stays."""
    journey = network.calls.vehicle_journey[visits["call"]]
    shift = visits["moved"][np.searchsorted(journey, journey)]
    rebased = visits.copy()
    for end in ("arrival", "departure"):
        rebased[end] += visits["moved"] - shift
    rebased["moved"] = shift
    return rebased


def free_running(network: Network, visits: np.ndarray) -> np.ndarray:
    """As `on_network_times`, had no driver stood at a stop to wait for its time.

    Such waits hide a running time that is too long. They show only where both arrival and departure were observed.
    """
    call = visits["call"]
    stood = np.minimum(visits["departure"], 0) - visits["arrival"] - BOARDING_SECONDS
    waited = np.nan_to_num(stood).clip(0) * (call != network.of_calls("first_call", call))
    so_far = pd.Series(waited).groupby(network.calls.vehicle_journey[call]).cumsum().to_numpy()
    free = on_network_times(network, visits)
    free["arrival"] -= so_far - waited
    free["departure"] -= so_far
    return free
