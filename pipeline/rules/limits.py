"""The one form that every rule between two trips takes, and the settings that size it route by route."""

from collections.abc import Iterable, Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from pipeline.arrays import firsts, grouped
from pipeline.errors import InputError
from pipeline.network.names import routes_called
from pipeline.network.network import Network
from pipeline.settings import RuleSettings

NO_LIMITS = pd.DataFrame({"rule": "", "first": 0, "second": 0, "least": 0.0, "most": 0.0, "offset": 0}, index=[0])[:0]
NO_ENDS = pd.DataFrame({"trip": 0, "other": 0, "seconds": 0.0}, index=[0])[:0]
"""A `trip` may end `seconds` later than today, and as much more as the `other` moves. An `other` of -1 never moves."""
CALLS = ["feeder_call", "departure_call"]

Pairs: TypeAlias = pd.DataFrame | Mapping[str, np.ndarray]
"""Columns a and b of vehicle journeys, and perhaps more. Plain arrays spare small feeds the cost of a table."""


def limits(network: Network, rule: str, pairs: Pairs, least: object = -np.inf, most: object = np.inf) -> pd.DataFrame:
    """For pairs of journeys (a, b): the trips (first, second), with `least <= shift[second] - shift[first] <= most`.

    The bounds are in seconds. Pairs of different service days have an `offset`, which turns b's times into a's.
    Pairs that stand for a transfer may bring its CALLS, which say where it is made.
    """
    if not len(a := pairs["a"]):
        return NO_LIMITS
    trip = network.column("trip")
    bounds = np.asarray(least, float), np.asarray(most, float), np.asarray(pairs.get("offset", 0), np.int64)
    columns = dict(zip(NO_LIMITS.columns[1:], np.broadcast_arrays(trip[a], trip[pairs["b"]], *bounds), strict=True))
    columns |= {name: np.asarray(pairs[name]) for name in CALLS if name in pairs}
    keys = (np.unique(cells, return_inverse=True)[1] if cells.dtype == float else cells for cells in columns.values())
    rows = firsts(*keys)
    rows = rows[((columns["first"] != columns["second"]) | (columns["offset"] != 0))[rows]]
    return pd.DataFrame({"rule": rule, **among(columns, rows)}, copy=False) if len(rows) else NO_LIMITS


def joined(found: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Several `limits` as one."""
    first, *others = [each for each in found if len(each)] or [NO_LIMITS]
    return pd.concat([first, *others], ignore_index=True) if others else first


def stacked(found: Iterable[Pairs]) -> dict[str, np.ndarray]:
    """Their a, b and offset, which is 0 for those that have none."""
    parts = [np.broadcast_arrays(pairs["a"], pairs["b"], pairs.get("offset", 0)) for pairs in found]
    return dict(zip(("a", "b", "offset"), np.hstack([np.zeros((3, 0), np.int64), *parts]), strict=True))


def with_first(members: np.ndarray, group: np.ndarray) -> Pairs:
    """Each member (b) with the first of its group (a)."""
    first, place = grouped(group)
    return {"a": members[first][place], "b": members}


def among(pairs: Pairs, kept: np.ndarray) -> dict[str, np.ndarray]:
    return {name: np.asarray(cells)[kept] for name, cells in pairs.items()}


def ends_of_first(rows: pd.DataFrame) -> pd.DataFrame:
    """What these `limits` ask of their first trips, in the form of NO_ENDS."""
    return pd.DataFrame({"trip": rows["first"], "other": rows["second"], "seconds": -rows.least})


def gap_seconds(network: Network, pairs: Pairs, since: str = "end", until: str = "start") -> np.ndarray:
    """From a moment of vehicle journey a to a moment of vehicle journey b; by default, the layover between them."""
    offset = np.asarray(pairs.get("offset", 0))
    return network.column(until)[pairs["b"]] + offset - network.column(since)[pairs["a"]]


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
    return by_route(network, rules, setting)[network.column("route")]
