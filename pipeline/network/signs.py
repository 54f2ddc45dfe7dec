"""Where a bus says that it goes."""

import re

import numpy as np
import pandas as pd

from pipeline.network.network import Network


def destinations(network: Network) -> np.ndarray:
    """For each vehicle journey, where its sign says that it goes. Where that says nothing, its last stop."""
    route = network.column("route")
    names = network.routes[["name", "long_name"]].to_numpy()
    signs = network.trips.groupby(["route", "headsign"])
    bare = [_bare(sign, *names[of]) for of, sign in signs.size().index]
    sign = np.array(bare, object)[signs.ngroup().to_numpy()][network.column("trip")]
    tells = (pd.Series(sign).groupby(route).transform("nunique").to_numpy() > 1) & (sign != "")
    return np.where(tells, sign, network.stops["name"].to_numpy()[network.column("last_stop")])


def _bare(sign: str, route: str, long_name: str) -> str:
    """A sign may begin with the route's name, or with any words and "to". One that only names the route is blank."""
    rest = re.sub(r"(?i)^route ", "", sign)
    if rest.startswith(route) and rest[len(route) : len(route) + 1] in " :-":
        sign = rest[len(route) :].lstrip(" :-")
    place = re.sub(r"(?i)^(.*? )??(to|towards) +", "", sign)
    return "" if place == sign == long_name else " ".join(place.split())
