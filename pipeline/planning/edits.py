"""Edits: a revision as instructions, each of which moves consecutive trips of one pattern by the same minutes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from optimizer.problem import CAPPED, Caps, records
from pipeline.arrays import grouped
from pipeline.network.network import Network, once_a_network

REGULAR_SECONDS = (600, 7200)
"""Riders learn the minutes of a pattern whose trips are evenly spaced this far apart."""
FEWEST_REGULAR = 30
"""A day with fewer evenly spaced trips may lose as many as one with these, so that its last trips can move."""


@dataclass(frozen=True)
class Patterns:
    """Every day type's trips, by pattern and departure. `journey` is each trip's first vehicle journey.

    `opens` marks a pattern's first trip of the day, and `regular` a trip that lies midway between those beside it.
    """

    day: np.ndarray
    trip: np.ndarray
    journey: np.ndarray
    opens: np.ndarray
    regular: np.ndarray
    days: int

    def uneven(self, shifts: np.ndarray) -> np.ndarray:
        """For each day type, the regular trips that these shifts leave no longer midway."""
        return self.counts(shifts)[0]

    def edits(self, shifts: np.ndarray) -> np.ndarray:
        """For each day type, the instructions that it takes to make these shifts."""
        return self.counts(shifts)[1]

    def counts(self, shifts: np.ndarray) -> np.ndarray:
        """Two rows: `uneven` and `edits`."""
        return self.caps(*np.zeros((2, self.days))).counts(shifts).reshape(2, -1)

    def caps(self, most_uneven: np.ndarray, most_edits: np.ndarray) -> Caps:
        """The optimizer's form of these limits for each day type."""
        rows = records(
            CAPPED,
            before=np.where(self.opens, -1, np.roll(self.trip, 1)),
            variable=self.trip,
            after=np.where(self.regular, np.roll(self.trip, -1), -1),
            edit_cap=self.days + self.day,
            bend_cap=np.where(self.regular, self.day, -1),
        )
        return Caps(rows, np.minimum(np.append(most_uneven, most_edits), len(rows)).astype(np.int64))

    def most_uneven(self, kept_share: float) -> np.ndarray:
        regular = np.bincount(self.day[self.regular], minlength=self.days)
        return np.floor((1 - kept_share) * np.maximum(regular, FEWEST_REGULAR) + 1e-9)


@once_a_network
def patterns_of(network: Network) -> Patterns:
    own = network.own
    trip, pattern, start, end = (own.column(name) for name in ("trip", "pattern", "start", "end"))
    journey = np.concatenate([np.zeros(0, np.int64), *(day.vehicle_journeys for day in own.days)])
    day = np.repeat(np.arange(len(own.days)), [len(each.vehicle_journeys) for each in own.days]).astype(np.int64)
    rank = np.argsort(np.lexsort((end, start, pattern)))
    order = np.argsort(day * len(rank) + rank[journey])
    order = order[(np.diff(trip, prepend=-1) != 0)[journey[order]]]
    day, journey = day[order], journey[order]
    opens = (np.diff(day, prepend=-1) != 0) | (np.diff(pattern[journey], prepend=-1) != 0)
    headway = np.where(opens | ~own.column("timetabled")[journey], 0, np.diff(start[journey], prepend=0))
    regular = (np.diff(headway, append=0) == 0) & (headway >= REGULAR_SECONDS[0]) & (headway <= REGULAR_SECONDS[1])
    return Patterns(day, trip[journey], journey, opens, regular, len(own.days))


def find_edits(network: Network, patterns: Patterns, shifts: np.ndarray) -> pd.DataFrame:
    """A row for each moved trip on each of its day types, in the order of `patterns`: edit, day, trip and journey.

    Days on which a pattern moves alike between the same two departures share one edit.
    """
    shift = shifts[patterns.trip]
    moved = np.flatnonzero(shift)
    opens = patterns.opens[moved] | (shift[moved] != shift[moved - 1])
    rows = {name: getattr(patterns, name)[moved] for name in ("day", "trip", "journey")}
    pattern, start = (network.column(name)[rows["journey"]] for name in ("pattern", "start"))
    _, edit = grouped(pattern[opens], shift[moved][opens], start[opens], start[np.roll(opens, -1)])
    return pd.DataFrame(rows | {"edit": edit[np.cumsum(opens) - 1]})
