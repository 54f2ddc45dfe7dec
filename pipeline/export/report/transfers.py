"""Where riders change, and how long they wait: the page's zones, connections, walks and spread of waits."""

from typing import Any

import numpy as np
import pandas as pd

from pipeline.assignment.model import RiderModel
from pipeline.evaluation.connections import KEYS, describe
from pipeline.evaluation.evaluation import Evaluation, Experience
from pipeline.export.report.catalogue import Catalogue, Columns, columns
from pipeline.export.zones import zone_figures

WAIT_STEPS = tuple(range(0, 31, 3))
"""The minutes at which each bar of the spread of waits starts."""

WALKS_A_CONNECTION = 6


def transfer_data(
    evaluation: Evaluation, connections: pd.DataFrame, shown: pd.DataFrame, catalogue: Catalogue
) -> dict[str, Any]:
    """`connections` are the evaluation's `connection_rows`, and `shown` those for the page.

    Tables refer to each other by row, the busiest first.
    """
    zones = zone_figures(connections).loc[shown.zone_id.unique()]
    zones = zones.iloc[np.argsort(-(zones.transfers_share_before + zones.transfers_share_after), kind="stable")]
    transfers = pd.concat([_transfers(each, shown, catalogue) for each in (evaluation.before, evaluation.after)])
    names = shown.groupby("zone_id").zone.first()
    saved = evaluation.by_minutes_saved
    return {
        "zones": columns(_figures(zones).assign(name=names, stop=catalogue.stops.index.get_indexer(zones.index))),
        "connections": columns(
            _figures(shown).assign(
                zone=zones.index.get_indexer(shown.zone_id),
                from_line=catalogue.line_numbers(shown.from_route_id, shown.from_direction_id),
                to_line=catalogue.line_numbers(shown.to_route_id, shown.to_direction_id),
                from_towards=shown.from_towards,
                to_towards=shown.to_towards,
                missed_before=shown.missed_share_before.round(3),
                missed_after=shown.missed_share_after.round(3),
                hour=_busiest(transfers, "hour"),
                day=_busiest(transfers, "day"),
            )
        ),
        "walks": _walks(transfers, evaluation.before.timetable.model, catalogue),
        "zone_of_stop": _zones_of_stops(evaluation, zones.index, catalogue).tolist(),
        "waits": {
            "steps": WAIT_STEPS,
            "before": _spread_of_waits(evaluation.before),
            "after": _spread_of_waits(evaluation.after),
        },
        "saved": {"minutes": saved.index.tolist(), "share": saved.round(6).tolist()},
    }


def _figures(table: pd.DataFrame) -> pd.DataFrame:
    """A row's share of all transfers is the mean of its shares in the two timetables."""
    figures = {
        "share": ((table.transfers_share_before + table.transfers_share_after) / 2).round(6),
        "wait_before": table.wait_minutes_before.round(2),
        "wait_after": table.wait_minutes_after.round(2),
    }
    return pd.DataFrame(figures)


def _transfers(experience: Experience, shown: pd.DataFrame, catalogue: Catalogue) -> pd.DataFrame:
    """The sampled transfers of the shown connections, with their stops, their hour and their walk."""
    model = experience.timetable.model
    walks = model.zones.walks
    calls = model.network.calls
    stops = catalogue.stop_numbers(model.network)
    made = experience.transfers.groupby(["day", "feeder_call", "departure_call"], as_index=False).riders.sum()
    made = describe(model, made).merge(shown[KEYS].reset_index(names="connection"))
    made = made[["connection", "day", "riders"]].assign(
        hour=calls.arrival[made.feeder_call] // 3600,
        from_stop=stops[calls.stop[made.feeder_call]],
        to_stop=stops[calls.stop[made.departure_call]],
        source=walks.platform_of_call[made.feeder_call],
        target=walks.platform_of_call[made.departure_call],
    )
    return made.merge(walks.transfers, how="left").fillna(0)


def _busiest(transfers: pd.DataFrame, column: str) -> pd.Series:
    """For each connection, the value of a column that most of its riders have."""
    riders = transfers.groupby(["connection", column], as_index=False).riders.sum()
    return riders.sort_values("riders", kind="stable").groupby("connection")[column].last()


def _walks(transfers: pd.DataFrame, model: RiderModel, catalogue: Catalogue) -> Columns:
    """The pairs of stops between which each connection's riders change, the commonest first.

    The other walks between those stops follow, since a bus that riders of the sample did not take may leave there.
    """
    ends = ["from_stop", "to_stop"]
    seconds = {"walk": ("walk_seconds", "max"), "change": ("transfer_seconds", "max")}
    used = transfers.groupby(["connection", *ends], as_index=False).agg(riders=("riders", "sum"), **seconds)
    used = used.sort_values("riders", ascending=False, kind="stable").groupby("connection").head(WALKS_A_CONNECTION)
    stops = catalogue.stop_numbers(model.network)[model.zones.walks.stop_of_platform]
    every = model.zones.walks.transfers
    every = every.assign(from_stop=stops[every.source], to_stop=stops[every.target])
    every = every.groupby(ends, as_index=False).agg(**seconds)
    others = used[["connection", "from_stop"]].merge(used[["connection", "to_stop"]]).merge(every)
    walks = pd.concat([used.drop(columns="riders"), others]).drop_duplicates(["connection", *ends])
    return columns(walks.sort_values("connection", kind="stable").astype(int))


def _zones_of_stops(evaluation: Evaluation, zone_ids: pd.Index, catalogue: Catalogue) -> np.ndarray:
    """For each of the page's stops, its row among these zones, or -1. A station goes with its stops."""
    rows = np.full(len(catalogue.stops), -1)
    for experience in (evaluation.after, evaluation.before):
        model = experience.timetable.model
        own = np.append(zone_ids.get_indexer(model.zones.table.zone_id), -1)[model.zones.of_stop]
        own = np.where(model.zones.of_stop >= 0, own, zone_ids.get_indexer(model.network.stops.stop_id))
        numbers = catalogue.stop_numbers(model.network)
        rows[numbers[model.network.stops.station[own >= 0]]] = own[own >= 0]
        rows[numbers[own >= 0]] = own[own >= 0]
    return rows


def _spread_of_waits(experience: Experience) -> list[float]:
    made = experience.transfers
    step = np.searchsorted(WAIT_STEPS[1:], made.wait_minutes, "right")
    riders = np.bincount(step, made.riders, len(WAIT_STEPS))
    return (riders / (riders.sum() or 1)).round(4).tolist()
