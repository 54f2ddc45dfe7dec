"""The timetabling problem: whole minutes for each trip, rules on their differences, and a cost.

Costs are integers, so that a running total never drifts from a full evaluation.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

UNBOUNDED = 1_000_000
"""Stands for "no limit" in a rule, in minutes."""

PROHIBITIVE = 2**40
"""The cost of a value that a variable must not take. No gain makes up for it."""

RULE = np.dtype([("first", "i4"), ("second", "i4"), ("least", "i4"), ("most", "i4")])
"""`least <= x[second] - x[first] <= most`."""

USE = np.dtype([("variable", "i4"), ("budget", "i4"), ("per_minute", "i4"), ("per_move", "i4")])
"""A variable takes `per_minute * x + per_move * (x != 0)` from a budget."""

CAPPED = np.dtype([(name, "i4") for name in ("before", "variable", "after", "edit_cap", "bend_cap")])
"""A variable between its neighbours in a line, where -1 stands for none.

It counts towards `edit_cap` if it is neither 0 nor equal to the one before, and towards `bend_cap` if it does not lie
midway between the two.
"""

CONNECTION = np.dtype(
    [
        ("feeder", "i4"),
        ("ready_seconds", "i4"),
        ("next_feeder", "i4"),
        ("headway_seconds", "i4"),
        ("first_option", "i4"),
        ("last_option", "i4"),
        ("riders", "i8"),
    ]
)
"""Riders stand ready at `60 * x[feeder] + ready_seconds`, and may take `options[first_option:last_option]`.

The feeder's line comes again `headway_seconds + 60 * (x[next_feeder] - x[feeder])` later; -1 where it does not.
"""

OPTION = np.dtype([("variable", "i4"), ("seconds", "i4")])
"""A departure at `60 * x[variable] + seconds`."""

QUEUE = np.dtype([("first", "i4"), ("last", "i4"), ("room", "i8")])
"""`connections[first:last]` list the same departures, each with room for this many of their riders.

Riders board in the order in which they are ready, and then in the order of their connections.
"""


class Boardings(NamedTuple):
    """A row for the riders of one connection who take one departure. With none left, their wait is infinite."""

    connection: np.ndarray
    riders: np.ndarray
    wait_seconds: np.ndarray
    synchronized: np.ndarray


@dataclass(frozen=True)
class PairCosts:
    """Costs that depend on the difference of two variables: `table[k, x[second[k]] - x[first[k]] + reach]`."""

    first: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int32))
    second: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int32))
    table: np.ndarray = field(default_factory=lambda: np.zeros((0, 1), np.int32))

    @property
    def reach(self) -> int:
        """The greatest difference that the table covers, either way."""
        return self.table.shape[1] // 2


@dataclass(frozen=True)
class Synchronizations:
    """Connections whose riders take the first departure they can reach, if it leaves before the next feeder is in.

    Such a connection costs `riders * (wait_seconds - reward_seconds)` where that is a gain. Any other costs nothing.
    In `queues`, riders who do not fit take a later departure. With `enough_riders`, every synchronized wait counts,
    gain or not, and only that many riders earn the reward.
    """

    connections: np.ndarray = field(default_factory=lambda: np.zeros(0, CONNECTION))
    options: np.ndarray = field(default_factory=lambda: np.zeros(0, OPTION))
    reward_seconds: int = 0
    queues: np.ndarray = field(default_factory=lambda: np.zeros(0, QUEUE))
    enough_riders: int | None = None

    @property
    def independent(self) -> bool:
        """Whether each connection's cost depends on its own buses alone."""
        return len(self.queues) == 0 and self.enough_riders is None

    def waits(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each connection's seconds to its first departure (infinite with none), and whether that is synchronized."""
        links = self.connections
        owner, option = self.expanded()
        leaves = 60 * x[self.options["variable"][option]] + self.options["seconds"][option]
        slack = leaves - (60 * x[links["feeder"]] + links["ready_seconds"])[owner]
        wait = np.full(len(links), np.inf)
        np.minimum.at(wait, owner[slack >= 0], slack[slack >= 0])
        return wait, _in_time(links, x, wait)

    def boardings(self, x: np.ndarray) -> Boardings:
        links = self.connections
        if len(self.queues) == 0:
            return Boardings(np.arange(len(links)), links["riders"], *self.waits(x))
        alone = np.ones(len(links), bool)
        rows = []
        for first, last, room in self.queues.tolist():
            alone[first:last] = False
            rows += self._board(x, first, last, room)
        others = np.column_stack([np.arange(len(links)), links["riders"], self.waits(x)[0]])[alone]
        connection, riders, wait = np.vstack([others, rows]).T
        return Boardings(
            connection.astype(int), riders.astype(int), wait, _in_time(links[connection.astype(int)], x, wait)
        )

    def _board(self, x: np.ndarray, first: int, last: int, room: int) -> list[tuple[int, int, float]]:
        links = self.connections[first:last]
        options = self.options[links[0]["first_option"] : links[0]["last_option"]]
        leaves = [*sorted((60 * x[options["variable"]] + options["seconds"]).tolist()), np.inf]
        ready = (60 * x[links["feeder"]] + links["ready_seconds"]).tolist()
        rows, bus, aboard = [], 0, 0
        for moment, row, left in sorted(zip(ready, range(first, last), links["riders"].tolist(), strict=True)):
            while left:
                while bus < len(options) and (leaves[bus] < moment or aboard == room):
                    bus = bus + 1
                    aboard = 0
                riders = min(left, room - aboard) if bus < len(options) else left
                rows.append((row, riders, leaves[bus] - moment))
                left, aboard = left - riders, aboard + riders
        return rows

    def expanded(self) -> tuple[np.ndarray, np.ndarray]:
        """Every (connection, option) pair, as two arrays of indices."""
        return spread(self.connections["first_option"], self.connections["last_option"])

    def totals(self, x: np.ndarray, longest_seconds: float = np.inf) -> tuple[int, int]:
        """The synchronized riders who wait no longer than this, and their seconds of waiting."""
        _, riders, wait, synchronized = self.boardings(x)
        counted = synchronized & (wait <= longest_seconds)
        return int(riders[counted].sum()), int(riders[counted] @ wait[counted].astype(np.int64))

    def cost(self, x: np.ndarray) -> int:
        riders, seconds = self.totals(x, self.reward_seconds if self.enough_riders is None else np.inf)
        return seconds - self.reward_seconds * (
            riders if self.enough_riders is None else min(riders, self.enough_riders)
        )


def _in_time(links: np.ndarray, x: np.ndarray, wait: np.ndarray) -> np.ndarray:
    headway = links["headway_seconds"] + 60 * (x[links["next_feeder"]] - x[links["feeder"]])
    return np.isfinite(wait) & ((links["next_feeder"] < 0) | (wait <= headway))


@dataclass(frozen=True)
class Objective:
    """What a timetable costs. `own[v, x[v] - origin]` is the part that depends on one variable alone."""

    own: np.ndarray
    origin: int
    pairs: PairCosts = field(default_factory=PairCosts)
    synchronizations: Synchronizations = field(default_factory=Synchronizations)

    def cost(self, x: np.ndarray) -> int:
        pairs = self.pairs
        together = pairs.table[np.arange(len(pairs.first)), x[pairs.second] - x[pairs.first] + pairs.reach]
        alone = self.own[np.arange(len(x)), x - self.origin]
        return int(alone.sum()) + int(together.sum(dtype=np.int64)) + self.synchronizations.cost(x)


@dataclass(frozen=True)
class Budgets:
    """Limits on sums over many variables, such as a day's vehicle hours. `shares` says how much each one matters."""

    uses: np.ndarray = field(default_factory=lambda: np.zeros(0, USE))
    limits: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))
    shares: np.ndarray = field(default_factory=lambda: np.zeros(0))

    def used(self, x: np.ndarray) -> np.ndarray:
        values = x[self.uses["variable"]]
        taken = self.uses["per_minute"] * values + self.uses["per_move"] * (values != 0)
        return np.bincount(self.uses["budget"], taken, len(self.limits)).astype(np.int64)


