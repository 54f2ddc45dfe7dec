"""In GTFS-Realtime a delay holds for the trip's later stops, up to the next that has a word of its own."""

import numpy as np

from optimizer.problem import spread


def carried_calls(
    update: np.ndarray, opens: np.ndarray, call: np.ndarray, last_call: np.ndarray, skipped: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The rows whose delay holds elsewhere too, each with one such call.

    `opens` is the first call that a row may be carried to: its next, or its own if it speaks for the whole trip.
    A skipped stop takes no delay, and lets it pass.
    """
    rows = np.flatnonzero(~np.isnan(update) & ~skipped)
    rows = rows[np.lexsort((opens[rows], update[rows]))]
    closes = last_call[rows] + 1
    followed = np.flatnonzero((np.diff(update[rows]) == 0) & (np.diff(closes) == 0))
    closes[followed] = call[rows[followed + 1]]
    owner, calls = spread(opens[rows], np.maximum(closes, opens[rows]))
    source = rows[owner]
    is_served = ~np.isin(update[source] * 2**31 + calls, update[skipped] * 2**31 + call[skipped])
    return source[is_served], calls[is_served]
