"""What a second timetable gains over a first, rider by rider."""

import numpy as np
import pandas as pd
from pydantic import BaseModel
from scipy.special import stdtrit

from pipeline.evaluation.riders import Riders
from pipeline.evaluation.scores import clock_seconds, mean
from pipeline.routing.graph import NEVER

FELT_SECONDS = 60
"""A rider gains or loses if their journey changes by at least this much."""


class Gain(BaseModel):
    """Minutes are means over the riders who can travel in both timetables, and a transfer counts for its penalty.

    `clock_minutes_saved_a_journey` leaves out that penalty, and that for leaving at another time than wished.
    `lost_share` and `gained_share` are of all riders: those who can make their journey in one timetable only.
    The interval covers sampling alone, at 95%.
    """

    minutes_saved_a_journey: float
    confidence_interval: tuple[float, float]
    clock_minutes_saved_a_journey: float
    minutes_saved_a_transfer_journey: float
    better_off_share: float
    worse_off_share: float
    lost_share: float
    gained_share: float


def gain(riders: Riders, before: np.ndarray, after: np.ndarray, penalty: int) -> Gain:
    everyone = riders.weights[:, None] * ~before["outside"]
    saved, weights = saved_minutes(riders, before, after)
    by_the_clock = (clock_seconds(before, penalty) - clock_seconds(after, penalty)) / 60
    return Gain(
        minutes_saved_a_journey=mean(saved, weights),
        confidence_interval=interval((saved * weights).sum(axis=1), weights.sum(axis=1)),
        clock_minutes_saved_a_journey=mean(by_the_clock, weights),
        minutes_saved_a_transfer_journey=mean(
            saved, weights * (np.maximum(before["transfers"], after["transfers"]) > 0)
        ),
        better_off_share=mean(saved >= FELT_SECONDS / 60, weights),
        worse_off_share=mean(saved <= -FELT_SECONDS / 60, weights),
        lost_share=mean(is_lost(before, after), everyone),
        gained_share=mean(is_lost(after, before), everyone),
    )


def is_lost(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    return (before["seconds"] < NEVER) & (after["seconds"] == NEVER)


def travel_in_both(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    return (before["seconds"] < NEVER) & (after["seconds"] < NEVER)


def saved_minutes(riders: Riders, before: np.ndarray, after: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each rider's minutes saved, and their weight: none unless they can travel in both timetables."""
    both = travel_in_both(before, after)
    return np.where(both, before["seconds"] - after["seconds"], 0) / 60, riders.weights[:, None] * both


def interval(totals: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """The 95% interval of a ratio of sums over batches."""
    ratio = float(totals.sum() / weights.sum()) if weights.any() else 0.0
    half = float(stdtrit(max(len(totals) - 1, 1), 0.975)) * standard_error(totals, weights)
    return ratio - half, ratio + half


def standard_error(totals: np.ndarray, weights: np.ndarray) -> float:
    """Of a ratio of sums over batches. They are the units, as a batch's riders share its delays."""
    count = len(totals)
    weight = float(weights.sum())
    if count < 2 or not weight:
        return 0.0
    return float(np.sqrt(count / (count - 1) * np.sum((totals - totals.sum() / weight * weights) ** 2))) / weight


def gains_by(group: np.ndarray, riders: Riders, before: np.ndarray, after: np.ndarray) -> pd.DataFrame:
    """For each value of `group`, which is broadcast over the riders: journeys_share and minutes_saved_a_journey."""
    saved, weights = saved_minutes(riders, before, after)
    group = np.broadcast_to(group, saved.shape).reshape(-1)
    journeys = np.bincount(group, weights.reshape(-1))
    minutes = np.bincount(group, (saved * weights).reshape(-1))
    present = np.flatnonzero(journeys)
    columns = {
        "journeys_share": journeys[present] / journeys.sum(),
        "minutes_saved_a_journey": minutes[present] / journeys[present],
    }
    return pd.DataFrame(columns, index=present)


def shares_by_minutes_saved(riders: Riders, before: np.ndarray, after: np.ndarray) -> pd.Series:
    """The share of journeys that save each whole number of minutes, rounded towards zero."""
    saved, weights = saved_minutes(riders, before, after)
    shares = pd.Series(weights.reshape(-1)).groupby(np.trunc(saved).astype(int).reshape(-1)).sum()
    return shares[shares > 0] / shares.sum()
