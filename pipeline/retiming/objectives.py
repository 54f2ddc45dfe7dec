"""The objective that the settings ask for, over an assignment of the riders."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from optimizer.objectives.riders import riders_objective
from optimizer.objectives.synchronization import CLASSICAL_WINDOW_SECONDS, classical_objective, paper_objective
from optimizer.problem import Objective
from pipeline.assignment.assignment import Assignment, scaled_transfers
from pipeline.assignment.pricing import price_shifts
from pipeline.network.network import Network
from pipeline.network.zones import Zones
from pipeline.retiming.synchronizations import feed_connections
from pipeline.routing.router import Router
from pipeline.rules.constraints import Rulebook, as_constraints
from pipeline.rules.named_connections import connection_weights
from pipeline.settings.rules import Connection

MADE_DAMPING = (0.6, 1.0)
MISSED_DAMPING = (1.1, 0.85)
GAP_DAMPING = (0.5, 0.75)
"""How much of an assignment's miss costs count in the first round and in the last.

An assignment prices each transfer with all else held still. That overprices large moves, after which riders find other
ways, so early rounds discount today's connections and gaps. Near misses compete for the same riders, so late rounds
discount those.
"""
BOLD_MADE_DAMPING, BOLD_GAP_DAMPING, BOLD_TRIPS_A_DAY = (0.4, 0.95), (0.3, 0.6), (1000, 3000)
"""Where trips move in stretches. A smaller network may lose its few good timetables so, and a larger gains nothing."""
MENDING_MISSED_DAMPING = 0.6
"""For a search that goes on with more caution. New connections would bring new risks."""


def build_objective(
    kind: str, router: Router, rulebook: Rulebook, assignment: Assignment, around: np.ndarray
) -> tuple[Objective, float]:
    """The objective near the shifts `around`, and how many of its units make a rider-minute of an average day.

    The classical objective has no minutes, so a rider within its window counts as one.
    """
    reach = int(max(rulebook.upper.max(initial=0), -rulebook.lower.min(initial=0)))
    if kind == "riders":
        return riders_objective(price_shifts(assignment, router, around, reach), around)
    margin = 120 * reach + CLASSICAL_WINDOW_SECONDS
    links, units_a_rider = feed_connections(router.network, assignment.transfers, margin)
    constraints = as_constraints(router.network, rulebook)
    if kind == "classical":
        return classical_objective(links, constraints), units_a_rider
    return paper_objective(links, constraints), 60 * units_a_rider


def weighted(assignment: Assignment, network: Network, zones: Zones, connections: Sequence[Connection]) -> Assignment:
    """With each transfer counted as often as the scheduler's weights say."""
    rows = assignment.transfers
    weights = connection_weights(network, zones, connections, rows.feeder_call, rows.departure_call)
    return replace(assignment, transfers=scaled_transfers(rows, weights))


def damped(
    assignment: Assignment, network: Network, shifts: np.ndarray, progress: float, *, in_stretches: bool, mends: bool
) -> Assignment:
    """The assignment for a round that lies `progress` of the way from the first (0) to the last (1)."""
    is_bold = in_stretches and BOLD_TRIPS_A_DAY[0] <= network.trip_shares().sum() <= BOLD_TRIPS_A_DAY[1]
    of_today = (BOLD_MADE_DAMPING, BOLD_GAP_DAMPING) if is_bold else (MADE_DAMPING, GAP_DAMPING)
    made, gaps, missed = (a + progress * (b - a) for a, b in (*of_today, MISSED_DAMPING))
    rows, moved = assignment.transfers, 60 * shifts[network.column("trip")]
    bus = network.calls.vehicle_journey
    slack = rows.slack_seconds + moved[bus[rows.departure_call]] - moved[bus[rows.feeder_call]]
    factors = np.where(slack < 0, MENDING_MISSED_DAMPING if mends else missed, made).astype(np.float32)
    transfers = rows.assign(**{name: rows[name] * factors for name in ("worth", "overdue", "risk")})
    spacing = assignment.gaps.assign(
        riders_a_minute=assignment.gaps.riders_a_minute * gaps, moment=assignment.gaps.moment * gaps
    )
    return replace(assignment, transfers=transfers, gaps=spacing)
