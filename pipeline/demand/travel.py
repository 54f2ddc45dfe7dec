"""Where and when riders travel. Without the agency's own figures, a gravity model says so."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pipeline.network.network import DayType, Network
from pipeline.network.operators import demand_places
from pipeline.settings import DemandSettings

JOURNEYS_A_VEHICLE_HOUR = 15
"""A nominal scale. It weighs the estimate against counts and against the cost of a move, and is never reported."""

DAILY_RHYTHM = ((4, 6.5, 18, 22), (0.25, 1, 1, 0.25))
"""Hours of the day, and how many riders set out then for each one in the daytime. An assumption, not a measurement."""

REFERENCE_STOPS = 1500


class Pattern(Protocol):
    """How journeys spread over pairs of stops."""

    @property
    def arrivals(self) -> np.ndarray:
        """For each stop, a weight for the journeys that end there."""

    def origins(self, destination: int) -> np.ndarray:
        """For each stop, a weight for the journeys from there to this destination."""


@dataclass(frozen=True)
class Gravity:
    """Each stop sends riders in proportion to its size, to other stops by their size and distance."""

    positions: np.ndarray
    sent: np.ndarray
    arrivals: np.ndarray
    settings: DemandSettings

    def origins(self, destination: int) -> np.ndarray:
        return self.sent * _pull(self.positions, self.positions[destination : destination + 1], self.settings)[:, 0]


@dataclass(frozen=True)
class Travel:
    """`journeys` holds the number on a day of each type."""

    pattern: Pattern
    journeys: np.ndarray


def estimate_travel(network: Network, settings: DemandSettings) -> Travel:
    hours = (network.column("end") - network.column("start")) * network.column("routable") / 3600
    journeys = np.array([JOURNEYS_A_VEHICLE_HOUR * hours[day.vehicle_journeys].sum() for day in network.days])
    return Travel(gravity(network, service_at_calls(network), settings), journeys)


def service_at_calls(network: Network) -> np.ndarray:
    """How often each call serves riders on an average day."""
    calls = network.calls
    return network.journey_shares()[calls.vehicle_journey] * (calls.boards | calls.alights)


def gravity(network: Network, call_sizes: np.ndarray, settings: DemandSettings) -> Gravity:
    positions, size = demand_places(network, np.bincount(network.calls.stop, call_sizes, len(network.stops)))
    size = np.where(np.isfinite(positions).all(axis=1), size, 0)
    positions = np.nan_to_num(positions).astype(np.float32)
    reach = _summed_pull(positions, size, settings)
    sent = np.divide(size, reach, out=np.zeros(len(size)), where=reach > 0)
    return Gravity(positions, sent, size * _summed_pull(positions, sent, settings), settings)


def spread_evenly(weights: np.ndarray, count: int, offset: float) -> np.ndarray:
    """Systematic sampling: `count` indices, each about as often as its weight says. `offset` is uniform in [0, 1)."""
    wheel = np.cumsum(weights)
    return np.minimum(
        np.searchsorted(wheel, (np.arange(count) + offset) * wheel[-1] / count, "right"), np.flatnonzero(weights)[-1]
    )


def start_shares_by_minute(network: Network, day: DayType) -> np.ndarray:
    """The share of a day's riders who have set out by each minute.

    Riders come evenly through the hours of full service, and in proportion to service in the hours with less.
    Whatever the service, fewer travel in the evening and at night.
    """
    vehicle_journeys = network.vehicle_journeys.iloc[day.vehicle_journeys]
    minutes = int(vehicle_journeys.end.max()) // 60 + 2
    running = np.cumsum(
        np.bincount(vehicle_journeys.start // 60, None, minutes + 1)[:minutes]
        - np.bincount(vehicle_journeys.end // 60 + 1, None, minutes)[:minutes]
    )
    # Riders set out from 105 minutes before a service to 15 after it. With less lead, it would pay to start late.
    nearby = np.convolve(np.maximum(running, 0), np.ones(120))[105 : 105 + minutes]
    full = np.average(nearby, weights=nearby) if nearby.any() else 1.0
    rate = np.minimum(nearby, 0.6 * full) * np.interp(np.arange(minutes) / 60, *DAILY_RHYTHM, period=24)
    return np.append(0, np.cumsum(rate)) / max(rate.sum(), 1e-9)


def _pull(these: np.ndarray, those: np.ndarray, settings: DemandSettings) -> np.ndarray:
    km = np.hypot(these[:, 0, None] - those[:, 0], these[:, 1, None] - those[:, 1]) / 1000
    return np.exp(-np.minimum(km / settings.decay_km, 60)) * ((km >= settings.shortest_journey_km) & (km > 0))


def _summed_pull(positions: np.ndarray, weights: np.ndarray, settings: DemandSettings) -> np.ndarray:
    """For each stop, the pull of all stops by their weights. In a large network a sample stands for them."""
    others = np.flatnonzero(weights)
    weights = weights[others]
    if len(others) > REFERENCE_STOPS:
        picked, counts = np.unique(spread_evenly(weights, REFERENCE_STOPS, 0.5), return_counts=True)
        others, weights = others[picked], counts * weights.sum() / REFERENCE_STOPS
    parts = np.array_split(positions, len(positions) // 1000 + 1)
    return np.concatenate([(_pull(part, positions[others], settings) * weights).sum(axis=1) for part in parts])