@dataclass(frozen=True)
class Caps:
    """Limits on how often lines change their shift: in edits, and in trips that are no longer evenly spaced."""

    rows: np.ndarray = field(default_factory=lambda: np.zeros(0, CAPPED))
    limits: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))

    def counts(self, x: np.ndarray) -> np.ndarray:
        rows = self.rows
        before, value, after = (np.append(x, 0)[rows[name]] for name in ("before", "variable", "after"))
        edits = rows["edit_cap"][(value != 0) & (value != before)]
        bends = rows["bend_cap"][(rows["bend_cap"] >= 0) & (before + after != 2 * value)]
        return np.bincount(np.append(edits, bends), minlength=len(self.limits))


@dataclass(frozen=True)
class Constraints:
    """What a timetable must keep, and the structure that moves follow.

    `lines` and `blocks` list variables in order of departure. `moments` says when each variable's trip runs, in any
    unit: agents use it to work on different parts of the day.
    """

    lower: np.ndarray
    upper: np.ndarray
    rules: np.ndarray
    moments: np.ndarray
    lines: list[np.ndarray]
    blocks: list[np.ndarray] = field(default_factory=list)
    budgets: Budgets = field(default_factory=Budgets)
    caps: Caps = field(default_factory=Caps)

    def allow(self, x: np.ndarray) -> bool:
        return bool(
            np.all((self.lower <= x) & (x <= self.upper))
            and np.all(holds(self.rules, x))
            and np.all(self.budgets.used(x) <= self.budgets.limits)
            and np.all(self.caps.counts(x) <= self.caps.limits)
        )


@dataclass(frozen=True)
class Problem:
    """Constraints, an objective, and a timetable that keeps the constraints, from which the search starts."""

    constraints: Constraints
    objective: Objective
    start: np.ndarray


def holds(rules: np.ndarray, x: np.ndarray) -> np.ndarray:
    """For each rule, whether the timetable keeps it."""
    difference = x[rules["second"]] - x[rules["first"]]
    return (rules["least"] <= difference) & (difference <= rules["most"])


def records(dtype: np.dtype, **columns: ArrayLike) -> np.ndarray:
    """A structured array from one array or number for each field. Fields that are left out are zero."""
    table = np.zeros(np.broadcast_shapes(*(np.shape(column) for column in columns.values())), dtype)
    for name, column in columns.items():
        table[name] = column
    return table.reshape(-1)


def spread(starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For ranges `starts[i]:ends[i]`, every pair (i, index in that range)."""
    counts = np.asarray(ends, np.int64) - starts
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (starts - (np.cumsum(counts) - counts))[owner]


def row_starts(owners: np.ndarray, count: int) -> np.ndarray:
    """Where each owner's rows begin once the rows are sorted by owner, with the end as a last entry."""
    return np.append(0, np.cumsum(np.bincount(owners, minlength=count))).astype(np.int64)
