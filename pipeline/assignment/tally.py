"""What an assignment writes down while it loads riders."""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import inner
from pipeline.routing.graph import Record

TRANSFER_ROW = np.dtype(
    [
        ("link", "i4"),
        ("slot", "i4"),
        ("until", "i4"),
        ("riders", "f4"),
        ("worth", "f4"),
        ("overdue", "f4"),
        ("risk", "f4"),
    ]
)
"""`Assignment` says what these hold. Here the last three are in rider-seconds."""
GAP_ROW = np.dtype([("earlier", "i4"), ("later", "i4"), ("riders_a_second", "f4")])
GOLDEN_RATIO = 0.6180339887498949
"""Its multiples spread more evenly than random numbers do."""
SAFE_MINUTES = 8
"""With this much to spare a transfer hardly fails, so it matters little whether riders then take another."""


class Loads(NamedTuple):
    """One rider a day from each of `origins[i]` to `destinations[i]`, who starts as `start_shares` says."""

    destinations: np.ndarray
    origins: np.ndarray
    start_shares: np.ndarray


class Tally(NamedTuple):
    """Rows past an array's end are counted but not kept. `slopes` is by vehicle journey, and the last two by call."""

    transfers: np.ndarray
    gaps: np.ndarray
    transfer_count: np.ndarray
    gap_count: np.ndarray
    slopes: np.ndarray
    boardings: np.ndarray
    arrivals: np.ndarray


def blank_tally(room: int, vehicle_journeys: int, calls: int) -> Tally:
    rows, counts = (np.empty(room, TRANSFER_ROW), np.empty(room, GAP_ROW)), np.zeros((2, 1), np.int64)
    return Tally(rows[0], rows[1], counts[0], counts[1], np.zeros(vehicle_journeys), np.zeros(calls), np.zeros(calls))


@inner
def add_transfer(tally: Tally, link: int, slot: int, until: int) -> Record:
    """A new row, for the caller to fill."""
    row = tally.transfers[min(tally.transfer_count[0], len(tally.transfers) - 1)]
    row["link"], row["slot"], row["until"] = link, slot, until
    row["riders"] = row["worth"] = row["overdue"] = row["risk"] = 0
    tally.transfer_count[0] += 1
    return row


@inner
def add_gap(tally: Tally, earlier: int, later: int, riders_a_second: float) -> None:
    row = tally.gaps[min(tally.gap_count[0], len(tally.gaps) - 1)]
    row["earlier"], row["later"], row["riders_a_second"] = earlier, later, riders_a_second
    tally.gap_count[0] += 1
