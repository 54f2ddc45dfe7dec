"""Where a timetable costs riders most: long waits, and buses that are only just missed."""

import numpy as np
import pandas as pd

from pipeline.assessment.assess import Assessment
from pipeline.assessment.connections import KEYS, NAMES, connection_table, describe
from pipeline.demand.sampling import draw_batches
from pipeline.planning.effort import effort_for
from pipeline.planning.surveys import survey_riders
from pipeline.study import Study
from pipeline.text.times import format_time

LISTED = 20
NEAR_MINUTES = 5
NEAR_MISS_STREAM = 3


def worst_connections(assessment: Assessment) -> pd.DataFrame:
    """By their share of all waiting at transfers: NAMES, wait_minutes, missed_share, the two shares, volumes, KEYS."""
    table = connection_table(assessment).rename(columns=lambda name: name.removesuffix("_before"))
    waiting = (table.transfers * table.wait_minutes).fillna(0)
    table = table.assign(waiting_share=waiting / (waiting.sum() or 1)).nlargest(LISTED, "waiting_share")
    return table[[*NAMES, "wait_minutes", "missed_share", "transfers_share", "waiting_share", "volumes", *KEYS]]


def near_misses(study: Study) -> pd.DataFrame:
    """Connections whose bus leaves up to five minutes too soon, by the minutes a journey that catching it would save.

    Columns: NAMES, trips (how many arrivals miss it), short_by_minutes (on average), minutes_a_journey, the costliest
    case as arrives, leaves, from_trip_id and to_trip_id, volumes, KEYS.
    """
    network, demand = study.network, study.demand
    random = np.random.default_rng([study.settings.search.seed, NEAR_MISS_STREAM])
    batches = draw_batches(network, demand.travel, effort_for(study).holdout_batches, random)
    rows = survey_riders(study, np.zeros(len(network.trips), np.int32), batches, NEAR_MINUTES).transfers
    rows = rows[rows.slack_seconds.between(-60 * NEAR_MINUTES, -1) & (rows.stake_minutes > 0)]
    rows = describe(study, rows.sort_values("stake_minutes", ascending=False, kind="stable"))
    trip_ids = network.trips.trip_id.array
    rows = rows.assign(
        short=-rows.slack_seconds / 60 * rows.stake_minutes,
        arrives=network.calls.arrival[rows.feeder_call],
        leaves=network.calls.departure[rows.departure_call],
        from_trip_id=trip_ids[network.trip_of_calls(rows.feeder_call)],
        to_trip_id=trip_ids[network.trip_of_calls(rows.departure_call)],
    )
    groups = rows.groupby(KEYS)
    table = (
        groups[NAMES]
        .first()
        .assign(
            trips=groups.from_trip_id.nunique(),
            short_by_minutes=groups.short.sum() / groups.stake_minutes.sum(),
            minutes_a_journey=groups.stake_minutes.sum().astype(float) / (study.demand.journeys or 1),
        )
    )
    table = table.join(groups[["arrives", "leaves", "from_trip_id", "to_trip_id"]].first()).nlargest(
        LISTED, "minutes_a_journey"
    )
    times = {name: [format_time(seconds) for seconds in table[name]] for name in ("arrives", "leaves")}
    table = table.assign(**times, volumes=demand.volumes)
    return table.reset_index()[[*table.columns, *KEYS]]
