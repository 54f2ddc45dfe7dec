"""Where riders change, and how long they wait: the page's zones, connections, walks and spread of waits."""

from typing import Any

import numpy as np
import pandas as pd

from pipeline.evaluation.connections import KEYS, describe, well_sampled
from pipeline.evaluation.evaluation import Evaluation, Experience
from pipeline.export.report.catalogue import Catalogue, Columns, columns
from pipeline.export.zones import zone_figures

WAIT_STEPS = tuple(range(0, 31, 3))
"""The minutes at which each bar of the spread of waits starts."""

WALKS_A_CONNECTION = 6


def transfer_data(evaluation: Evaluation, connections: pd.DataFrame, catalogue: Catalogue) -> dict[str, Any]:
    """`connections` are the evaluation's `connection_rows`. Tables refer to each other by row, the busiest first."""
    shown = well_sampled(connections, evaluation)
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
        "walks": _walks(transfers),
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
    walks, calls, stops = model.zones.walks, model.network.calls, catalogue.stop_numbers(model.network)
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


def _walks(transfers: pd.DataFrame) -> Columns:
    """The pairs of stops between which each connection's riders change, the commonest first."""
    walks = transfers.groupby(["connection", "from_stop", "to_stop"], as_index=False).agg(
        riders=("riders", "sum"), walk=("walk_seconds", "max"), change=("transfer_seconds", "max")
    )
    walks = walks.sort_values(["connection", "riders"], ascending=[True, False], kind="stable")
    return columns(walks.groupby("connection").head(WALKS_A_CONNECTION).drop(columns="riders").astype(int))


def _spread_of_waits(experience: Experience) -> list[float]:
    made = experience.transfers
    step = np.searchsorted(WAIT_STEPS[1:], made.wait_minutes, "right")
    riders = np.bincount(step, made.riders, len(WAIT_STEPS))
    return (riders / (riders.sum() or 1)).round(4).tolist()
