"""Where a bus says that it goes."""

import re

import numpy as np
import pandas as pd

from pipeline.arrays import grouped
from pipeline.network.network import Network, once_a_network


@once_a_network
def signs(network: Network) -> np.ndarray:
    """For each vehicle journey, the place on its sign, or its last stop if it has none."""
    sign = _bare_signs(network)
    return np.where(sign != "", sign, _last_stops(network))


@once_a_network
def destinations(network: Network) -> np.ndarray:
    """Likewise, but a sign that all of a route's buses show does not say where one goes."""
    sign = _bare_signs(network)
    varies = pd.Series(sign).groupby(network.column("route")).transform("nunique").to_numpy() > 1
    return np.where(varies & (sign != ""), sign, _last_stops(network))


def _last_stops(network: Network) -> np.ndarray:
    return network.stops["name"].to_numpy()[network.column("last_stop")]


@once_a_network
def _bare_signs(network: Network) -> np.ndarray:
    names = network.routes[["name", "long_name"]].to_numpy()
    route, (sign, texts) = network.trips.route.to_numpy(), pd.factorize(network.trips.headsign.to_numpy())
    first, group = grouped(route, sign)
    bare = [_bare(texts[sign[trip]], *names[route[trip]]) for trip in first]
    return np.array(bare, object)[group][network.column("trip")]


def _bare(sign: str, route: str, long_name: str) -> str:
    """A sign may begin with the route's name, or with any words and "to". One that only names the route is blank."""
    rest = re.sub(r"(?i)^route ", "", sign)
    if rest.startswith(route) and rest[len(route) : len(route) + 1] in " :-":
        sign = rest[len(route) :].lstrip(" :-")
    place = re.sub(r"(?i)^(.*? )??(to|towards) +", "", sign)
    return "" if place == sign == long_name else " ".join(place.split())
