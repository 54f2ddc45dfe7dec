"""Where riders change, and how long they wait: the page's zones, connections, near misses and spread of waits."""

from typing import Any

import numpy as np
import pandas as pd

from pipeline.arrays import as_records, grouped, sums
from pipeline.assignment.model import RiderModel
from pipeline.evaluation.connections import KEYS, connections_of
from pipeline.evaluation.evaluation import Evaluation, Experience
from pipeline.export.figures import TableRows
from pipeline.export.report.catalogue import CONNECTION, WAY, Catalogue, columns
from pipeline.export.zones import zone_figures
from pipeline.network.words import TripWords
from pipeline.tables.cells import parse_time

WAIT_STEPS = tuple(range(0, 31, 3))
"""The minutes at which each bar of the spread of waits starts."""


def sampled_transfers(evaluation: Evaluation, shown: pd.DataFrame, catalogue: Catalogue) -> pd.DataFrame:
    """Those of the `shown` connections in both timetables: its `row` there, CONNECTION, WAY, day, hour and riders."""
    old, new, known = evaluation.before, evaluation.after, pd.MultiIndex.from_frame(shown[KEYS])
    before = _sampled(old, known, catalogue)
    return pd.concat([before, before if new is old else _sampled(new, known, catalogue)], ignore_index=True)


def _sampled(experience: Experience, shown: pd.MultiIndex, catalogue: Catalogue) -> pd.DataFrame:
    model, made = experience.timetable.model, experience.transfers
    day, feeder, onward = (made[name].to_numpy() for name in ("day", "feeder_call", "departure_call"))
    first, group = grouped(day, feeder, onward)
    names, connection = connections_of(model, made.iloc[first])
    row, riders = shown.get_indexer(names.index)[connection], sums(group, made.riders.to_numpy())
    hour = model.network.calls.arrival[feeder[first]] // 3600
    places = catalogue.located(model.network, feeder[first], onward[first])
    return pd.DataFrame(places | {"row": row, "day": day[first], "hour": hour, "riders": riders})[row >= 0]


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
    found, words, trip_ids = [], TripWords(network), network.trips.trip_id.to_numpy()
    for miss in near_misses:
        times = {name: parse_time(miss[name]) for name in ("arrives", "leaves")}
        ends = []
        for end, moments, time in zip(("from", "to"), (calls.arrival, calls.departure), times.values(), strict=True):
            at = np.flatnonzero(moments == time)
            ends.append(at[trip_ids[network.of_calls("trip", at)] == miss[f"{end}_trip_id"]][:1])
        runs = words.runs[:, network.of_calls("trip", np.append(*ends))].sum(axis=1)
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
    first, group = grouped(*(transfers[name].to_numpy() for name in ("row", *names)))
    first = first[np.argsort(sums(group, transfers.riders.to_numpy()), kind="stable")[::-1]]
    return transfers.iloc[first[grouped(transfers.row.to_numpy()[first])[0]]].set_index("row")[names]


def _spread_of_waits(experience: Experience) -> list[float]:
    made = experience.transfers
    step = np.searchsorted(WAIT_STEPS[1:], made.wait_minutes, "right")
    riders = np.bincount(step, made.riders, len(WAIT_STEPS))
    return (riders / (riders.sum() or 1)).round(4).tolist()
