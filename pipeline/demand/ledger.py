"""What a survey writes down while it loads riders."""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import inner

TRANSFER_ROW = np.dtype([("link", "i4"), ("slot", "i4"), ("riders", "f4"), ("stake_seconds", "f4")])
GAP_ROW = np.dtype([("earlier", "i4"), ("later", "i4"), ("riders_a_second", "f4")])


class Ledger(NamedTuple):
    """Rows so far, with their `counts`; rows past an array's end are counted but not kept."""

    transfers: np.ndarray
    gaps: np.ndarray
    counts: np.ndarray
    slopes: np.ndarray
    boardings: np.ndarray


class Scratch(NamedTuple):
    """The riders `aboard` at each call and `joining` there, a cursor for each platform, and one staircase.

    `near_miss` has, for each link, the first slot that a shift could bring within its riders' reach.
    """

    aboard: np.ndarray
    joining: np.ndarray
    near_miss: np.ndarray
    cursor_slot: np.ndarray
    cursor_leaves: np.ndarray
    step_value: np.ndarray
    step_link: np.ndarray
    step_slot: np.ndarray


@inner
def add_transfer(ledger: Ledger, link: int, slot: int, riders: float, stake_seconds: float) -> None:
    if ledger.counts[0] < len(ledger.transfers):
        row = ledger.transfers[ledger.counts[0]]
        row["link"], row["slot"], row["riders"], row["stake_seconds"] = link, slot, riders, stake_seconds
    ledger.counts[0] += 1


@inner
def add_gap(ledger: Ledger, earlier: int, later: int, riders_a_second: float) -> None:
    if ledger.counts[1] < len(ledger.gaps):
        row = ledger.gaps[ledger.counts[1]]
        row["earlier"], row["later"], row["riders_a_second"] = earlier, later, riders_a_second
    ledger.counts[1] += 1
