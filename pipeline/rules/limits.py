"""The one form that every rule between two trips takes."""

import numpy as np
import pandas as pd

from pipeline.network.network import Network


def limits(
    network: Network, rule: str, pairs: pd.DataFrame, least: object = -np.inf, most: object = np.inf
) -> pd.DataFrame:
    """For pairs of runs (a, b): the trips (first, second), with `least <= shift[second] - shift[first] <= most`.

    The bounds are in seconds.
    """
    trip = network.runs.trip.to_numpy()
    table = pd.DataFrame({"rule": rule, "first": trip[pairs.a], "second": trip[pairs.b]})
    table = table.assign(least=np.asarray(least, float), most=np.asarray(most, float))
    return table[table["first"] != table["second"]].drop_duplicates()


def gap_seconds(network: Network, pairs: pd.DataFrame, since: str = "end", until: str = "start") -> np.ndarray:
    """From a moment of run a to a moment of run b; by default, the layover between them."""
    offset = pairs.offset.to_numpy() if "offset" in pairs else 0
    return network.runs[until].to_numpy()[pairs.b] + offset - network.runs[since].to_numpy()[pairs.a]


def overnight_pairs(network: Network, column: str, since: str) -> pd.DataFrame:
    """`Network.overnight_runs`, where the next day's run does come later."""
    pairs = network.overnight_runs(column)
    return pairs[gap_seconds(network, pairs, since) >= 0]
