"""A rulebook, and the optimizer's form of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from optimizer.problem import RULE, UNBOUNDED, USE, Budgets, Constraints, records
from pipeline.errors import Flaws
from pipeline.network.network import Network
from pipeline.network.plan import Plan
from pipeline.rules.last_connections import LastConnections
from pipeline.rules.limits import NO_ENDS, NO_LIMITS
from pipeline.rules.repair import CLOCK, off_the_bars, repair
from pipeline.rules.requirements import Requirement, chosen
from pipeline.rules.shape import Shape
from pipeline.rules.vehicles import block_ends, vehicle_seconds
from pipeline.settings.rules import Connection


@dataclass(frozen=True)
class Rulebook:
    """Each trip's least and greatest shift in minutes, the `limits` between trips, and the totals that are capped.

    `start` holds shifts that keep every rule: what a run falls back on when it finds no gain. `overnight` holds the
    limits between trips of different service days once more, with their `offset`, for nights when new times begin.
    `pinned` has the trips that serve the fixed times among the `requirements`, with the bounds that they had before.
    `ended` has the trips that stay because their dates are over, with the bounds that they would otherwise have.
    `duty_ends` says how late the drivers' duties let trips end.
    """

    lower: np.ndarray
    upper: np.ndarray
    limits: pd.DataFrame
    vehicle_hours_growth: float
    max_moved: int | None
    start: np.ndarray
    last_connections: LastConnections
    flaws: Flaws = field(default_factory=Flaws)
    connections: tuple[Connection, ...] = ()
    overnight: pd.DataFrame = field(default_factory=NO_LIMITS.copy)
    shape: Shape = field(default_factory=Shape)
    requirements: tuple[Requirement, ...] = ()
    pinned: dict[int, tuple[int, int]] = field(default_factory=dict)
    ended: dict[int, tuple[int, int]] = field(default_factory=dict)
    duty_ends: pd.DataFrame = field(default_factory=NO_ENDS.copy)

    def allowing(self, *shifts: np.ndarray) -> Self:
        """With room for what was published or decided for `ended` trips, which trips that still run may depend on."""
        if not self.ended:
            return self
        trips = list(self.ended)
        least, most = np.array(list(self.ended.values())).T
        lower, upper = self.lower.copy(), self.upper.copy()
        for each in shifts:
            kept = np.clip(each[trips], least, most)
            lower[trips], upper[trips] = np.minimum(lower[trips], kept), np.maximum(upper[trips], kept)
        return replace(self, lower=lower, upper=upper)

    def meeting(self, requirements: Sequence[Requirement], start: np.ndarray) -> Self:
        """With these requirements too. The trips that meet them in `start` are the ones that go on doing so."""
        rows = chosen(requirements, start)
        timed = rows[rows["first"] == CLOCK]
        trips = timed["second"].to_numpy()
        lower, upper = self.lower.copy(), self.upper.copy()
        np.maximum.at(lower, trips, timed.least.to_numpy(np.int64) // 60)
        np.minimum.at(upper, trips, timed.most.to_numpy(np.int64) // 60)
        return replace(
            self,
            lower=lower,
            upper=upper,
            limits=pd.concat([self.limits, rows[rows["first"] != CLOCK]], ignore_index=True),
            start=start,
            requirements=(*self.requirements, *requirements),
            pinned={int(trip): (int(self.lower[trip]), int(self.upper[trip])) for trip in trips} | self.pinned,
        )

    def bounds_by_hand(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and greatest shifts for a scheduler, who may serve a fixed time with another trip."""
        lower, upper = self.lower.copy(), self.upper.copy()
        for trip, bounds in self.pinned.items():
            lower[trip], upper[trip] = bounds
        return lower, upper

    def keeping_shape(self, *plans: Plan) -> Self:
        """With the shape's limits among the others, as far as `start` and these plans keep them."""
        shape = self.shape
        for shifts in (self.start, *(plan.shifts for plan in plans)):
            shape = shape.allowing(shifts)
        return replace(self, limits=pd.concat([self.limits, shape.limits], ignore_index=True))

    @property
    def movable(self) -> np.ndarray:
        return self.lower < self.upper

    @property
    def widest_shift(self) -> int:
        """The most that any trip may move, either way, in minutes."""
        return int(max(self.upper.max(initial=0), -self.lower.min(initial=0)))

    @property
    def has_weights(self) -> bool:
        """Whether the scheduler has made some `connections` count for more than others."""
        return any(connection.weight is not None for connection in self.connections)


