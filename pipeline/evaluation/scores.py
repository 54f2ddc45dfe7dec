"""What one timetable is like for a sample of riders."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.evaluation.riders import Outcome, Riders
from pipeline.routing.graph import NEVER


@dataclass(frozen=True)
class Score:
    """Means over the riders who can make their journey. A transfer's wait starts when the walk ends.

    `missed_connections_share` is of the transfers that riders plan. `late_share` is of the riders: those who arrive ten
    minutes or more behind their plan.
    """

    journey_minutes: float
    first_stop_wait_minutes: float
    transfer_wait_minutes_a_journey: float
    wait_minutes_a_transfer: float
    transfers_a_journey: float
    missed_connections_share: float
    no_journey_share: float
    late_share: float


def transfers_made(riders: Riders, outcome: Outcome, counted: np.ndarray) -> pd.DataFrame:
    """The `counted` riders' planned transfers, with riders (of an average day), and whether a miss made them `late`."""
    table = outcome.transfers[counted[outcome.transfers.batch, outcome.transfers.rider]]
    return table.drop(columns=["batch", "rider"]).assign(
        day=np.array([batch.day for batch in riders.batches], np.int32)[table.batch],
        riders=riders.weights[table.batch],
        missed=table.missed.astype(float),
        late=(table.missed & outcome.journeys["late"][table.batch, table.rider]).astype(float),
    )


def score(riders: Riders, journeys: np.ndarray, counted: np.ndarray, transfers: pd.DataFrame, penalty: int) -> Score:
    weights = riders.weights[:, None] * counted
    wait, transfers_a_journey = mean(transfers.wait_minutes, transfers.riders), mean(journeys["transfers"], weights)
    return Score(
        journey_minutes=mean(clock_seconds(journeys, penalty), weights) / 60,
        first_stop_wait_minutes=mean(journeys["first_wait"], weights) / 60,
        transfer_wait_minutes_a_journey=wait * transfers_a_journey,
        wait_minutes_a_transfer=wait,
        transfers_a_journey=transfers_a_journey,
        missed_connections_share=mean(transfers.missed, transfers.riders),
        no_journey_share=mean(journeys["seconds"] == NEVER, riders.weights[:, None] * ~journeys["outside"]),
        late_share=mean(journeys["late"], weights),
    )


def clock_seconds(journeys: np.ndarray, penalty: int) -> np.ndarray:
    """From setting out to arriving."""
    return journeys["seconds"] - penalty * journeys["transfers"] - journeys["displaced"]


def mean(values: np.ndarray | pd.Series, weights: np.ndarray | pd.Series) -> float:
    """The weighted mean, or 0 of nothing."""
    total = float(np.sum(weights))
    return float(np.sum(values * weights)) / total if total else 0.0
