"""An origin-destination table, in place of the gravity model."""

import numpy as np

from pipeline.demand.travel import Travel, journey_table
from pipeline.network.agency_tables import Rows

JOURNEY_COLUMNS = ("origin_stop_id", "destination_stop_id", "journeys")


def observed_travel(rows: Rows, estimate: Travel) -> Travel | None:
    """The table is of a busy day. Other day types get fewer journeys, by their service. None if nobody travels."""
    rows.require(*JOURNEY_COLUMNS[:2])
    counts = rows.counts("journeys")
    network = rows.network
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
    busy_day = np.argmax(estimate.journeys * [len(day.dates) for day in network.days])
    scale = counts[kept].sum() / estimate.journeys[busy_day]
    return Travel(journey_table(origin[kept], destination[kept], counts[kept], len(placed)), estimate.journeys * scale)
