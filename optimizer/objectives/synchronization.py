"""The paper's objective, and the classical time window that it is compared with, over the same connections."""

from dataclasses import replace

import numpy as np

from optimizer.presolve.reduction import merged_pairs
from optimizer.presolve.simplification import longest_waits, slack_ranges
from optimizer.problem import Constraints, Objective, Synchronizations

MOST_RIDERS = 2_000_000
"""Over all connections. With more, costs in lexicographic order could overflow 64 bits."""

CLASSICAL_WINDOW_SECONDS = 300
MOST_TABLE_CELLS = 150_000_000


def paper_objective(links: Synchronizations, constraints: Constraints, worth_seconds: int | None = None) -> Objective:
    """Most synchronized riders first, then least waiting (section 4.2).

    With `worth_seconds` it is a weighted sum instead, in which a synchronized rider makes up for that much waiting.
    """
    if worth_seconds is None:
        # Twice the most that all can wait, which leaves room for the small costs that a feed adds for moving trips.
        worth_seconds = 2 * int(links.connections["riders"] @ longest_waits(links, constraints)) + 1
    return replace(_free_of_cost(constraints), synchronizations=replace(links, reward_seconds=worth_seconds))


def classical_objective(
    links: Synchronizations, constraints: Constraints, window_seconds: int = CLASSICAL_WINDOW_SECONDS
) -> Objective:
    """Most riders over all pairs of buses whose wait, after the walk, lies between zero and the window."""
    owner, option = links.expanded()
    least, most = slack_ranges(links, constraints)
    possible = (most >= 0) & (least <= window_seconds)
    connections, options = links.connections[owner[possible]], links.options[option[possible]]
    blank = _free_of_cost(constraints)
    reach = blank.own.shape[1] - 1
    if len(connections) * (2 * reach + 1) > MOST_TABLE_CELLS:
        raise MemoryError(f"the classical objective cannot hold {len(connections):,} pairs of buses over this horizon")
    slack, differences = options["seconds"] - connections["ready_seconds"], 60 * np.arange(-reach, reach + 1)
    inside = (differences >= -slack[:, None]) & (differences <= window_seconds - slack[:, None])
    table = inside * -connections["riders"].astype(np.int32)[:, None]
    pairs = merged_pairs(connections["feeder"], options["variable"], table, len(constraints.lower))
    return replace(blank, pairs=pairs)


def _free_of_cost(constraints: Constraints) -> Objective:
    origin, top = int(constraints.lower.min(initial=0)), int(constraints.upper.max(initial=0))
    return Objective(np.zeros((len(constraints.lower), top - origin + 1), np.int64), origin)
