"""Connections: all the transfers from one line to another in one zone."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pipeline.arrays import grouped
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


def connections_of(model: RiderModel, transfers: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """For rows with a feeder_call and a departure_call: the NAMES of their connections by KEYS, and each row's own."""
    network, zones = model.network, model.zones
    ends = transfers.feeder_call.to_numpy(), transfers.departure_call.to_numpy()
    stop, trips = network.calls.stop[ends[0]], [network.of_calls("trip", calls) for calls in ends]
    place = np.where(zones.of_stop[stop] >= 0, zones.of_stop[stop], len(zones.table) + stop)
    columns = [(pd.concat([zones.table.zone_id, network.stops.stop_id]), place)]
    for calls, trip in zip(ends, trips, strict=True):
        columns += [(network.routes.route_id, network.of_calls("route", calls)), (network.trips.direction_id, trip)]
    keys = [(*pd.factorize(cells, sort=True), rows) for cells, rows in columns]
    first, connection = grouped(*(codes[rows] for codes, _, rows in keys))
    index = pd.MultiIndex([ids for _, ids, _ in keys], [codes[rows[first]] for codes, _, rows in keys], names=KEYS)
    names = [pd.concat([zones.table["name"], network.stops["name"]]).array[place[first]]]
    for calls in ends:
        bus = network.calls.vehicle_journey[calls[first]]
        names += [network.routes["name"].array[network.column("route")[bus]], signs(network)[bus]]
    return pd.DataFrame(dict(zip(NAMES, names, strict=True)), index, dtype="str"), connection


def connections_made(model: RiderModel, table: pd.DataFrame) -> pd.DataFrame:
    """One timetable's part of `connection_table`, by KEYS, from its `transfers_made`. `sampled` counts those."""
    shares = {
        "counted": are_counted(model.network, model.transfer_counts, table),
        "wait_minutes": table.line_wait_minutes.fillna(table.wait_minutes),
        "missed_share": table.missed,
    }
    first, pair = grouped(table.feeder_call.to_numpy(), table.departure_call.to_numpy())
    names, connection = connections_of(model, table.iloc[first])
    amounts = {name: share * table.riders for name, share in shares.items()} | {"transfers": table.riders, "sampled": 1}
    sums = pd.DataFrame(amounts).groupby(pair).sum().groupby(connection).sum().set_axis(names.index)
    riders = sums.transfers
    sums = sums.assign(**{name: sums[name] / riders for name in shares}, transfers_share=riders / riders.sum())
    return pd.concat([names, sums], axis=1)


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
