"""What an assignment writes down while it loads riders."""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import inner
from pipeline.routing.graph import Record
from pipeline.routing.scan import RoutedDay

TRANSFER_ROW = np.dtype(
    [
        ("link", "i4"),
        ("slot", "i4"),
        ("until", "i4"),
        ("next", "i4"),
        ("riders", "f4"),
        ("worth", "f4"),
        ("overdue", "f4"),
        ("risk", "f4"),
        ("late_worth", "f4"),
        ("late_risk", "f4"),
    ]
)
"""`Assignment` says what these hold. Here minutes are still seconds."""
GAP_ROW = np.dtype(
    [*((name, "i4") for name in ("earlier", "later", "lead", "next")), ("riders_a_second", "f4"), ("switching", "f4")]
)
FAR_AHEAD_MINUTES = 10
"""A bus with this lead over another is seldom overtaken in one round, so that is not priced."""
GAP_CHAINS_A_BUS = 16
GOLDEN_RATIO = 0.6180339887498949
"""Its multiples spread more evenly than random numbers do."""
SAFE_MINUTES = 8
"""With this much to spare a transfer hardly fails, so it matters little whether riders then take another."""


class Loads(NamedTuple):
    """One rider a day from each of `origins[i]` to `destinations[i]`, who starts as `start_shares` says.

    Of the buses with under `few_riders` to one destination, the `seed` picks some to stand for all.
    """

    destinations: np.ndarray
    origins: np.ndarray
    start_shares: np.ndarray
    few_riders: float
    seed: int


class Tally(NamedTuple):
    """Rows that are alike are summed as they come: each link, and each hash of a gap's keys, has a chain of rows.

    `counts` are those of the two kinds of row. Rows past an array's end are counted but not kept.
    `slopes` is by vehicle journey, and the last two are by call.
    """

    transfers: np.ndarray
    gaps: np.ndarray
    first_transfer: np.ndarray
    first_gap: np.ndarray
    counts: np.ndarray
    slopes: np.ndarray
    boardings: np.ndarray
    arrivals: np.ndarray


def blank_tally(room: int, day: RoutedDay) -> Tally:
    buses, calls = len(day.events.shift), len(day.events.arrival)
    return Tally(
        np.empty(room, TRANSFER_ROW),
        np.empty(room, GAP_ROW),
        np.full(len(day.graph.link_slot), -1, np.int32),
        np.full(GAP_CHAINS_A_BUS * buses, -1, np.int32),
        np.zeros(2, np.int64),
        np.zeros(buses),
        np.zeros(calls),
        np.zeros(calls),
    )


@inner
def transfer_row(tally: Tally, link: int, slot: int, until: int) -> Record:
    """The row for the caller to add to."""
    at = tally.first_transfer[link]
    while at >= 0 and (tally.transfers[at]["slot"] != slot or tally.transfers[at]["until"] != until):
        at = tally.transfers[at]["next"]
    if at < 0:
        at = min(tally.counts[0], len(tally.transfers) - 1)
        row = tally.transfers[at]
        if tally.counts[0] < len(tally.transfers):
            row["link"], row["slot"], row["until"] = link, slot, until
            row["riders"] = row["worth"] = row["overdue"] = row["risk"] = row["late_worth"] = row["late_risk"] = 0
            row["next"], tally.first_transfer[link] = tally.first_transfer[link], at
        tally.counts[0] += 1
    return tally.transfers[at]


@inner
def gap_row(tally: Tally, earlier: int, later: int, lead_seconds: int) -> Record:
    """The row for the caller to add to."""
    lead = min((lead_seconds + 30) // 60, FAR_AHEAD_MINUTES)
    chain = GAP_CHAINS_A_BUS * earlier + (later + 5 * lead) % GAP_CHAINS_A_BUS
    at = tally.first_gap[chain]
    while at >= 0 and (tally.gaps[at]["later"] != later or tally.gaps[at]["lead"] != lead):
        at = tally.gaps[at]["next"]
    if at < 0:
        at = min(tally.counts[1], len(tally.gaps) - 1)
        row = tally.gaps[at]
        if tally.counts[1] < len(tally.gaps):
            row["earlier"], row["later"], row["lead"] = earlier, later, lead
            row["riders_a_second"] = row["switching"] = 0
            row["next"], tally.first_gap[chain] = tally.first_gap[chain], at
        tally.counts[1] += 1
    return tally.gaps[at]
