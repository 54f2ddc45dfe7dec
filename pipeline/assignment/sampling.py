"""Samples of days and riders. Each batch is one day, and riders to a few destinations."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.demand.travel import Travel, spread_evenly
from pipeline.network.network import Network
from pipeline.routing.lanes import WIDTH
from pipeline.routing.router import Router

DESTINATIONS_A_BATCH = WIDTH

HALVING_STEPS = 500_000
"""A network whose day has this many calls and transfers gets half the riders that a small one does."""
HALVING_TRIPS = 60
"""So does one with this few trips, since it has little to tell apart."""
BATCHES_A_DAY = 4
"""They share a day, which saves laying it out again."""
RARE_DAY_FAVOUR = 0.6
"""Day types are drawn by their riders to this power, so that weekends get more than their share of the sample."""


@dataclass(frozen=True)
class Batch:
    """`journeys` is how many journeys of an average day the batch stands for. `period` is one of its day's."""

    day: int
    night: int
    draw: int
    destinations: np.ndarray
    journeys: float
    period: int = 0

    def origins(self, travel: Travel, count: int) -> np.ndarray:
        """A sorted row of origins for each destination."""
        offsets = np.random.default_rng([self.draw, 1]).random(len(self.destinations))
        pattern = travel.periods(self.day)[self.period].pattern
        rows = [
            spread_evenly(pattern.origins(stop), count, offset)
            for stop, offset in zip(self.destinations, offsets, strict=True)
        ]
        return np.array(rows, np.int32)


def sample_share(router: Router) -> float:
    """The share of a full sample that this network gets. It falls smoothly towards the largest and the smallest."""
    trips = len(router.network.vehicle_journeys)
    return HALVING_STEPS / (HALVING_STEPS + router.steps_a_day) * trips / (trips + HALVING_TRIPS)


def draw_batches(network: Network, travel: Travel, count: int, random: np.random.Generator) -> list[Batch]:
    """In random order, so that any first few are a fair sample. Empty if nobody travels."""
    journeys = travel.journeys * [day.share for day in network.days]
    if not journeys.any() or not travel.pattern.arrivals.any():
        return []
    parts = [(day, *each) for day in range(len(journeys)) for each in enumerate(travel.periods(day))]
    chance = np.array([journeys[day] ** RARE_DAY_FAVOUR * period.share for day, _, period in parts])
    chance *= count / chance.sum()
    batches = []
    for part, size in zip(*np.unique(spread_evenly(chance, count, random.random()), return_counts=True), strict=True):
        day, number, period = parts[part]
        nights = spread_evenly(np.array([night.dates for night in network.days[day].nights]), size, random.random())
        stops = spread_evenly(period.pattern.arrivals, size * DESTINATIONS_A_BATCH, random.random()).astype(np.int32)
        weight = journeys[day] * period.share / (size if chance[part] >= 1 else chance[part])
        for night, destinations in zip(nights, random.permutation(stops).reshape(size, -1), strict=True):
            batches.append(Batch(day, int(night), int(random.integers(2**62)), destinations, weight, number))
    return [batches[index] for index in random.permutation(len(batches))]


def by_day(batches: Sequence[Batch]) -> list[list[int]]:
    """The batches' positions in groups that can share one laid-out day, in the order of their first batches."""
    groups: dict[tuple[int, ...], list[int]] = {}
    seen: Counter[tuple[int, ...]] = Counter()
    for index, batch in enumerate(batches):
        kind = (batch.day, batch.night, batch.period)
        groups.setdefault((*kind, seen[kind] // BATCHES_A_DAY), []).append(index)
        seen[kind] += 1
    return list(groups.values())
