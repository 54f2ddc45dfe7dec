"""One agent's working timetable, with its running totals and its random numbers."""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import inner
from optimizer.kernels.model import Model

COUNTERS = np.dtype([("cost", "i8"), ("work", "i8"), ("moved", "i8"), ("stamp", "i8"), ("random", "u8")])
"""`cost` is relative to the first timetable. `work` counts the terms looked at, and stands in for a clock."""

TALLY = np.dtype([(name, "i8") for name in ("stamp", "trial_cost", "riders", "trial_riders", "listed", "room")])
"""Lists that share one array, since every further array slows every call of a kernel.

By connection: the `stamp` of the move that last priced it, and its cost then. The rest is for `boarding.py`: each
connection's synchronized riders, now and on trial, the connections `listed` by a trial, and the `room` on each bus of
a queue. The last row holds the totals.
"""


class State(NamedTuple):
    """`trial` equals `x` except for the move being tried, whose variables are the first of `moved`.

    `budget_prices` price each budget's last units, so that the trips that gain most from a budget get it.
    `counts` are those of the caps.
    """

    x: np.ndarray
    trial: np.ndarray
    moved: np.ndarray
    used: np.ndarray
    trial_used: np.ndarray
    budget_prices: np.ndarray
    counts: np.ndarray
    connection_costs: np.ndarray
    tally: np.ndarray
    counters: np.ndarray


def blank_state(model: Model, budget_prices: np.ndarray, seed: int) -> State:
    """A state that `moves.load` must fill with a timetable before it is used."""
    count, budgets, connections = len(model.lower), len(model.limits), len(model.connections)
    counters = np.zeros(1, COUNTERS)
    counters["random"] = seed
    return State(
        np.zeros(count, np.int32),
        np.zeros(count, np.int32),
        np.zeros(count, np.int32),
        np.zeros(budgets, np.int64),
        np.zeros(budgets, np.int64),
        budget_prices.astype(np.float64),
        np.zeros(len(model.caps), np.int64),
        np.zeros(connections, np.int64),
        np.zeros(max(connections, len(model.options) if len(model.queues) else 0) + 1, TALLY),
        counters,
    )


@inner
def uniform(state: State) -> float:
    """A number in (0, 1], by SplitMix64: the stream belongs to the state, not to the process that runs it."""
    state.counters[0]["random"] += np.uint64(0x9E3779B97F4A7C15)
    bits = state.counters[0]["random"]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) + 1) / 2.0**53


@inner
def between(state: State, least: int, most: int) -> int:
    """A whole number from `least` to `most`, both included."""
    return least + int((1.0 - uniform(state)) * (most - least + 1))
