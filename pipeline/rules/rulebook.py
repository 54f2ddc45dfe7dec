"""All the rules of a network in one place, and the optimizer's form of them."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from optimizer.problem import RULE, UNBOUNDED, USE, Budgets, Constraints, records
from pipeline.network.network import Network
from pipeline.network.zones import Zones
from pipeline.rules.headways import headway_limits, same_day_limits, window_limits
from pipeline.rules.last_connections import last_connection_limits
from pipeline.rules.promises import in_seat_limits, timed_limits
from pipeline.rules.vehicles import block_ends, chained_runs, layover_limits, span_limits, vehicle_seconds
from pipeline.settings import RuleSettings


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


def build_rules(network: Network, zones: Zones, rules: RuleSettings) -> Rulebook:
    """The source timetable keeps them all."""
    upper = np.where(network.trips.movable, rules.max_shift_minutes, 0)
    earliest = np.minimum(network.runs.first_arrival, network.runs.start).groupby(network.runs.trip).min().to_numpy()
    limits = [
        headway_limits(network, rules),
        window_limits(network),
        same_day_limits(network),
        layover_limits(network, rules, network.consecutive_runs("block"), "layover"),
        layover_limits(network, rules, chained_runs(network), "fleet"),
        span_limits(network),
        timed_limits(network, zones.walks),
        in_seat_limits(network, rules),
        last_connection_limits(network, zones, 2 * 60 * rules.max_shift_minutes),
    ]
    most = rules.max_moved
    return Rulebook(
        -np.minimum(upper, np.maximum(earliest, 0) // 60),
        upper,
        pd.concat(limits, ignore_index=True),
        rules.vehicle_hours_growth_percent / 100,
        math.floor(float(most[:-1]) * len(upper) / 100) if isinstance(most, str) else most,
        np.zeros(len(upper), np.int32),
    )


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
    lines, blocks = _chains(network, "line"), _chains(network, "block")
    return Constraints(rulebook.lower, rulebook.upper, rules, moments, lines, blocks, _budgets(network, rulebook))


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
    for day in network.days:
        if len(ends := block_ends(network, day)):
            uses.append(records(USE, variable=trip[ends[["a", "b"]]], budget=len(limits), per_minute=np.array([-1, 1])))
            limits.append(math.floor(rulebook.vehicle_hours_growth * vehicle_seconds(network, day, still) / 60 - 1e-9))
            shares.append(day.share * len(day.runs) / sum(other.share * len(other.runs) for other in network.days))
    if rulebook.max_moved is not None:
        uses.append(records(USE, variable=np.arange(len(network.trips)), budget=len(limits), per_move=1))
        limits.append(min(rulebook.max_moved, len(network.trips)))
        shares.append(1.0)
    return Budgets(np.concatenate(uses), np.maximum(np.array(limits, np.int64), 0), np.array(shares))
