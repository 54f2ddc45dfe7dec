"""Counted boardings, and the estimate of travel scaled to them."""

from dataclasses import dataclass, replace

import numpy as np

from optimizer.problem import row_starts, spread
from pipeline.agency.matching import Rows, share_on_days
from pipeline.demand.router import Router
from pipeline.demand.sampling import draw_batches
from pipeline.demand.survey import take_survey
from pipeline.demand.travel import Gravity, Travel, gravity
from pipeline.errors import InputError
from pipeline.network.network import Network
from pipeline.network.operators import demand_places
from pipeline.settings import Settings

COLUMNS = ("boardings",)
OPTIONAL = ("route_id", "stop_id", "day_type")
FITTING_STEPS = 4
FITTING_BATCHES = 24
GREATEST_STEP = 5
"""In one step of the fit, a stop's size changes by at most this factor."""


@dataclass(frozen=True)
class Boardings:
    """So many riders a day board these routes at these stops, on these day types."""

    routes: np.ndarray
    stops: np.ndarray
    days: np.ndarray
    riders: float


def counted_boardings(rows: Rows) -> list[Boardings]:
    """Rows for the same routes, stops and days add up."""
    if not {"route_id", "stop_id"} & set(rows.table.rows):
        raise InputError(f'{rows.table.name} has no column "route_id" or "stop_id"; add one')
    found = zip(rows.routes("route_id"), rows.stops("stop_id"), rows.days(), rows.counts("boardings"), strict=True)
    counts: dict[tuple[bytes, ...], Boardings] = {}
    for (routes, stops, days, riders), matched in zip(found, rows.matched, strict=True):
        key = (routes.tobytes(), stops.tobytes(), days.tobytes())
        if matched:
            counts[key] = Boardings(routes, stops, days, riders + (counts[key].riders if key in counts else 0))
    return list(counts.values())


def scaled_travel(travel: Travel, counts: list[Boardings], router: Router, settings: Settings) -> Travel | None:
    """Fits the stops' sizes and each day's journeys until routed boardings come near the counts.

    An origin-destination table keeps its pattern. None if no count lies where riders can board.
    """
    network = router.network
    scopes = [scope for scope in _scopes(network, counts) if len(scope[1])]
    if not any(count.riders for count, _, _ in scopes):
        return None
    calls, observed = network.calls, np.array([count.riders for count, _, _ in scopes])
    size = network.run_shares()[calls.run] * (calls.boards | calls.alights)
    for step in range(FITTING_STEPS):
        batches = draw_batches(network, travel, FITTING_BATCHES, np.random.default_rng(step))
        if not batches:
            return None
        still = np.zeros(len(network.trips), np.int32)
        boardings = take_survey(router, travel, still, batches, 1, settings.search.cores).boardings
        routed = np.array([boardings[own] @ weights for _, own, weights in scopes])
        if not routed.any():
            return None
        level = observed.sum() / routed.sum()
        levels = np.full(len(network.days), level)
        for day in range(len(levels)):
            on_day = np.array([day in count.days for count, _, _ in scopes])
            levels[day] = observed[on_day].sum() / routed[on_day].sum() if routed[on_day].any() else level
        travel = replace(travel, journeys=travel.journeys * levels)
        if step + 1 < FITTING_STEPS and isinstance(travel.pattern, Gravity):
            pulls, votes = np.zeros((2, len(size)))
            for (count, own, weights), estimate in zip(scopes, routed, strict=True):
                ratio = (count.riders + 1e-9) / (estimate * levels[count.days].mean() + 1e-9)
                pulls[own] += weights * np.log(np.clip(ratio, 1 / GREATEST_STEP, GREATEST_STEP))
                votes[own] += weights
            size = size * np.exp(np.divide(pulls, votes, out=pulls, where=votes > 0))
            sizes = np.bincount(calls.stop, size, len(network.stops))
            travel = replace(travel, pattern=gravity(*demand_places(network, sizes), settings.demand))
    return travel


def _scopes(network: Network, counts: list[Boardings]) -> list[tuple[Boardings, np.ndarray, np.ndarray]]:
    """Each count with its calls, and what turns their boardings on an average day into those on one of its days."""
    calls, route = network.calls, network.runs.route.to_numpy()
    by_stop, first = np.argsort(calls.stop, kind="stable"), row_starts(calls.stop, len(network.stops))
    weights: dict[bytes, np.ndarray] = {}
    scopes = []
    for count in counts:
        if (key := count.days.tobytes()) not in weights:
            share = sum(network.days[day].share for day in count.days)
            weights[key] = share_on_days(network, count.days) * (network.run_shares() > 0) / (share or np.inf)
        own = by_stop[spread(first[count.stops], first[count.stops + 1])[1]]
        own = own[np.isin(route[calls.run[own]], count.routes) & calls.boards[own] & (weights[key][calls.run[own]] > 0)]
        scopes.append((count, own, weights[key][calls.run[own]]))
    return scopes
