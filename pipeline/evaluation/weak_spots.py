"""Where a timetable costs riders most: long waits, and buses that are only just missed."""

import pandas as pd

from pipeline.assignment.model import RiderModel
from pipeline.evaluation.connections import KEYS, NAMES, connections_of, well_sampled
from pipeline.evaluation.evaluation import Evaluation
from pipeline.evaluation.riders import fresh_batches, fresh_count
from pipeline.network.plan import Plan
from pipeline.settings import SearchSettings
from pipeline.stages import stage
from pipeline.tables.cells import format_time

LISTED = 20
NEAR_MINUTES = 5
NEAR_MISS_STREAM = 3
NEAR_MISS_SHARE = 1 / 3
"""Of a full sample. On Cairns's feed its list is worth 98% of the best list, and a full sample's 99%."""


def worst_connections(evaluation: Evaluation) -> pd.DataFrame:
    """By their share of all waiting at transfers: NAMES, wait_minutes, missed_share, the two shares, volumes, KEYS."""
    table = evaluation.connections
    waiting = (table.transfers_before * table.wait_minutes_before).fillna(0)
    table = well_sampled(table.assign(waiting_share=waiting / (waiting.sum() or 1)), evaluation)
    table = table.nlargest(LISTED, "waiting_share").rename(columns=lambda name: name.removesuffix("_before"))
    return table[[*NAMES, "wait_minutes", "missed_share", "transfers_share", "waiting_share", "volumes", *KEYS]]


@stage("near misses")
def near_misses(model: RiderModel, search: SearchSettings, threads: int) -> pd.DataFrame:
    """Connections whose bus leaves up to five minutes too soon, by the minutes a journey that catching it would save.

    Columns: NAMES, trips (how many arrivals miss it), short_by_minutes (on average), minutes_a_journey, the costliest
    case as arrives, leaves, from_trip_id and to_trip_id, volumes, KEYS.
    """
    network = model.network
    batches = fresh_batches(model, search, NEAR_MISS_STREAM, fresh_count(model, search, NEAR_MISS_SHARE))
    rows = model.assign(Plan.unchanged(network), batches, NEAR_MINUTES, threads).transfers
    rows = rows[rows.slack_seconds.between(-60 * NEAR_MINUTES, -1) & (rows.worth > 0)]
    rows = rows.sort_values("worth", ascending=False, kind="stable")
    names, connection = connections_of(model, rows)
    rows = rows.assign(short=-rows.slack_seconds / 60 * rows.worth)
    trip_ids = network.trips.trip_id.array
    groups = rows.assign(trip=pd.factorize(trip_ids)[0][network.of_calls("trip", rows.feeder_call)]).groupby(connection)
    worth = groups.worth.sum().to_numpy()
    feeder, onward = groups.feeder_call.first().to_numpy(), groups.departure_call.first().to_numpy()
    table = names.assign(
        trips=groups.trip.nunique().to_numpy(),
        short_by_minutes=groups.short.sum().to_numpy() / worth,
        minutes_a_journey=worth.astype(float) / (model.journeys or 1),
        arrives=network.calls.arrival[feeder],
        leaves=network.calls.departure[onward],
        from_trip_id=trip_ids[network.of_calls("trip", feeder)],
        to_trip_id=trip_ids[network.of_calls("trip", onward)],
    ).nlargest(LISTED, "minutes_a_journey")
    times = {name: [format_time(seconds) for seconds in table[name]] for name in ("arrives", "leaves")}
    table = table.assign(**times, volumes=model.volumes)
    return table.reset_index()[[*table.columns, *KEYS]]
