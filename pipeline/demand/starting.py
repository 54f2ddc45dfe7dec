"""Where the fit starts from: the estimate, shaped by areas or by the busy stops, and mixed with recorded journeys."""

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
from pipeline.demand.travel import PERIOD_OF_HOUR, PERIODS, JourneyTable, Pattern, hour_of, journey_table
from pipeline.network.dates import day_classes
from pipeline.settings import DemandSettings

ESTIMATE_RIDERS = 3
"""Against a count, the estimate has the weight of this many riders."""
ESTIMATE_JOURNEYS_A_STOP = 5
"""Against tapped journeys, it has the weight of this many for each stop."""
COUNTED_SHARE = 0.03


@dataclass(frozen=True)
class Start:
    """A day's journeys, as shares of 1. `recorded` has the part that taps or counts suggest, for each period."""

    pattern: Pattern
    recorded: tuple[JourneyTable, ...] = ()
    areas: Areas | None = None

    @property
    def arrivals(self) -> np.ndarray:
        return self._estimated * self.pattern.arrivals + sum(table.arrivals for table in self.recorded)

    def origins(self, destination: int, period_shares: np.ndarray) -> np.ndarray:
        """By period and origin. `period_shares` are those of the estimate."""
        origins = self.pattern.origins(destination) if self.pattern.arrivals[destination] else 0 * self.pattern.arrivals
        shares = np.outer(period_shares, origins)
        if self.areas:
            ends = np.arange(len(origins)), np.array([destination]), np.arange(PERIODS)[:, None]
            size = self.areas.sizes
            shares *= sum(self.areas.ways(*ends)) / (size * size[destination])
        shares *= self._estimated * self.pattern.arrivals[destination] / max(shares.sum(), 1e-300)
        return shares + np.array([table.origins(destination) for table in self.recorded] or 0)

    @property
    def _estimated(self) -> float:
        return (1 - sum(table.arrivals.sum() for table in self.recorded)) / max(self.pattern.arrivals.sum(), 1e-300)


def starts(
    records: Records, counts: list[Counts], tallies: Tallies, costs: BusCosts, settings: DemandSettings
) -> list[Start]:
    """For each group of days."""
    network, groups = tallies.network, tallies.groups
    if records.surveyed:
        return [
            Start(records.surveyed.pattern, _counted(records, group, tallies)) for group in range(len(groups.leads))
        ]
    areas = None if records.shows_riders else records.areas
    sizes = service_at_stops(network) * (areas.sizes if areas else _busyness(counts, tallies))
    pattern = gravity(network, sizes, costs, settings)
    classes = day_classes(network)
    tapped = [_tapped(records.taps, classes == classes[day], tallies) if records.taps else () for day in groups.leads]
    return [Start(pattern, own or _counted(records, group, tallies), areas) for group, own in enumerate(tapped)]


def _counted(records: Records, group: int, tallies: Tallies) -> tuple[JourneyTable, ...]:
    """A few journeys along the two lines of each counted transfer, since the estimate may have none that makes it."""
    counts = [count for count in records.transfers if count.riders and group in tallies.groups.of_day[count.days]]
    stops, riders = len(tallies.network.stops), sum(count.riders for count in counts)
    tables = [csr_array((stops, stops))] * PERIODS
    for count in counts:
        origin, destination = (ends.ravel() for ends in np.meshgrid(count.origins, count.destinations))
        share = COUNTED_SHARE * count.riders / riders / len(origin)
        pairs = journey_table(origin, destination, np.where(origin != destination, share, 0), stops).journeys
        periods = np.unique(PERIOD_OF_HOUR[hour_of(count.period[0] + np.arange(0, count.period[1], 900))])
        for period in periods:
            tables[period] = tables[period] + pairs / len(periods)
    return tuple(JourneyTable(table, table.sum(axis=1)) for table in tables) if counts else ()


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
