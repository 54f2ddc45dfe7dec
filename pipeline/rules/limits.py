"""The one form that every rule between two trips takes."""

import numpy as np
import pandas as pd

from pipeline.network.network import Network

NO_LIMITS = pd.DataFrame({"rule": "", "first": 0, "second": 0, "least": 0.0, "most": 0.0}, index=[0]).iloc[:0]


def limits(
    network: Network, rule: str, pairs: pd.DataFrame, least: object = -np.inf, most: object = np.inf
) -> pd.DataFrame:
    """For pairs of runs (a, b): the trips (first, second), with `least <= shift[second] - shift[first] <= most`.

    The bounds are in seconds.
    """
    if pairs.empty:
        return NO_LIMITS
    trip = network.runs.trip.to_numpy()
    first, second, least, most = np.broadcast_arrays(
        trip[pairs.a], trip[pairs.b], np.asarray(least, float), np.asarray(most, float)
    )
    columns = {"first": first, "second": second, "least": least, "most": most}
    return pd.DataFrame(
        {"rule": rule, **{name: cells[first != second] for name, cells in columns.items()}}
    ).drop_duplicates()


def gap_seconds(network: Network, pairs: pd.DataFrame, since: str = "end", until: str = "start") -> np.ndarray:
    """From a moment of run a to a moment of run b; by default, the layover between them."""
    offset = pairs.offset.to_numpy() if "offset" in pairs else 0
    return network.runs[until].to_numpy()[pairs.b] + offset - network.runs[since].to_numpy()[pairs.a]


def overnight_pairs(network: Network, column: str, since: str) -> pd.DataFrame:
    """`Network.overnight_runs`, where the next day's run does come later."""
    pairs = network.overnight_runs(column)
    return pairs[gap_seconds(network, pairs, since) >= 0]
