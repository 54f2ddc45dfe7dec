"""What a source says about visits to stops, before and after it is matched to the timetable."""

from enum import IntEnum
from typing import Any

import numpy as np
import pandas as pd

IDS = ("trip_id", "route_id", "stop_id")
NUMBERS = (
    *("day", "start", "direction", "update", "made", "sequence"),
    *("arrival", "due_arrival", "arrival_delay"),
    *("departure", "due_departure", "departure_delay"),
)
MEASURED = 2**32 - 1
"""Stands for `made` where a time was measured, so that it outranks every prediction."""


class Status(IntEnum):
    """Whether a visit is used, or else why not."""

    USED = 0
    CANCELLED = 1
    ADDED = 2
    SKIPPED = 3
    NO_TIME = 4
    PREDICTED_TOO_EARLY = 5
    NO_TIMETABLE = 6
    UNKNOWN_TRIP = 7
    UNKNOWN_STOP = 8
    OTHER_TIMETABLE = 9
    IMPLAUSIBLE = 10
    UNCERTAIN = 11
    NOT_RUNNING = 12


VISIT = np.dtype(
    [("call", "i4"), ("arrival", "f4"), ("departure", "f4"), ("moved", "i2"), ("made", "u4"), ("status", "i1")]
)
"""A call on one date. `arrival` and `departure` are seconds of delay, or NaN.

`moved` is how many seconds later than the network's that date's timetable had the call.
"""


def records(columns: dict[str, Any]) -> pd.DataFrame:
    """A table with IDS as categories, NUMBERS and status. Whatever a source does not say is missing.

    `day` is the service date's ordinal, and `start` the trip's first departure in seconds of it. `arrival`,
    `departure`, their `due_` times and `made` (when they were predicted) are in seconds since 1970. The rows of one
    TripUpdate share a number in `update`.
    """
    size = len(columns["status"])
    blank = pd.Categorical.from_codes(np.full(size, -1, np.int8), pd.Index([], dtype="str"))
    ids = {name: pd.Categorical(columns.get(name, blank)) for name in IDS}
    numbers = {name: np.broadcast_to(np.asarray(columns.get(name, np.nan), float), size) for name in NUMBERS}
    return pd.DataFrame({**ids, **numbers, "status": np.asarray(columns["status"], np.int8)}, copy=False)


def first_known(*columns: np.ndarray) -> np.ndarray:
    """For each row, the first value that is not NaN."""
    found = columns[0]
    for column in columns[1:]:
        found = np.where(np.isnan(found), column, found)
    return found
