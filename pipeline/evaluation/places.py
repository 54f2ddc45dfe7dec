"""The fixed pairs of places that stand for a day's journeys, and what each assumption makes of them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from optimizer.problem import row_starts
from pipeline.assignment.model import RiderModel
from pipeline.assignment.sampling import RARE_DAY_FAVOUR
from pipeline.assignment.tally import GOLDEN_RATIO
from pipeline.demand.travel import spread_evenly
from pipeline.network.holds import DECLARED
from pipeline.network.network import Network
from pipeline.routing.lanes import WIDTH
from pipeline.routing.profiles import MOST_SPANS, SPAN, Pairs, wishes_of

DESTINATIONS, ORIGINS = 352, 12
"""For a day type that had all the journeys, and for each of its destinations."""
HALVING_CALLS = 150_000
"""A day with this many calls gets half as many destinations."""

USUAL, SHORTER, LONGER = "the usual", "shorter journeys", "longer journeys"
FEW_TRANSFERS, CONCENTRATED = "few riders who transfer", "demand at a tenth of the stops"
PUNCTUAL, GROWING_DELAYS = "half the delays", "delays that keep growing along the trip"
NO_WAITS = "drivers who do not wait as the feed says"
"""Each follows the word "with" in a sentence. Where few transfer, demand is concentrated too, unless it is counted."""

BUSIEST_SHARE, THEIR_RIDERS = 0.1, 0.78
"""The busiest tenth of the stops of Madison, Wisconsin has this share of its boardings."""
FEW_TRANSFERRING = 0.1
"""At most US agencies "perhaps 10 to 30 percent" of riders transfer (Transportation Statistics Annual Report, 2005)."""
RELUCTANCES = np.geomspace(1, 0.01, 30)
"""The factors on journeys with a transfer that are tried, to come down to that share."""
LONGEST_WEIGHT = 20
"""The most that one journey may count for in a longer one's place, so that a few do not decide the figure."""
GROWTH = ((0, 5, 40), (1, 1.4, 2.2))
"""Minutes into a trip, and how many times as late as usual the buses of Vilnius are there."""


class Destinations(NamedTuple):
    """As many as one scan takes, and the pairs that end there. Those are the day's from number `first` on."""

    stops: np.ndarray
    pairs: Pairs
    first: int


@dataclass(frozen=True)
class Places:
    """A row for each pair. `weight` is its share of the day's journeys, and `scans` hold the rows in the same order.

    `chances` has two rows: how sure its destination was to be among the places, and its origin among that one's.
    """

    origin: np.ndarray
    destination: np.ndarray
    weight: np.ndarray
    chances: np.ndarray
    scans: list[Destinations]


def places_of(model: RiderModel, day: int, share: float) -> Places:
    """They lie evenly over the demand and over the map. `share` is the day type's, of all journeys."""
    network, travel = model.network, model.travel
    nearby = KDTree(np.nan_to_num(network.positions), leafsize=1).indices
    calls = (network.column("last_call") - network.column("first_call"))[network.days[day].vehicle_journeys].sum()
    destinations = DESTINATIONS * share**RARE_DAY_FAVOUR * HALVING_CALLS / (HALVING_CALLS + calls)
    rows: list[np.ndarray] = []
    scans, size = [], 0
    for number, period in enumerate(travel.periods(day)):
        if not period.share or not period.pattern.arrivals.any():
            continue
        count = WIDTH * int(np.ceil(destinations * period.share / WIDTH))
        stops, repeats, sure = _spread(period.pattern.arrivals, nearby, count, 0.5)
        wishes = wishes_of(travel.start_shares(network, day, number))
        for at in range(0, len(stops), WIDTH):
            lanes = []
            for stop, times, chance in zip(*(each[at : at + WIDTH] for each in (stops, repeats, sure)), strict=True):
                offset = len(rows) * GOLDEN_RATIO % 1
                origins, riders, chances = _spread(period.pattern.origins(stop), nearby, ORIGINS * times, offset)
                weights = riders * period.share / (ORIGINS * count)
                rows.append(np.array(np.broadcast_arrays(origins, stop, weights, chance, chances)))
                lanes.append(origins)
            origin = np.concatenate(lanes).astype(np.int32)
            start = row_starts(np.repeat(np.arange(len(lanes)), list(map(len, lanes))), len(lanes))
            pairs = Pairs(start, origin, np.zeros((len(origin), MOST_SPANS), SPAN), wishes)
            scans.append(Destinations(stops[at : at + WIDTH], pairs, size))
            size += len(origin)
    origin, destination, weight, *sure_of = np.hstack([np.zeros((5, 0)), *rows])
    return Places(origin.astype(int), destination.astype(int), weight, np.array(sure_of), scans)


