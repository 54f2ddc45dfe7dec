"""An origin-destination table, in place of the gravity model."""

import numpy as np

from pipeline.demand.travel import Travel, journey_table
from pipeline.network.agency_tables import STOP, Rows, prefixed
from pipeline.tables.columns import Kind
from pipeline.tables.reader import UNUSED

ENDS = {
    "origin_stop_id": (*prefixed("origin|from", STOP), "origin"),
    "destination_stop_id": (*prefixed("destination|to", STOP), "destination"),
}
JOURNEYS = Kind(
    "origin_destination",
    {**ENDS, "journeys": ("journeys", "riders|passengers|trips|count")},
    [(name,) for name in (*ENDS, "journeys")],
)


def observed_travel(rows: Rows, estimate: Travel) -> Travel | None:
    """The table is of a busy day. Other day types get fewer journeys, by their service. None if nobody travels."""
    rows.require(*ENDS)
    network = rows.network
    placed = np.isfinite(network.positions).all(axis=1)
    origin, destination = (
        np.array([next(iter(stops[placed[stops]]), -1) for stops in rows.named(column)], np.int64) for column in ENDS
    )
    rows.drop((origin < 0) | (destination < 0), "a stop has no position")
    rows.drop(origin == destination, "a journey ends where it starts", UNUSED)
    counts = rows.counts("journeys") / rows.summed_days()
    rows.check_unread("journeys")
    rows.reader.receipt.total = f"{counts.sum():,.0f} journeys a day"
    kept = rows.matched & (counts > 0)
    if not kept.any() or not estimate.journeys.any():
        return None
    busy_day = np.argmax(estimate.journeys * [len(day.dates) for day in network.days])
    scale = counts[kept].sum() / estimate.journeys[busy_day]
    return Travel(journey_table(origin[kept], destination[kept], counts[kept], len(placed)), estimate.journeys * scale)
