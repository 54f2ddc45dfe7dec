"""How far each trip may move on its own: the greatest shift, the days to improve, and what is frozen."""

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from pipeline.network.copies import copied_journeys
from pipeline.network.names import routes_called, routes_of_agencies, trips_called
from pipeline.network.network import Network
from pipeline.network.periods import days_called, overlaps
from pipeline.network.schools import SCHOOL_TYPES
from pipeline.rules.limits import by_route
from pipeline.settings import RuleSettings
from pipeline.settings.rules import Freeze


def shift_bounds(
    network: Network, rules: RuleSettings, twins: pd.DataFrame, wanted: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The least and greatest shift before any freeze. `twins` of a `wanted` trip move with it."""
    count = len(network.trips)
    links = coo_array((np.ones(len(twins)), (twins["first"], twins["second"])), shape=(count, count))
    family = connected_components(links, directed=False)[1]
    wanted = np.isin(family, family[wanted])
    most = _most_minutes(network.own, rules)
    wanted &= ~np.isin(family, family[_listed_by_others(network)])
    wanted &= network.trips.movable.to_numpy()
    upper = np.where(wanted, most.take(network.trips.route, mode="clip"), 0).astype(np.int64)
    earliest = 60 * upper
    np.minimum.at(
        earliest, network.column("trip"), np.minimum(network.column("first_arrival"), network.column("start"))
    )
    return -(np.maximum(earliest, 0) // 60), upper


def _most_minutes(network: Network, rules: RuleSettings) -> np.ndarray:
    """For each route. A school route moves only by a limit of its own."""
    usual = by_route(network, rules, "max_shift_minutes")
    own = by_route(network, rules.model_copy(update={"max_shift_minutes": 0}), "max_shift_minutes")
    return np.where(np.isin(network.routes.route_type, list(SCHOOL_TYPES)), own, usual)


def _listed_by_others(network: Network) -> np.ndarray:
    """Trips that another operator's feed lists too. That copy cannot move."""
    if network.alone is None:
        return np.zeros(0, np.int64)
    trips = network.column("trip")[copied_journeys(network).to_numpy()]
    return trips[(trips >= len(network.own.trips)).any(axis=1)].ravel()


def frozen_trips(network: Network, freeze: Freeze, key: str) -> np.ndarray:
    """A mask over the trips."""
    own = network.own
    journeys = own.vehicle_journeys
    matches = overlaps(journeys.start.to_numpy(), journeys.end.to_numpy(), freeze.between)
    if freeze.routes:
        matches &= routes_called(own, freeze.routes, f"{key}.routes")[journeys.route]
    if freeze.agencies:
        matches &= routes_of_agencies(own, freeze.agencies, f"{key}.agencies")[journeys.route]
    if freeze.trips:
        matches &= trips_called(own, freeze.trips, f"{key}.trips")[journeys.trip]
    on_the_day = np.zeros(len(journeys), bool)
    for day in days_called(own, freeze.days, f"{key}.days"):
        lines = journeys.line.iloc[day.vehicle_journeys]
        ends = [~lines.duplicated(end).to_numpy() for end in freeze.ends]
        on_the_day[day.vehicle_journeys[np.any(ends, axis=0)] if ends else day.vehicle_journeys] = True
    return np.bincount(journeys.trip[matches & on_the_day], minlength=len(network.trips)) > 0
