"""How late buses run: the paper's deviation from scheduled times."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.network.network import Network
from pipeline.settings import DemandSettings


@dataclass(frozen=True)
class Lateness:
    """Each run is late by its `base_seconds`, plus an exponential amount whose mean is its `spread_seconds`."""

    base_seconds: np.ndarray
    spread_seconds: np.ndarray


def default_lateness(network: Network, settings: DemandSettings) -> Lateness:
    return Lateness(np.zeros(len(network.runs)), np.full(len(network.runs), 60 * settings.lateness_minutes))


def run_marks(network: Network) -> tuple[np.ndarray, np.ndarray]:
    """Numbers that stand for each run, and for its trip, in any version of the feed."""
    ids = pd.util.hash_array(network.trips.trip_id.to_numpy(object))
    trips = ids + network.trips.groupby("trip_id").cumcount().to_numpy(np.uint64)
    ordinal = pd.Series(ids[network.runs.trip]).groupby(ids[network.runs.trip]).cumcount().to_numpy(np.uint64)
    return ids[network.runs.trip] + ordinal, trips[network.runs.trip]


def luck(marks: np.ndarray, draw: int) -> np.ndarray:
    """A number in (0, 1) for each mark. A trip has the same luck in two feeds, whatever else differs between them."""
    return ((pd.util.hash_array(marks ^ np.uint64(draw)) >> np.uint64(12)) + 0.5) / 2.0**52
