"""A rulebook, and the optimizer's form of it."""

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from optimizer.problem import RULE, UNBOUNDED, USE, Budgets, Constraints, records
from pipeline.flaws import Flaws
from pipeline.network.network import Network
from pipeline.rules.vehicles import block_ends, vehicle_seconds


@dataclass(frozen=True)
class Rulebook:
    """Each trip's least and greatest shift in minutes, the `limits` between trips, and the totals that are capped.

    `start` holds shifts that keep every rule: what a run falls back on when it finds no gain.
    """

    lower: np.ndarray
    upper: np.ndarray
    limits: pd.DataFrame
    vehicle_hours_growth: float
    max_moved: int | None
    start: np.ndarray
    flaws: Flaws = field(default_factory=Flaws)


def as_constraints(network: Network, rulebook: Rulebook) -> Constraints:
    limits, runs = rulebook.limits, network.runs
    rules = records(
        RULE,
        first=limits["first"],
        second=limits["second"],
        least=np.ceil(limits.least / 60).clip(-UNBOUNDED, UNBOUNDED),
        most=np.floor(limits.most / 60).clip(-UNBOUNDED, UNBOUNDED),
    )
    moments = runs.groupby("trip").start.min().to_numpy()
    lines, blocks = _chains(network.own, "line"), _chains(network.own, "block")
    return Constraints(rulebook.lower, rulebook.upper, rules, moments, lines, blocks, _budgets(network.own, rulebook))


def _chains(network: Network, column: str) -> list[np.ndarray]:
    """The trips of each line or block in order, on the commonest day on which each of them runs."""
    group, trip = network.runs[column].to_numpy(), network.runs.trip.to_numpy()
    covered, chains = np.zeros(len(group), bool), []
    for day in network.days:
        runs = day.runs[np.isin(group[day.runs], group[day.runs[~covered[day.runs]]]) & (group[day.runs] >= 0)]
        runs = runs[np.argsort(group[runs], kind="stable")]
        chains += np.split(trip[runs], np.flatnonzero(np.diff(group[runs])) + 1)
        covered[runs] = True
    return [chain for chain in chains if len(chain)]


def _budgets(network: Network, rulebook: Rulebook) -> Budgets:
    """One budget of vehicle minutes for each day type with blocks, and one of moved trips if they are capped."""
    trip, still = network.runs.trip.to_numpy(), np.zeros(len(network.runs), np.int64)
    uses, shares = [np.zeros(0, USE)], []
    limits: list[int] = []
    runs_a_day = sum(day.share * len(day.runs) for day in network.days)
    for day in network.days:
        if len(ends := block_ends(network, day)) and math.isfinite(rulebook.vehicle_hours_growth):
            uses.append(records(USE, variable=trip[ends[["a", "b"]]], budget=len(limits), per_minute=np.array([-1, 1])))
            limits.append(math.floor(rulebook.vehicle_hours_growth * vehicle_seconds(network, day, still) / 60 - 1e-9))
            shares.append(day.share * len(day.runs) / runs_a_day)
    if rulebook.max_moved is not None:
        uses.append(records(USE, variable=np.arange(len(network.trips)), budget=len(limits), per_move=1))
        limits.append(min(rulebook.max_moved, len(network.trips)))
        shares.append(1.0)
    return Budgets(np.concatenate(uses), np.maximum(np.array(limits, np.int64), 0), np.array(shares))
