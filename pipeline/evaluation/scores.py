"""What one timetable is like for a sample of riders."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.assignment.model import RiderModel
from pipeline.demand.transfer_counts import are_counted, riders_a_day
from pipeline.evaluation.riders import Outcome, Riders
from pipeline.network.plan import Plan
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


@dataclass(frozen=True)
class CountedWaiting:
    """On an average day: the counted riders and their minutes of waiting.

    The last two are their minutes and their late riders, beyond those of the routed riders that they replace.
    """

    riders: float = 0.0
    minutes: float = 0.0
    more_minutes: float = 0.0
    more_late: float = 0.0


def with_counts(
    model: RiderModel, plan: Plan, routed: pd.DataFrame, share: float = 1
) -> tuple[pd.DataFrame, CountedWaiting]:
    """The `transfers_made`, with a column `counted` that marks the rows from counts.

    `share` is the part of all journeys that the routed riders stand for.
    """
    counted = are_counted(model.network, model.transfer_counts, routed)
    own = routed[counted]
    riders = riders_a_day(model.network, model.transfer_counts) if len(own) else 0
    return routed.assign(counted=counted), CountedWaiting(riders, riders * mean(own.wait_minutes, own.riders))
