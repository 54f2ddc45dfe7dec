"""How far each trip may move on its own: the greatest shift, the days to improve, and what is frozen."""

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from pipeline.network.names import routes_called, routes_of_agencies, trips_called
from pipeline.network.network import Network
from pipeline.network.periods import days_called, overlaps
from pipeline.rules.routes import by_route
from pipeline.settings import RuleSettings
from pipeline.settings.rules import Freeze


def shift_bounds(network: Network, rules: RuleSettings, twins: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The least and greatest shift before any freeze. `twins` of a trip that is to be improved move with it."""
    count, runs = len(network.trips), network.runs
    links = coo_array((np.ones(len(twins)), (twins["first"], twins["second"])), shape=(count, count))
    family = connected_components(links, directed=False)[1]
    wanted = np.isin(family, family[network.trip_shares() > 0])
    most = by_route(network.own, rules, "max_shift_minutes")
    upper = np.where(network.trips.movable & wanted, most.take(network.trips.route, mode="clip"), 0).astype(np.int64)
    earliest = np.minimum(runs.first_arrival, runs.start).groupby(runs.trip).min().to_numpy(np.int64)
    return -np.minimum(upper, np.maximum(earliest, 0) // 60), upper


def frozen_trips(network: Network, freeze: Freeze, key: str) -> np.ndarray:
    """A mask over the trips."""
    own = network.own
    runs = own.runs
    matches = overlaps(runs.start.to_numpy(), runs.end.to_numpy(), freeze.between)
    if freeze.routes:
        matches &= routes_called(own, freeze.routes, f"{key}.routes")[runs.route]
    if freeze.agencies:
        matches &= routes_of_agencies(own, freeze.agencies, f"{key}.agencies")[runs.route]
    if freeze.trips:
        matches &= trips_called(own, freeze.trips, f"{key}.trips")[runs.trip]
    on_the_day = np.zeros(len(runs), bool)
    for day in days_called(own, freeze.days, f"{key}.days"):
        lines = runs.line.iloc[day.runs]
        ends = [~lines.duplicated(end).to_numpy() for end in freeze.ends]
        on_the_day[day.runs[np.any(ends, axis=0)] if ends else day.runs] = True
    return np.bincount(runs.trip[matches & on_the_day], minlength=len(network.trips)) > 0
