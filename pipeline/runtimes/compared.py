"""How the buses of a feed's second version are driven, where that has new running times or timepoints."""

import numpy as np

from pipeline.delays.running import Driving
from pipeline.network.network import Network
from pipeline.rules.breaches import TripChanges
from pipeline.runtimes.timepoints import NEARLY_ALL, bus_journeys


def driving_of(first: Network, second: Network, changes: TripChanges, is_stated: bool) -> Driving | None:
    """None unless the user has stated that it has, or it marks other timepoints than the first, and not nearly all."""
    same = np.flatnonzero(changes.twin >= 0)
    calls = second.calls
    is_last = np.diff(calls.vehicle_journey, append=-1) != 0
    is_first = np.diff(calls.vehicle_journey, prepend=-1) != 0
    on_buses = bus_journeys(second)[calls.vehicle_journey] & ~is_last
    between = calls.timepoint[on_buses & ~is_first]
    marks_some = between.sum() < NEARLY_ALL * len(between)
    marks_others = (first.calls.timepoint[same] != calls.timepoint[changes.twin[same]]).any()
    if not (is_stated or (marks_some and marks_others)):
        return None
    slack = np.zeros(len(calls.stop), np.int32)
    slack[changes.twin[same]] = changes.slack[same]
    return Driving(slack, on_buses & calls.timepoint & (marks_some | is_first))