def as_constraints(network: Network, rulebook: Rulebook) -> Constraints:
    limits = rulebook.limits
    rules = records(
        RULE,
        first=limits["first"],
        second=limits["second"],
        least=np.ceil(limits.least.to_numpy() / 60).clip(-UNBOUNDED, UNBOUNDED),
        most=np.floor(limits.most.to_numpy() / 60).clip(-UNBOUNDED, UNBOUNDED),
    )
    moments = network.vehicle_journeys.groupby("trip").start.min().to_numpy()
    lines, blocks = (
        _chains(network.own, "pattern" if rulebook.shape.counts_edits else "line"),
        _chains(network.own, "block"),
    )
    return Constraints(rulebook.lower, rulebook.upper, rules, moments, lines, blocks, _budgets(network.own, rulebook))


def _chains(network: Network, column: str) -> list[np.ndarray]:
    """The trips of each line or block in order, on the commonest day on which each of them runs."""
    group, trip = network.column(column), network.column("trip")
    covered = np.zeros(len(group), bool)
    chains = []
    for day in network.days:
        journeys = day.vehicle_journeys[
            np.isin(group[day.vehicle_journeys], group[day.vehicle_journeys[~covered[day.vehicle_journeys]]])
            & (group[day.vehicle_journeys] >= 0)
        ]
        journeys = journeys[np.argsort(group[journeys], kind="stable")]
        chains += np.split(trip[journeys], np.flatnonzero(np.diff(group[journeys])) + 1)
        covered[journeys] = True
    return [chain for chain in chains if len(chain)]


def _budgets(network: Network, rulebook: Rulebook) -> Budgets:
    """One budget of vehicle minutes for each day type with blocks, and one of moved trips if they are capped."""
    trip = network.column("trip")
    still = np.zeros(len(network.vehicle_journeys), np.int64)
    uses = [np.zeros(0, USE)]
    shares = []
    limits: list[int] = []
    journeys_a_day = sum(day.share * len(day.vehicle_journeys) for day in network.days)
    for day in network.days:
        if len(ends := block_ends(network, day)) and math.isfinite(rulebook.vehicle_hours_growth):
            uses.append(records(USE, variable=trip[ends[["a", "b"]]], budget=len(limits), per_minute=np.array([-1, 1])))
            limits.append(math.floor(rulebook.vehicle_hours_growth * vehicle_seconds(network, day, still) / 60 - 1e-9))
            shares.append(day.share * len(day.vehicle_journeys) / journeys_a_day)
    if rulebook.max_moved is not None:
        uses.append(records(USE, variable=np.arange(len(network.trips)), budget=len(limits), per_move=1))
        limits.append(min(rulebook.max_moved, len(network.trips)))
        shares.append(1.0)
    return Budgets(np.concatenate(uses), np.maximum(np.array(limits, np.int64), 0), np.array(shares))


def nearest_plan(network: Network, rulebook: Rulebook, wanted: Plan) -> Plan:
    """`wanted` itself if it keeps the rules and budgets; else the fewest minutes of change from it, summed over trips.

    If the solver finds nothing within its bounded effort, the answer is `rulebook.start`.
    """
    found = repair(as_constraints(network, rulebook), wanted.shifts)
    return Plan(rulebook.start if found is None else found)


def with_shape(network: Network, rulebook: Rulebook, shape: Shape) -> Rulebook:
    """Where requirements move trips, the start keeps as much of the shape as it can."""
    start = rulebook.start
    if start.any():
        constraints = as_constraints(network, replace(rulebook, limits=pd.concat([rulebook.limits, shape.limits])))
        if (shaped := repair(constraints, start)) is not None:
            rounded = off_the_bars(constraints, shaped, shape.bars, lambda narrowed: repair(narrowed, 0 * shaped))
            start = shaped if rounded is None else rounded
    return replace(rulebook, shape=shape, start=start)
