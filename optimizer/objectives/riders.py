"""The `riders` objective: what journeys cost, as small tables over one shift or the difference of two."""

from dataclasses import dataclass

import numpy as np

from optimizer.problem import Objective, PairCosts

KEPT_SHARE = 0.93
"""The weakest pairs, which together hold the rest of the objective's range, are replaced by straight lines."""

TOTAL_RANGE = 2**29
"""Of all pairs together, in units. Ties may add any of them up, and the sum must fit in 32 bits."""


@dataclass(frozen=True)
class Waiting:
    """The riders' side of a timetable, in rider-minutes.

    `table[k]` is the cost of each difference `x[second[k]] - x[first[k]]`, with no difference in the middle, and
    `slopes` that of each minute of a trip's shift.
    """

    first: np.ndarray
    second: np.ndarray
    table: np.ndarray
    slopes: np.ndarray


def riders_objective(waiting: Waiting, around: np.ndarray, kept_share: float = KEPT_SHARE) -> tuple[Objective, float]:
    """The objective, and how many of its units make one rider-minute.

    Weak pairs are straightened around the timetable `around`.
    """
    count = len(around)
    first = waiting.first
    second = waiting.second
    reach = waiting.table.shape[1] // 4
    table = waiting.table - waiting.table[:, [2 * reach]]
    slopes = waiting.slopes.copy()
    strength = np.ptp(table, axis=1) * (first != second)
    ranked = np.sort(strength)
    dropped = np.searchsorted(np.cumsum(ranked, dtype=float), (1 - kept_share) * strength.sum(dtype=float), "right")
    weak = strength <= (ranked[dropped - 1] if dropped else 0)
    slope = _secants(table, np.flatnonzero(weak), (around[second] - around[first])[weak])
    slopes += np.bincount(second[weak], slope, count) - np.bincount(first[weak], slope, count)

    shifts = np.arange(-reach, reach + 1)
    own = slopes[:, None] * shifts
    units = min(1e6, TOTAL_RANGE / max(float(strength.sum(dtype=float)), 1e-9))
    pairs = PairCosts(first[~weak], second[~weak], np.rint(table[~weak] * np.float32(units)).astype(np.int32))
    return Objective(np.rint(own * units).astype(np.int64), -reach, pairs), units


def _secants(table: np.ndarray, rows: np.ndarray, difference: np.ndarray) -> np.ndarray:
    """Each row's mean slope over three minutes either side of its present difference."""
    reach = table.shape[1] // 2
    low, high = (np.clip(reach + difference + side, 0, 2 * reach) for side in (-3, 3))
    return (table[rows, high] - table[rows, low]) / np.maximum(high - low, 1)
