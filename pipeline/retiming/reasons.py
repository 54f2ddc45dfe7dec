"""The connections that each trip moved for: those that would suffer most if it alone were put back."""

import numpy as np
import pandas as pd

from optimizer.objectives.riders import miss_probability
from pipeline.assignment.assignment import Assignment, as_waiting
from pipeline.routing.router import Router

REASONS_A_TRIP = 2
LEAST_SHARE = 0.2
"""A second reason is given if it is worth this share of the first."""


def move_reasons(router: Router, assignment: Assignment, shifts: np.ndarray) -> pd.DataFrame:
    """For each moved trip, its best reasons first.

    Columns: trip, arrives (whether it is the feeder), feeder_call, departure_call, and spare_seconds: the time left
    after the walk and the margin in the source timetable.
    """
    transfers = as_waiting(assignment, router).transfers
    moved = 60 * (shifts[transfers["departure"]] - shifts[transfers["feeder"]])
    works = assignment.transfers.slack_seconds.to_numpy() + moved >= 0
    parts = []
    for own, other, sign in (("feeder", "departure", 1), ("departure", "feeder", -1)):
        rows = np.flatnonzero(works & (shifts[transfers[own]] != 0) & (transfers[own] != transfers[other]))
        some = transfers[rows]
        slack = some["slack_seconds"] + moved[rows]
        lost = _minutes_lost(some, slack)
        worth = _minutes_lost(some, slack + sign * 60 * shifts[some[own]]) - lost
        # A connection that is worse than today is no reason to give, even if it could have been worse still.
        worth *= (moved[rows] == 0) | (lost < _minutes_lost(some, some["slack_seconds"]))
        part = {"trip": some[own], "other": some[other], "arrives": sign > 0, "worth": worth, "row": rows}
        parts.append(_leading(pd.DataFrame(part), len(shifts)))
    reasons = _leading(pd.concat(parts), len(shifts)).sort_values(["trip", "worth"], ascending=[True, False])
    reasons = reasons.drop_duplicates(["trip", "other"]).groupby("trip").head(REASONS_A_TRIP)
    chosen = assignment.transfers.iloc[reasons.row]
    return reasons[["trip", "arrives"]].assign(
        feeder_call=chosen.feeder_call.to_numpy(),
        departure_call=chosen.departure_call.to_numpy(),
        spare_seconds=chosen.slack_seconds.to_numpy(),
    )


def _minutes_lost(transfers: np.ndarray, slack_seconds: np.ndarray) -> np.ndarray:
    """What the riders of each transfer spend on waiting for it and on missing it."""
    missed = miss_probability(slack_seconds, transfers["feeder_spread_seconds"], transfers["departure_spread_seconds"])
    return transfers["riders"] * slack_seconds / 60 + transfers["miss_minutes"] * missed


def _leading(reasons: pd.DataFrame, trips: int) -> pd.DataFrame:
    best = np.zeros(trips)
    np.maximum.at(best, reasons.trip.to_numpy(), reasons.worth.to_numpy())
    return reasons[reasons.worth > LEAST_SHARE * best[reasons.trip]]
