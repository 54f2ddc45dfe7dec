"""What one timetable is like for a sample of riders."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from optimizer.objectives.riders import miss_probability
from pipeline.demand.evaluation import Outcome, Riders
from pipeline.demand.graph import NEVER
from pipeline.demand.router import Router


@dataclass(frozen=True)
class Score:
    """Means over the riders who can make their journey. A transfer's wait starts when the walk ends.

    `missed_connections_share` is of the changes that riders plan from the printed timetable.
    """

    journey_minutes: float
    first_stop_wait_minutes: float
    transfer_wait_minutes_a_journey: float
    wait_minutes_a_transfer: float
    transfers_a_journey: float
    missed_connections_share: float
    no_journey_share: float


def transfers_made(router: Router, riders: Riders, outcome: Outcome, counted: np.ndarray) -> pd.DataFrame:
    """The changes of the `counted` riders: day, feeder_call, departure_call, riders (an average day), wait_minutes."""
    changes = outcome.changes[counted[outcome.changes.batch, outcome.changes.rider]]
    return pd.DataFrame(
        {
            "day": np.array([batch.day for batch in riders.batches], np.int32)[changes.batch],
            "feeder_call": changes.feeder_call.to_numpy(),
            "departure_call": changes.departure_call.to_numpy(),
            "riders": riders.weights[changes.batch],
            "wait_minutes": (changes.spare_seconds.to_numpy() + router.margin_seconds(changes)) / 60,
        }
    )


def transfers_planned(router: Router, riders: Riders, on_time: Outcome) -> pd.DataFrame:
    """The changes that riders plan: feeder_call, departure_call, riders, and the chance that each is `missed`."""
    changes, lateness, run = on_time.changes, router.lateness, router.network.calls.run
    feeder, departure = run[changes.feeder_call], run[changes.departure_call]
    slack = changes.spare_seconds.to_numpy() + lateness.base_seconds[departure] - lateness.base_seconds[feeder]
    missed = miss_probability(slack, lateness.spread_seconds[feeder], lateness.spread_seconds[departure])
    return changes[["feeder_call", "departure_call"]].assign(riders=riders.weights[changes.batch], missed=missed)


def score(
    riders: Riders, journeys: np.ndarray, counted: np.ndarray, made: pd.DataFrame, planned: pd.DataFrame, penalty: int
) -> Score:
    weights = riders.weights[:, None] * counted
    total = float(weights.sum())
    waited = float(made.riders @ made.wait_minutes)
    return Score(
        mean(journeys["seconds"] - penalty * journeys["changes"], weights) / 60,
        mean(journeys["first_wait_seconds"], weights) / 60,
        waited / total if total else 0.0,
        mean(made.wait_minutes, made.riders),
        mean(journeys["changes"], weights),
        mean(planned.missed, planned.riders),
        mean(journeys["seconds"] == NEVER, riders.weights[:, None] * ~journeys["too_early"]),
    )


def mean(values: np.ndarray | pd.Series, weights: np.ndarray | pd.Series) -> float:
    """The weighted mean, or 0 of nothing."""
    total = float(np.sum(weights))
    return float(np.sum(values * weights)) / total if total else 0.0
