"""Where riders change, and how long they wait: the page's zones, connections, near misses and spread of waits."""

from typing import Any

import numpy as np
import pandas as pd

from pipeline.assignment.model import RiderModel
from pipeline.evaluation.connections import KEYS, describe
from pipeline.evaluation.evaluation import Evaluation, Experience
from pipeline.export.figures import TableRows
from pipeline.export.report.catalogue import CONNECTION, WAY, Catalogue, columns
from pipeline.export.zones import zone_figures
from pipeline.groups import as_records
from pipeline.tables.cells import parse_time

WAIT_STEPS = tuple(range(0, 31, 3))
"""The minutes at which each bar of the spread of waits starts."""


def sampled_transfers(evaluation: Evaluation, shown: pd.DataFrame, catalogue: Catalogue) -> pd.DataFrame:
    """Those of the `shown` connections in both timetables: its `row` there, CONNECTION, WAY, day, hour and riders."""
    found = []
    for experience in (evaluation.before, evaluation.after):
        model = experience.timetable.model
        made = experience.transfers.groupby(["day", "feeder_call", "departure_call"], as_index=False).riders.sum()
        made = describe(model, made).merge(shown[KEYS].reset_index(names="row"))
        places = catalogue.located(model.network, made.feeder_call.to_numpy(), made.departure_call.to_numpy())
        hour = model.network.calls.arrival[made.feeder_call] // 3600
        found.append(pd.DataFrame(places).assign(row=made.row, day=made.day, hour=hour, riders=made.riders))
    return pd.concat(found, ignore_index=True)


def connection_data(shown: pd.DataFrame, transfers: pd.DataFrame) -> pd.DataFrame:
    """For each shown connection its figures, and the lines, the stops, the day and the hour of most of its riders."""
    usual = _busiest(transfers, [*CONNECTION, *WAY])
    return pd.concat(
        [_figures(shown), usual, _busiest(transfers, ["hour"]), _busiest(transfers, ["day"])], axis=1
    ).assign(
        missed_before=shown.missed_share_before.round(3),
        missed_after=shown.missed_share_after.round(3),
    )


def transfer_data(
    evaluation: Evaluation, connections: pd.DataFrame, own: pd.DataFrame, catalogue: Catalogue
) -> dict[str, Any]:
    """`connections` are the evaluation's `connection_rows`, and `own` the page's. The busiest come first."""
    zones = zone_figures(connections)
    zones = _figures(zones).assign(stop=catalogue.stops.index.get_indexer(zones.index))
    saved = evaluation.by_minutes_saved
    return {
        "zones": columns(zones[zones.stop.isin(own.zone)].sort_values("share", ascending=False, kind="stable")),
        "connections": columns(own),
        "waits": {
            "steps": WAIT_STEPS,
            "before": _spread_of_waits(evaluation.before),
            "after": _spread_of_waits(evaluation.after),
        },
        "saved": {"minutes": saved.index.tolist(), "share": saved.round(6).tolist()},
    }


def near_miss_data(model: RiderModel, near_misses: TableRows, catalogue: Catalogue) -> list[dict[str, Any]]:
    """Each with the CONNECTION, the WAY and the day of its costliest case."""
    network, calls = model.network, model.network.calls
    found = []
    for miss in near_misses:
        times = {name: parse_time(miss[name]) for name in ("arrives", "leaves")}
        ends = []
        for end, moments, time in zip(("from", "to"), (calls.arrival, calls.departure), times.values(), strict=True):
            is_own = (network.trips.trip_id == miss[f"{end}_trip_id"]).to_numpy()
            at = np.flatnonzero(moments == time)
            ends.append(at[is_own[network.of_calls("trip", at)]][:1])
        runs = [np.isin(calls.vehicle_journey[np.append(*ends)], day.vehicle_journeys).sum() for day in network.days]
        place = as_records(catalogue.located(network, *ends))[0]
        figures = {name: miss[name] for name in ("trips", "short_by_minutes")}
        found.append({**place, **times, **figures, "day": int(np.argmax(runs))})
    return found


def _figures(table: pd.DataFrame) -> pd.DataFrame:
    """A row's share of all transfers is the mean of its shares in the two timetables."""
    figures = {
        "share": ((table.transfers_share_before + table.transfers_share_after) / 2).round(6),
        "wait_before": table.wait_minutes_before.round(2),
        "wait_after": table.wait_minutes_after.round(2),
    }
    return pd.DataFrame(figures)


def _busiest(transfers: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """For each connection, the values of these columns that most of its riders have."""
    riders = transfers.groupby(["row", *names], as_index=False).riders.sum()
    return riders.sort_values("riders", kind="stable").groupby("row")[names].last()


def _spread_of_waits(experience: Experience) -> list[float]:
    made = experience.transfers
    step = np.searchsorted(WAIT_STEPS[1:], made.wait_minutes, "right")
    riders = np.bincount(step, made.riders, len(WAIT_STEPS))
    return (riders / (riders.sum() or 1)).round(4).tolist()
