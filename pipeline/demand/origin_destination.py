"""An origin-destination table, in place of the gravity model."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csr_array

from pipeline.demand.travel import Travel
from pipeline.network.agency_tables import Rows

JOURNEY_COLUMNS = ("origin_stop_id", "destination_stop_id", "journeys")


@dataclass(frozen=True)
class JourneyTable:
    """A pattern of travel. `journeys` has a row for each destination and a column for each origin."""

    journeys: csr_array
    arrivals: np.ndarray

    def origins(self, destination: int) -> np.ndarray:
        return self.journeys[[destination]].toarray()[0]


def observed_travel(rows: Rows, estimate: Travel) -> Travel | None:
    """The table is of a busy day. Other day types get fewer journeys, by their service. None if nobody travels."""
    rows.require(*JOURNEY_COLUMNS[:2])
    counts, network = rows.counts("journeys"), rows.network
    placed = np.isfinite(network.positions).all(axis=1)
    origin, destination = (
        np.array([next(iter(stops[placed[stops]]), -1) for stops in rows.stops(column)], np.int64)
        for column in JOURNEY_COLUMNS[:2]
    )
    for wrong, reason in (
        ((origin < 0) | (destination < 0), "a stop has no position"),
        (origin == destination, "a journey ends where it starts"),
    ):
        if (wrong & rows.matched).any():
            rows.drop(np.flatnonzero(wrong & rows.matched), reason)
    kept = rows.matched & (counts > 0)
    if not kept.any() or not estimate.journeys.any():
        return None
    journeys = coo_array((counts[kept], (destination[kept], origin[kept])), shape=(len(placed),) * 2).tocsr()
    busy_day = np.argmax(estimate.journeys * [len(day.dates) for day in network.days])
    scale = counts[kept].sum() / estimate.journeys[busy_day]
    return Travel(JourneyTable(journeys, journeys.sum(axis=1)), estimate.journeys * scale)
