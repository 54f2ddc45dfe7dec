"""The estimate: a gravity model, in which journeys fall off with their cost by bus."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from pipeline.demand.bus_costs import BusCosts
from pipeline.demand.travel import spread_evenly
from pipeline.network.network import Network
from pipeline.network.operators import demand_places
from pipeline.settings import DemandSettings

JOURNEYS_A_VEHICLE_HOUR = 15
"""A nominal scale. It weighs the estimate against counts and against the cost of a move, and is never reported."""

REFERENCE_STOPS = 1500
PACE_DESTINATIONS = 32
KEPT_WEIGHTS = 1_000_000


@dataclass(frozen=True)
class Gravity:
    """Each stop sends riders in proportion to its size, and draws them by its own and by what lies around it.

    Which stop's riders go where depends on the cost by bus, taken as so many kilometres. So a
    detour or a transfer sets two stops further apart. Where no bus joins them, or one lies `beyond` the feed's area,
    the straight distance stands.
    """

    positions: np.ndarray
    sent: np.ndarray
    arrivals: np.ndarray
    beyond: np.ndarray
    costs: BusCosts
    settings: DemandSettings

    def origins(self, destination: int) -> np.ndarray:
        return self._known(int(destination))

    @cached_property
    def _known(self) -> Callable[[int], np.ndarray]:
        return lru_cache(KEPT_WEIGHTS // max(len(self.sent), 1))(self._origins)

    def _origins(self, destination: int) -> np.ndarray:
        km, minutes = self._ways_to(destination)
        by_bus = np.where(np.isfinite(minutes), np.maximum(minutes / self.minutes_a_km, km), km)
        return self.sent * _decay(by_bus, self.settings) * _too_far_to_walk(km, self.settings)

    @cached_property
    def minutes_a_km(self) -> float:
        """The cost of the usual journey, over its straight distance."""
        totals = np.full(2, 1e-9)
        for destination in spread_evenly(self.arrivals, PACE_DESTINATIONS, 0.5):
            km, minutes = self._ways_to(destination)
            joined = np.isfinite(minutes)
            weights = (self.sent * _pull(km, self.settings))[joined]
            totals += np.array([minutes[joined], km[joined]]) @ weights / max(weights.sum(), 1e-30)
        return float(totals[0] / totals[1])

    def _ways_to(self, destination: int) -> tuple[np.ndarray, np.ndarray]:
        km = _kilometres(self.positions, self.positions[destination : destination + 1])[:, 0]
        minutes = self.costs.minutes_to(destination).astype(np.float32)
        return km, np.where(self.beyond | self.beyond[destination], np.inf, minutes)


def nominal_journeys(network: Network) -> np.ndarray:
    """On a day of each type."""
    hours = (network.column("end") - network.column("start")) * network.column("routable") / 3600
    return np.array([JOURNEYS_A_VEHICLE_HOUR * hours[day.vehicle_journeys].sum() for day in network.days])


def service_at_stops(network: Network) -> np.ndarray:
    """How often each stop is served on an average day."""
    calls = network.calls
    served = network.journey_shares()[calls.vehicle_journey] * (calls.boards | calls.alights)
    return np.bincount(calls.stop, served, len(network.stops))


def gravity(network: Network, sizes: np.ndarray, costs: BusCosts, settings: DemandSettings) -> Gravity:
    positions, size = demand_places(network, sizes)
    size = np.where(np.isfinite(positions).all(axis=1), size, 0)
    positions = np.nan_to_num(positions).astype(np.float32)
    reach = _summed_pull(positions, size, settings)
    sent = np.divide(size, reach, out=np.zeros(len(size)), where=reach > 0)
    beyond = np.isin(np.arange(len(size)), list(network.gateways))
    return Gravity(positions, sent, size * _summed_pull(positions, sent, settings), beyond, costs, settings)


def _kilometres(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    return np.hypot(these[:, 0, None] - those[:, 0], these[:, 1, None] - those[:, 1]) / 1000


def _decay(km: np.ndarray, settings: DemandSettings) -> np.ndarray:
    return np.exp(-np.minimum(km / settings.decay_km, 60))


def _too_far_to_walk(km: np.ndarray, settings: DemandSettings) -> np.ndarray:
    return (km >= settings.shortest_journey_km) & (km > 0)


def _pull(km: np.ndarray, settings: DemandSettings) -> np.ndarray:
    return _decay(km, settings) * _too_far_to_walk(km, settings)


def _summed_pull(positions: np.ndarray, weights: np.ndarray, settings: DemandSettings) -> np.ndarray:
    """For each stop, the pull of all stops by their weights. In a large network a sample stands for them."""
    others = np.flatnonzero(weights)
    weights = weights[others]
    if len(others) > REFERENCE_STOPS:
        picked, counts = np.unique(spread_evenly(weights, REFERENCE_STOPS, 0.5), return_counts=True)
        others = others[picked]
        weights = counts * weights.sum() / REFERENCE_STOPS
    parts = np.array_split(positions, len(positions) // 1000 + 1)
    pulls = (_pull(_kilometres(part, positions[others]), settings) for part in parts)
    return np.concatenate([(pull * weights).sum(axis=1) for pull in pulls])
