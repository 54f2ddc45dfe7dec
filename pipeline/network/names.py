"""Finding the routes, trips and stops that a setting names, by id or by the name that riders know."""

import difflib
from collections.abc import Iterable

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.network.network import Network

OPERATOR_PREFIX = r"^[^:]*:"


def routes_called(network: Network, names: Iterable[str], key: str) -> np.ndarray:
    """A mask over the routes. `key` is the setting, for messages."""
    routes = network.routes
    columns = [routes.route_id, routes["name"], routes.long_name]
    return _called(columns, len(network.own.routes), names, "route", key)


def stops_called(network: Network, names: Iterable[str], key: str) -> np.ndarray:
    """A mask over the stops. A station stands for its stops."""
    stops = network.stops
    named = _called([stops.stop_id, stops["name"]], len(network.own.stops), names, "stop", key)
    return named | named[stops.station]


def trips_called(network: Network, names: Iterable[str], key: str) -> np.ndarray:
    return _called([network.trips.trip_id], len(network.own.trips), names, "trip with stop times", key)


def routes_of_agencies(network: Network, names: Iterable[str], key: str) -> np.ndarray:
    routes = network.routes
    return _called([routes.agency_id, routes.agency_name], len(network.own.routes), names, "agency with routes", key)


def unknown(name: str, known: Iterable[str], kind: str, key: str) -> InputError:
    spellings = {each.casefold(): each for each in known if each}
    near = difflib.get_close_matches(name.casefold(), list(spellings), 1, 0)
    return InputError(
        f'{key}: the feed has no {kind} "{name}"' + (f'; did you mean "{spellings[near[0]]}"?' if near else "")
    )


def _called(columns: list[pd.Series], own: int, names: Iterable[str], kind: str, key: str) -> np.ndarray:
    """Ids come before names, and the feed's `own` rows before other operators', whose ids also match bare."""
    ids, *labels = (cells.reset_index(drop=True) for cells in columns)
    found = np.zeros(len(ids), bool)
    for name in names:
        matches = (ids == name).to_numpy()
        if not matches.any():
            is_own = np.arange(len(ids)) < own
            by_label = [(cells.str.lower() == name.lower()).to_numpy() for cells in labels]
            bare = (ids.str.replace(OPERATOR_PREFIX, "", regex=True) == name).to_numpy() & ~is_own
            tries = [*(mask & is_own for mask in by_label), bare, *by_label]
            matches = next((mask for mask in tries if mask.any()), matches)
        if not matches.any():
            raise unknown(name, pd.concat(columns).unique().tolist(), kind, key)
        found |= matches
    return found