def _spread(weights: np.ndarray, order: np.ndarray, count: int, offset: float) -> tuple[np.ndarray, ...]:
    """Stops in that order, how many of the `count` each stands for, and its chance to be among them."""
    if not weights.any():
        return order[:0], order[:0], weights[:0]
    picked, times = np.unique(spread_evenly(weights[order], count, offset), return_counts=True)
    return order[picked], times, np.minimum(count * weights[order[picked]] / weights.sum(), 1)


def assumptions_of(model: RiderModel) -> list[str]:
    """The usual one, the others on delays, and then those on demand. Each of the agency's records rules some out."""
    assumes_delays = not {"lateness", "delays"} & set(model.observed)
    doubts = {
        USUAL: True,
        PUNCTUAL: assumes_delays,
        GROWING_DELAYS: assumes_delays,
        NO_WAITS: (model.router.practice["rule"] < DECLARED).any(),
        FEW_TRANSFERS: not model.knows_transfers,
        CONCENTRATED: not model.has_totals,
        SHORTER: "origin_destination" not in model.observed,
        LONGER: "origin_destination" not in model.observed,
    }
    return [name for name, is_open in doubts.items() if is_open]


def delay_factors(model: RiderModel, network: Network, calls: np.ndarray) -> np.ndarray:
    """A row for each of the model's assumptions on delays, with a factor on those of each of the network's calls."""
    growth = np.interp((network.calls.arrival[calls] - network.of_calls("start", calls)) / 60, *GROWTH)
    factors = {USUAL: np.ones(len(calls)), PUNCTUAL: np.full(len(calls), 0.5), GROWING_DELAYS: growth}
    factors[NO_WAITS] = factors[USUAL]
    return np.array([factors[name] for name in assumptions_of(model) if name in factors], np.float32)


def demand_factors(model: RiderModel, places: Places, riders: np.ndarray, transferring: np.ndarray) -> np.ndarray:
    """A row for each assumption on demand, from each pair's riders today and the share of them who transfer."""
    positions = model.network.positions
    metres = np.nan_to_num(np.linalg.norm(positions[places.origin] - positions[places.destination], axis=-1))
    length = metres / max(_mean(metres, riders), 1e-9)
    at_stops = np.ones(len(positions)) if model.has_totals else _concentration(model.travel.pattern.arrivals)
    busy = at_stops[places.origin] * at_stops[places.destination]
    at_busy = riders * busy
    fewer = (each for each in RELUCTANCES if _mean(transferring, at_busy * each**transferring) <= FEW_TRANSFERRING)
    factors = {
        USUAL: np.ones(len(riders)),
        FEW_TRANSFERS: busy * next(fewer, RELUCTANCES[-1]) ** transferring,
        CONCENTRATED: busy,
        SHORTER: np.exp(-length),
        LONGER: np.exp(np.minimum(length / 2, np.log(LONGEST_WEIGHT))),
    }
    return np.array([factors[name] for name in assumptions_of(model) if name in factors])


def _mean(values: np.ndarray, weights: np.ndarray) -> float:
    return float(values @ weights / max(weights.sum(), 1e-300))


def _concentration(riders: np.ndarray) -> np.ndarray:
    """For each stop, a factor on its riders that gives the busiest stops at least their measured share."""
    busiest = np.argsort(-riders, kind="stable")[: max(round(BUSIEST_SHARE * np.count_nonzero(riders)), 1)]
    share = riders[busiest].sum() / riders.sum()
    factors = np.ones(len(riders))
    factors[busiest] = max(THEIR_RIDERS / (1 - THEIR_RIDERS) * (1 - share) / share, 1)
    return factors
