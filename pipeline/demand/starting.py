"""Where the fit starts from: the estimate, shaped by areas or by the busy stops, and mixed with the tapped journeys."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from pipeline.demand.areas import Areas
from pipeline.demand.bus_costs import BusCosts
from pipeline.demand.evidence import ALIGHTINGS, BOARDINGS, TAPPED_STOPS, Counts, tapped_slots
from pipeline.demand.gravity import gravity, service_at_stops
from pipeline.demand.records import Records
from pipeline.demand.tallies import Tallies
from pipeline.demand.taps import Taps
from pipeline.demand.travel import PERIOD_OF_HOUR, PERIODS, JourneyTable, Pattern, journey_table
from pipeline.network.dates import day_classes
from pipeline.settings import DemandSettings

ESTIMATE_RIDERS = 3
"""Against a count, the estimate has the weight of this many riders."""
ESTIMATE_JOURNEYS_A_STOP = 5
"""Against tapped journeys, it has the weight of this many for each stop."""


@dataclass(frozen=True)
class Start:
    """A day's journeys, as shares of 1. `tapped` has the part of them that taps show, for each period."""

    pattern: Pattern
    tapped: tuple[JourneyTable, ...] = ()
    areas: Areas | None = None

    @property
    def arrivals(self) -> np.ndarray:
        return self._estimated * self.pattern.arrivals + sum(table.arrivals for table in self.tapped)

    def origins(self, destination: int, period_shares: np.ndarray) -> np.ndarray:
        """By period and origin. `period_shares` are those of the estimate."""
        origins = self.pattern.origins(destination) if self.pattern.arrivals[destination] else 0 * self.pattern.arrivals
        shares = np.outer(period_shares, origins)
        if self.areas:
            ends = np.arange(len(origins)), np.array([destination]), np.arange(PERIODS)[:, None]
            size = self.areas.sizes
            shares *= sum(self.areas.ways(*ends)) / (size * size[destination])
        shares *= self._estimated * self.pattern.arrivals[destination] / max(shares.sum(), 1e-300)
        return shares + np.array([table.origins(destination) for table in self.tapped] or 0)

    @property
    def _estimated(self) -> float:
        return (1 - sum(table.arrivals.sum() for table in self.tapped)) / max(self.pattern.arrivals.sum(), 1e-300)


def starts(
    records: Records, counts: list[Counts], tallies: Tallies, costs: BusCosts, settings: DemandSettings
) -> list[Start]:
    """For each group of days."""
    network, groups = tallies.network, tallies.groups
    if records.surveyed:
        return [Start(records.surveyed.pattern)] * len(groups.leads)
    areas = None if records.shows_riders else records.areas
    sizes = service_at_stops(network) * (areas.sizes if areas else _busyness(counts, tallies))
    pattern = gravity(network, sizes, costs, settings)
    classes = day_classes(network)
    return [
        Start(pattern, _tapped(records.taps, classes == classes[day], tallies) if records.taps else (), areas)
        for day in groups.leads
    ]


def _busyness(counts: list[Counts], tallies: Tallies) -> np.ndarray:
    """For each stop, the riders that were counted at a visit, over those at the average visit."""
    slots = tallies.slots
    stops = len(tallies.network.stops)
    cells = (np.arange(2 * len(slots)), np.tile(slots.stop, 2))
    visits = csr_array((np.tile(slots.visits, 2), cells), shape=(tallies.count, stops))
    found, expected = np.full((2, stops), float(ESTIMATE_RIDERS))
    for each in counts:
        if each.name in (BOARDINGS, ALIGHTINGS, TAPPED_STOPS):
            seen = each.reads @ visits
            found += each.weight * each.riders / np.maximum(seen.sum(axis=1), 1e-9) @ seen
            expected += seen.sum(axis=0) * each.weight * each.riders.sum() / seen.sum()
    return found / expected


def _tapped(taps: Taps, days: np.ndarray, tallies: Tallies) -> tuple[JourneyTable, ...]:
    """The more there are, the greater their share, up to that of the service on which cards are read.

    Those of other `days` count too, but together never for more than the estimate.
    """
    rows = taps.journeys.assign(riders=taps.weight * taps.journeys.riders)
    slots = tallies.slots
    is_own = days[rows.day]
    estimate = ESTIMATE_JOURNEYS_A_STOP * slots.stop.nunique()
    rows = rows.assign(riders=rows.riders * np.where(is_own, 1, estimate / (estimate + rows.riders[~is_own].sum())))
    if rows.empty:
        return ()
    covered = tapped_slots(taps, tallies).visits.sum() / slots.visits.sum()
    weight = covered / (rows.riders.sum() + estimate)
    periods = (rows[PERIOD_OF_HOUR[rows.hour] == period] for period in range(PERIODS))
    stops = len(tallies.network.stops)
    return tuple(journey_table(own.stop, own.destination, weight * own.riders, stops) for own in periods)
