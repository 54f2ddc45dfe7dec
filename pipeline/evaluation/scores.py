"""What one timetable is like for a sample of riders."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from optimizer.objectives.riders import miss_probability
from pipeline.assignment.model import RiderModel
from pipeline.evaluation.riders import Outcome, Riders
from pipeline.routing.graph import NEVER
from pipeline.routing.router import Router


@dataclass(frozen=True)
class Score:
    """Means over the riders who can make their journey. A transfer's wait starts when the walk ends.

    `missed_connections_share` is of the transfers that riders plan from the printed timetable.
    """

    journey_minutes: float
    first_stop_wait_minutes: float
    transfer_wait_minutes_a_journey: float
    wait_minutes_a_transfer: float
    transfers_a_journey: float
    missed_connections_share: float
    no_journey_share: float


def transfers_made(router: Router, riders: Riders, outcome: Outcome, counted: np.ndarray) -> pd.DataFrame:
    """The `counted` riders' transfers: day, feeder_call, departure_call, riders (an average day), wait_minutes."""
    transfers = outcome.transfers[counted[outcome.transfers.batch, outcome.transfers.rider]]
    return pd.DataFrame(
        {
            "day": np.array([batch.day for batch in riders.batches], np.int32)[transfers.batch],
            "feeder_call": transfers.feeder_call.to_numpy(),
            "departure_call": transfers.departure_call.to_numpy(),
            "riders": riders.weights[transfers.batch],
            "wait_minutes": (transfers.spare_seconds.to_numpy() + router.margin_seconds(transfers)) / 60,
        }
    )


def transfers_planned(router: Router, riders: Riders, on_time: Outcome) -> pd.DataFrame:
    """The transfers that riders plan: feeder_call, departure_call, riders, and the chance that each is `missed`."""
    transfers, lateness, bus = on_time.transfers, router.lateness, router.network.calls.vehicle_journey
    feeder, departure = bus[transfers.feeder_call], bus[transfers.departure_call]
    slack = transfers.spare_seconds.to_numpy() + lateness.base_seconds[departure] - lateness.base_seconds[feeder]
    missed = miss_probability(slack, lateness.spread_seconds[feeder], lateness.spread_seconds[departure])
    return transfers[["feeder_call", "departure_call"]].assign(riders=riders.weights[transfers.batch], missed=missed)


def score(
    riders: Riders, journeys: np.ndarray, counted: np.ndarray, made: pd.DataFrame, planned: pd.DataFrame, penalty: int
) -> Score:
    weights = riders.weights[:, None] * counted
    total = float(weights.sum())
    waited = float(made.riders @ made.wait_minutes)
    return Score(
        mean(journeys["seconds"] - penalty * journeys["transfers"], weights) / 60,
        mean(journeys["first_wait_seconds"], weights) / 60,
        waited / total if total else 0.0,
        mean(made.wait_minutes, made.riders),
        mean(journeys["transfers"], weights),
        mean(planned.missed, planned.riders),
        mean(journeys["seconds"] == NEVER, riders.weights[:, None] * ~journeys["too_early"]),
    )


def mean(values: np.ndarray | pd.Series, weights: np.ndarray | pd.Series) -> float:
    """The weighted mean, or 0 of nothing."""
    total = float(np.sum(weights))
    return float(np.sum(values * weights)) / total if total else 0.0


@dataclass(frozen=True)
class CountedWaiting:
    """On an average day: the counted riders, their minutes of waiting, and those of the routed riders they replace."""

    riders: float = 0.0
    minutes: float = 0.0
    replaced_minutes: float = 0.0


def with_counts(
    model: RiderModel, shifts: np.ndarray, made: pd.DataFrame, planned: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame, CountedWaiting]:
    """The two tables of `scores`, with a column `counted` that marks the rows from counts."""
    if (counts := model.counted) is None:
        return made.assign(counted=False), planned.assign(counted=False), CountedWaiting()
    own = counts.made(model.router, shifts)
    kept = [table.riders * counts.estimated_share(model.router, table) for table in (made, planned)]
    waiting = CountedWaiting(
        float(own[0].riders.sum()),
        float(own[0].riders @ own[0].wait_minutes),
        float((made.riders - kept[0]) @ made.wait_minutes),
    )
    made, planned = (
        pd.concat(
            [table.assign(riders=riders, counted=False)[riders > 0], rows.assign(counted=True)], ignore_index=True
        )
        for table, riders, rows in zip((made, planned), kept, own, strict=True)
    )
    return made, planned, waiting
