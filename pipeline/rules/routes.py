"""Settings that a route may have a value of its own for."""

import numpy as np

from pipeline.errors import InputError
from pipeline.network.names import routes_called
from pipeline.network.network import Network
from pipeline.settings import RuleSettings


def by_route(network: Network, rules: RuleSettings, setting: str) -> np.ndarray:
    """Each route's value: its own, or else the overall one. NaN where neither is set."""
    values, given_as = (
        np.full(len(network.routes), getattr(rules, setting), float),
        np.full(len(network.routes), "", object),
    )
    for name, own in rules.routes.items():
        routes = routes_called(network, [name], "rules.routes")
        if (value := getattr(own, setting)) is not None:
            if (clash := routes & (given_as != "") & (values != value)).any():
                raise InputError(
                    f'rules.routes: "{given_as[clash][0]}" and "{name}" are one route; give {setting} once'
                )
            values[routes], given_as[routes] = value, name
    return values


def by_run(network: Network, rules: RuleSettings, setting: str) -> np.ndarray:
    return by_route(network, rules, setting)[network.runs.route]
