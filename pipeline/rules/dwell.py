"""Dwell at a trip's first or last stop, which validators count as part of the trip."""

import numpy as np
import pandas as pd

from pipeline.network.network import Network
from pipeline.rules.limits import NO_LIMITS, gap_seconds, limits
from pipeline.rules.vehicles import block_pairs


def dwell_limits(network: Network, fixed: np.ndarray) -> pd.DataFrame:
    """A trip that may not move keeps its dwell too, so the trips on either side of it leave room for that."""
    frozen = fixed[network.column("trip")]
    ends_with_dwell = network.column("last_departure") > network.column("end")
    starts_with_dwell = network.column("start") > network.column("first_arrival")
    if not (frozen & (ends_with_dwell | starts_with_dwell)).any():
        return NO_LIMITS
    pairs = block_pairs(network)
    pairs = pairs[(frozen & ends_with_dwell)[pairs.a] | (frozen & starts_with_dwell)[pairs.b]]
    room = np.maximum(gap_seconds(network, pairs, "last_departure", "first_arrival"), 0)
    return limits(network, "layover", pairs, -room, np.where(_share_a_dwell(network, pairs), 0, np.inf))


def dwell_cuts(network: Network, shifts: np.ndarray) -> tuple[pd.Series, pd.Series]:
    """Seconds by which first arrivals come later, and last departures earlier, by line of `stop_times.txt`.

    They are as large as is needed to keep two trips of a block from overlapping more than they do today.
    """
    journeys = network.vehicle_journeys
    pairs = block_pairs(network)
    moved = 60 * shifts[journeys.trip]
    closer = moved[pairs.a] - moved[pairs.b]
    overlap = -gap_seconds(network, pairs, "last_departure", "first_arrival")
    shared = _share_a_dwell(network, pairs)
    excess = np.maximum(overlap + closer - np.where(shared & (closer != 0), 0, np.maximum(overlap, 0)), 0)
    from_end = np.minimum(excess, np.maximum(journeys.last_departure - journeys.end, 0).to_numpy()[pairs.a])
    from_start = np.minimum(
        excess - from_end, np.maximum(journeys.start - journeys.first_arrival, 0).to_numpy()[pairs.b]
    )
    return (
        pd.Series(from_start).groupby(journeys.first_line.to_numpy()[pairs.b]).max(),
        pd.Series(from_end).groupby(journeys.last_line.to_numpy()[pairs.a]).max(),
    )


def _share_a_dwell(network: Network, pairs: pd.DataFrame) -> np.ndarray:
    """Validators let two trips share one dwell, but only while both give it the very same times."""
    arrives_alike = gap_seconds(network, pairs, "end", "first_arrival") == 0
    return arrives_alike & (gap_seconds(network, pairs, "last_departure", "start") == 0)
