"""The one form that every rule between two trips takes, and the settings that size it route by route."""

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.network.names import routes_called
from pipeline.network.network import Network
from pipeline.settings import RuleSettings

NO_LIMITS = pd.DataFrame({"rule": "", "first": 0, "second": 0, "least": 0.0, "most": 0.0, "offset": 0}, index=[0])[:0]
NO_ENDS = pd.DataFrame({"trip": 0, "other": 0, "seconds": 0.0}, index=[0])[:0]
"""A `trip` may end `seconds` later than today, and as much more as the `other` moves. An `other` of -1 never moves."""
CALLS = ["feeder_call", "departure_call"]


def limits(
    network: Network, rule: str, pairs: pd.DataFrame, least: object = -np.inf, most: object = np.inf
) -> pd.DataFrame:
    """For pairs of journeys (a, b): the trips (first, second), with `least <= shift[second] - shift[first] <= most`.

    The bounds are in seconds. Pairs of different service days have an `offset`, which turns b's times into a's.
    Pairs that stand for a transfer may bring its CALLS, which say where it is made.
    """
    if pairs.empty:
        return NO_LIMITS
    trip = network.column("trip")
    first, second, least, most = np.broadcast_arrays(
        trip[pairs.a], trip[pairs.b], np.asarray(least, float), np.asarray(most, float)
    )
    offset = pairs.offset.to_numpy(np.int64) if "offset" in pairs else 0 * first
    columns = {"first": first, "second": second, "least": least, "most": most, "offset": offset}
    columns |= {name: pairs[name].to_numpy() for name in CALLS if name in pairs}
    apart = (first != second) | (offset != 0)
    return pd.DataFrame({"rule": rule, **{name: cells[apart] for name, cells in columns.items()}}).drop_duplicates()


def ends_of_first(rows: pd.DataFrame) -> pd.DataFrame:
    """What these `limits` ask of their first trips, in the form of NO_ENDS."""
    return pd.DataFrame({"trip": rows["first"], "other": rows["second"], "seconds": -rows.least})


def gap_seconds(network: Network, pairs: pd.DataFrame, since: str = "end", until: str = "start") -> np.ndarray:
    """From a moment of vehicle journey a to a moment of vehicle journey b; by default, the layover between them."""
    offset = pairs.offset.to_numpy() if "offset" in pairs else 0
    return network.column(until)[pairs.b] + offset - network.column(since)[pairs.a]


def by_route(network: Network, rules: RuleSettings, setting: str) -> np.ndarray:
    """Each route's value: its own, or else the overall one. NaN where neither is set."""
    values = np.full(len(network.routes), getattr(rules, setting), float)
    given_as = np.full(len(values), "", object)
    for name, own in rules.routes.items():
        routes = routes_called(network, [name], "rules.routes")
        if (value := getattr(own, setting)) is not None:
            if (clash := routes & (given_as != "") & (values != value)).any():
                raise InputError(
                    f'rules.routes: "{given_as[clash][0]}" and "{name}" are one route; give {setting} once'
                )
            values[routes], given_as[routes] = value, name
    return values


def by_journey(network: Network, rules: RuleSettings, setting: str) -> np.ndarray:
    return by_route(network, rules, setting)[network.vehicle_journeys.route]
