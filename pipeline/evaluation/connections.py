"""Connections: all the transfers from one line to another in one zone."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pipeline.assignment.model import RiderModel
from pipeline.demand.transfer_counts import are_counted
from pipeline.network.signs import signs

if TYPE_CHECKING:
    from pipeline.evaluation.evaluation import Evaluation

KEYS = ["zone_id", "from_route_id", "from_direction_id", "to_route_id", "to_direction_id"]
NAMES = ["zone", "from_route", "from_towards", "to_route", "to_towards"]
FEWEST_TRANSFERS = 10
"""The mean wait of fewer sampled transfers than this is mostly noise."""


def connection_table(evaluation: "Evaluation") -> pd.DataFrame:
    """One row for each connection that riders use in either timetable, the busiest first.

    Columns: KEYS, NAMES, volumes, and with the endings _before and _after: transfers_share (of that timetable's
    transfers), transfers (a day, nominal unless observed), wait_minutes and missed_share (NaN where nobody transfers).
    A wait is that for the connection's own line, though some riders take another that comes first.
    `minutes_saved` is the fall in the mean wait times the mean of the two volumes.
    """
    before, after = (each.connections.drop(columns="sampled") for each in (evaluation.before, evaluation.after))
    names = pd.concat([before[NAMES], after[NAMES]]).groupby(level=KEYS).first()
    table = names.join(before.drop(columns=NAMES).add_suffix("_before")).join(
        after.drop(columns=NAMES).add_suffix("_after")
    )
    amounts = [f"{name}_{when}" for name in ("transfers", "transfers_share") for when in ("before", "after")]
    table[amounts] = table[amounts].fillna(0)
    riders = (table.transfers_before + table.transfers_after) / 2
    saved = (riders * (table.wait_minutes_before - table.wait_minutes_after)).fillna(0)
    model = evaluation.before.timetable.model
    counted = table.pop("counted_before").fillna(table.pop("counted_after"))
    routed = replace(model, observed=tuple(kind for kind in model.observed if kind != "transfer_counts")).volumes
    volumes = np.select(
        [(counted > 0.999) | (routed == "observed"), counted > 0], ["observed", "partly observed"], routed
    )
    table = table.assign(minutes_saved=saved, volumes=volumes)
    return table.iloc[np.argsort(-riders.to_numpy(), kind="stable")].reset_index()


def describe(model: RiderModel, transfers: pd.DataFrame) -> pd.DataFrame:
    """A table with feeder_call and departure_call, with the KEYS and NAMES of each row's connection added."""
    network, zones = model.network, model.zones
    stop = network.calls.stop[transfers.feeder_call]
    places = pd.concat([zones.table, network.stops[["stop_id", "name"]].rename(columns={"stop_id": "zone_id"})])
    place = np.where(zones.of_stop[stop] >= 0, zones.of_stop[stop], len(zones.table) + stop)
    columns = {"zone_id": places.zone_id.array[place], "zone": places["name"].array[place]}
    towards = pd.array(signs(network), "str")
    for end, calls in (("from", transfers.feeder_call), ("to", transfers.departure_call)):
        bus = network.calls.vehicle_journey[calls]
        route = network.column("route")[bus]
        columns[f"{end}_route_id"] = network.routes.route_id.array[route]
        columns[f"{end}_route"] = network.routes["name"].array[route]
        columns[f"{end}_direction_id"] = network.trips.direction_id.array[network.of_calls("trip", calls)]
        columns[f"{end}_towards"] = towards[bus]
    return transfers.assign(**columns)


def connections_made(model: RiderModel, table: pd.DataFrame) -> pd.DataFrame:
    """One timetable's part of `connection_table`, by KEYS, from its `transfers_made`. `sampled` counts those."""
    table = table.assign(counted=are_counted(model.network, model.transfer_counts, table))
    table = table.assign(wait_minutes=table.line_wait_minutes.fillna(table.wait_minutes))
    shares = ["counted", "wait_minutes", "missed"]
    table = table.assign(**{name: table[name] * table.riders for name in shares}, sampled=1)
    table = table.groupby(["feeder_call", "departure_call"], as_index=False)[["riders", "sampled", *shares]].sum()
    groups = describe(model, table).groupby(KEYS)
    riders = groups.riders.sum()
    means = groups[shares].sum().div(riders, axis=0).rename(columns={"missed": "missed_share"})
    sums = {"transfers": riders, "transfers_share": riders / riders.sum(), "sampled": groups.sampled.sum()}
    return groups[NAMES].first().join(means).assign(**sums)


def well_sampled(connections: pd.DataFrame, evaluation: "Evaluation") -> pd.DataFrame:
    """The `connection_rows` with enough transfers in either timetable. A wait with too few is left blank."""
    keys = pd.MultiIndex.from_frame(connections[KEYS])
    enough = {
        when: experience.connections.sampled.reindex(keys, fill_value=0).to_numpy() >= FEWEST_TRANSFERS
        for when, experience in (("before", evaluation.before), ("after", evaluation.after))
    }
    figures = {
        column: connections[column].where(enough[when])
        for when in enough
        for column in (f"wait_minutes_{when}", f"missed_share_{when}")
    }
    return connections.assign(**figures)[enough["before"] | enough["after"]].reset_index(drop=True)
