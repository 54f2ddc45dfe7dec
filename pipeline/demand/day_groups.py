"""Day types with nearly the same service share one pattern of travel, which is fitted on the commonest of them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.network.dates import day_classes
from pipeline.network.network import Network

ALIKE = 0.85
"""Two day types are alike if they have this share of their calls in common, by line and stop."""
MOST_GROUPS = 8


@dataclass(frozen=True)
class DayGroups:
    """`of_day` is each day type's group. For each group: the day type that `leads` it, and its share of all days."""

    of_day: np.ndarray
    leads: np.ndarray
    shares: np.ndarray


def day_groups(network: Network) -> DayGroups:
    calls = network.calls
    classes = day_classes(network)
    place, places = pd.factorize(network.of_calls("line").astype(np.int64) * len(network.stops) + calls.stop)
    leads: dict[int, np.ndarray] = {}
    of_day = []
    for number, day in enumerate(network.days):
        service = np.bincount(place[np.isin(calls.vehicle_journey, day.vehicle_journeys)], minlength=len(places))
        likeness = [
            np.minimum(service, other).sum() / np.maximum(service, other).sum()
            if classes[lead] == classes[number]
            else -1
            for lead, other in leads.items()
        ]
        best = max(likeness, default=-1)
        if best < 0 or (best < ALIKE and len(leads) < MOST_GROUPS):
            of_day.append(len(leads))
            leads[number] = service
        else:
            of_day.append(likeness.index(best))
    return DayGroups(np.array(of_day), np.array([*leads]), np.bincount(of_day, [day.share for day in network.days]))
