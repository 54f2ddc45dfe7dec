"""What an assignment writes down while it loads riders."""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import inner

TRANSFER_ROW = np.dtype([("link", "i4"), ("slot", "i4"), ("riders", "f4"), ("miss_seconds", "f4")])
GAP_ROW = np.dtype([("earlier", "i4"), ("later", "i4"), ("riders_a_second", "f4")])


class Loads(NamedTuple):
    """One rider a day from each of `origins[i]` to `destinations[i]`, who starts as `start_shares` says."""

    destinations: np.ndarray
    origins: np.ndarray
    start_shares: np.ndarray


class Tally(NamedTuple):
    """Rows so far. Rows past an array's end are counted but not kept."""

    transfers: np.ndarray
    gaps: np.ndarray
    transfer_count: np.ndarray
    gap_count: np.ndarray
    slopes: np.ndarray
    boardings: np.ndarray


class Workspace(NamedTuple):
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
def add_transfer(tally: Tally, link: int, slot: int, riders: float, miss_seconds: float) -> None:
    if tally.transfer_count[0] < len(tally.transfers):
        row = tally.transfers[tally.transfer_count[0]]
        row["link"], row["slot"], row["riders"], row["miss_seconds"] = link, slot, riders, miss_seconds
    tally.transfer_count[0] += 1


@inner
def add_gap(tally: Tally, earlier: int, later: int, riders_a_second: float) -> None:
    if tally.gap_count[0] < len(tally.gaps):
        row = tally.gaps[tally.gap_count[0]]
        row["earlier"], row["later"], row["riders_a_second"] = earlier, later, riders_a_second
    tally.gap_count[0] += 1
