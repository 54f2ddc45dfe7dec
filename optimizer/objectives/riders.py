"""The `riders` objective: expected minutes of waiting, at transfers and at the first stop, with buses running late.

Every term depends on one shift or on the difference of two, so the objective is a set of small tables.
"""

from dataclasses import dataclass

import numpy as np

from optimizer.compiled import inlined, kernel
from optimizer.problem import Objective, PairCosts

TRANSFER = np.dtype(
    [
        ("feeder", "i4"),
        ("departure", "i4"),
        ("slack_seconds", "f4"),
        ("feeder_spread_seconds", "f4"),
        ("departure_spread_seconds", "f4"),
        ("riders", "f4"),
        ("miss_minutes", "f4"),
    ]
)
"""A transfer from one trip to another, whether it is made today or narrowly missed.

`slack_seconds` is the time to spare with no shifts. `riders` wait a minute longer for each minute more of it.
`miss_minutes` is what all who want this departure lose when they miss it and take the next best. Each bus is late
by an exponential amount whose mean is its spread.
"""

GAP = np.dtype([("earlier", "i4"), ("later", "i4"), ("riders_a_minute", "f4"), ("centre_minutes", "f4")])
"""Two trips that follow each other for riders who turn up at random.

They wait `riders_a_minute * (x[later] - x[earlier] - centre_minutes) ** 2 / 2`, beyond what `slopes` holds.
"""

KEPT_SHARE = 0.93
"""The weakest pairs, which together hold the rest of the objective's range, are replaced by straight lines."""

LARGEST_TERM = 2**27


@dataclass(frozen=True)
class Waiting:
    """The riders' side of a timetable. `slopes` holds the rider-minutes that each minute of a trip's shift adds."""

    transfers: np.ndarray
    gaps: np.ndarray
    slopes: np.ndarray


def miss_probability(slack_seconds: np.ndarray, feeder_spread: np.ndarray, departure_spread: np.ndarray) -> np.ndarray:
    """For each transfer, the chance that the feeder's lateness exceeds the departure's by more than the slack."""
    return _miss_probabilities(*(np.array(each, float) for each in (slack_seconds, feeder_spread, departure_spread)))


@kernel
def _miss_probabilities(slack: np.ndarray, feeder_spread: np.ndarray, departure_spread: np.ndarray) -> np.ndarray:
    chances = np.empty(len(slack))
    for row in range(len(slack)):
        chances[row] = _missed(slack[row], feeder_spread[row], departure_spread[row])
    return chances


@inlined
def _missed(slack_seconds: float, feeder_spread: float, departure_spread: float) -> float:
    both = feeder_spread + departure_spread
    if slack_seconds >= 0:
        return feeder_spread / both * np.exp(-slack_seconds / feeder_spread) if feeder_spread > 0 else 0.0
    return 1 - departure_spread / both * np.exp(slack_seconds / departure_spread) if departure_spread > 0 else 1.0


def riders_objective(
    waiting: Waiting, reach: int, around: np.ndarray, kept_share: float = KEPT_SHARE
) -> tuple[Objective, float]:
    """The objective for shifts up to `reach` either way, and how many of its units make one rider-minute.

    Weak pairs are straightened around the timetable `around`.
    """
    count, transfers, gaps = len(around), waiting.transfers, waiting.gaps
    slopes = waiting.slopes + np.bincount(transfers["departure"], transfers["riders"], count)
    slopes -= np.bincount(transfers["feeder"], transfers["riders"], count)
    starts = np.append(transfers["feeder"], gaps["earlier"]).astype(np.int64)
    ends = np.append(transfers["departure"], gaps["later"])
    keys, pair = np.unique(np.minimum(starts, ends) * count + np.maximum(starts, ends), return_inverse=True)
    first, second = (part.astype(np.int32) for part in np.divmod(keys, max(count, 1)))
    table = np.zeros((len(keys), 4 * reach + 1), np.float32)
    _add_terms(table, pair, transfers, gaps)
    table -= table[:, [2 * reach]]

    strength = np.ptp(table, axis=1) * (first != second)
    ranked = np.sort(strength)
    dropped = np.searchsorted(np.cumsum(ranked, dtype=float), (1 - kept_share) * strength.sum(dtype=float), "right")
    weak = strength <= (ranked[dropped - 1] if dropped else 0)
    slope = _secants(table, np.flatnonzero(weak), (around[second] - around[first])[weak])
    slopes += np.bincount(second[weak], slope, count) - np.bincount(first[weak], slope, count)

    shifts = np.arange(-reach, reach + 1)
    own = slopes[:, None] * shifts
    units = min(1e6, LARGEST_TERM / max(float(strength.max(initial=0)), 1e-9))
    pairs = PairCosts(first[~weak], second[~weak], np.rint(table[~weak] * np.float32(units)).astype(np.int32))
    return Objective(np.rint(own * units).astype(np.int64), -reach, pairs), units


@kernel
def _add_terms(table: np.ndarray, pair: np.ndarray, transfers: np.ndarray, gaps: np.ndarray) -> None:
    reach = table.shape[1] // 2
    for row in range(len(transfers)):
        transfer = transfers[row]
        sign = 1 if transfer["feeder"] < transfer["departure"] else -1
        for minutes in range(-reach, reach + 1):
            table[pair[row], reach + sign * minutes] += transfer["miss_minutes"] * _missed(
                transfer["slack_seconds"] + 60.0 * minutes,
                transfer["feeder_spread_seconds"],
                transfer["departure_spread_seconds"],
            )
    for row in range(len(gaps)):
        gap = gaps[row]
        sign = 1 if gap["earlier"] < gap["later"] else -1
        for minutes in range(-reach, reach + 1):
            cost = gap["riders_a_minute"] * (minutes - gap["centre_minutes"]) ** 2 / 2
            table[pair[len(transfers) + row], reach + sign * minutes] += cost


def _secants(table: np.ndarray, rows: np.ndarray, difference: np.ndarray) -> np.ndarray:
    """Each row's mean slope over three minutes either side of its present difference."""
    reach = table.shape[1] // 2
    low, high = (np.clip(reach + difference + side, 0, 2 * reach) for side in (-3, 3))
    return (table[rows, high] - table[rows, low]) / np.maximum(high - low, 1)
