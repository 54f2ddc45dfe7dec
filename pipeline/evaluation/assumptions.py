"""The gain under other assumptions. The same riders are followed through other delays, or weighed otherwise."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from pipeline.assignment.model import RiderModel
from pipeline.evaluation.doubt import Doubt
from pipeline.evaluation.gains import interval, saved_minutes
from pipeline.evaluation.riders import DELAY_FACTORS, Riders
from pipeline.evaluation.scores import mean

DELAYS = {"half the delays": 0.5, "twice the delays": 2}
SHORTER, LONGER, CONCENTRATED = "shorter journeys", "longer journeys", "demand at a tenth of the stops"
BUSIEST_SHARE, THEIR_RIDERS = 0.1, 0.78
"""The busiest tenth of the stops of Madison, Wisconsin has this share of its boardings."""
FEW_TRANSFERRING = 0.1
"""At most US agencies "perhaps 10 to 30 percent" of riders transfer (Transportation Statistics Annual Report, 2005)."""
RELUCTANCES = np.geomspace(1, 0.01, 30)
"""The factors on journeys with a transfer that are tried, to come down to that share."""
LONGEST_WEIGHT = 20
"""The most that one rider may count for in a longer journey's place, so that a few do not decide the figure."""


@dataclass(frozen=True)
class Alternative:
    assumption: str
    minutes_saved_a_journey: float
    late_share_before: float
    late_share_after: float


def alternatives(model: RiderModel, riders: Riders, before: np.ndarray, after: np.ndarray) -> list[Alternative]:
    """`before` and `after` hold the journeys of an `Outcome`."""
    network, origins, destinations = model.network, riders.origins, riders.destinations
    km = np.nan_to_num(np.linalg.norm(network.positions[origins] - network.positions[destinations], axis=-1)) / 1000
    length = km / max(km.mean(), 1e-9)
    cases = {
        **{name: (DELAY_FACTORS.index(factor), np.ones_like(km)) for name, factor in DELAYS.items()},
        SHORTER: (0, np.exp(-length)),
        LONGER: (0, np.minimum(np.exp(length / 2), LONGEST_WEIGHT)),
        CONCENTRATED: (0, _at_busy_stops(riders)),
    }
    found = []
    for name, (factor, favour) in cases.items():
        old, new = before[factor], after[factor]
        saved, weights = saved_minutes(riders, old, new)
        weights = weights * favour.repeat(riders.wishes.shape[-1]).reshape(weights.shape)
        found.append(Alternative(name, mean(saved, weights), mean(old["late"], weights), mean(new["late"], weights)))
    return found


def doubt_of(model: RiderModel, riders: Riders, before: np.ndarray, after: np.ndarray) -> Doubt:
    """Each kind of record settles some assumptions. `before` and `after` hold the journeys of an `Outcome`."""
    settled = set[str]()
    if {"lateness", "delays"} & set(model.observed):
        settled |= DELAYS.keys()
    if model.has_totals:
        settled.add(CONCENTRATED)
    if "origin_destination" in model.observed:
        settled |= {SHORTER, LONGER}
    found = alternatives(model, riders, before, after)
    cases = {each.assumption: each.minutes_saved_a_journey for each in found if each.assumption not in settled}
    if not model.knows_transfers:
        name = "few riders who transfer" if model.has_totals else "few riders who transfer, and concentrated demand"
        cases[name] = _with_few_transfers(model, riders, before[0], after[0])
    saved, weights = saved_minutes(riders, before[0], after[0])
    low, high = interval((saved * weights).sum(axis=1), weights.sum(axis=1))
    return Doubt.of(mean(saved, weights), cases, (high - low) / 2)


def _with_few_transfers(model: RiderModel, riders: Riders, before: np.ndarray, after: np.ndarray) -> float:
    """Where no count says otherwise, demand is concentrated too."""
    saved, weights = saved_minutes(riders, before, after)
    by_pair = (*riders.origins.shape, -1)
    busy = weights.reshape(by_pair) * (1 if model.has_totals else _at_busy_stops(riders)[..., None])
    # Pairs of stops are weighed and not riders, who may transfer in one timetable alone just because it is the worse.
    changes = (np.minimum(before["transfers"], 1) + np.minimum(after["transfers"], 1)).reshape(by_pair) / 2
    transferring = (changes * busy).sum(axis=-1, keepdims=True) / np.maximum(busy.sum(axis=-1, keepdims=True), 1e-300)
    of_pair = busy.sum(axis=-1, keepdims=True)
    fewer = (mean(transferring, of_pair * factor**transferring) <= FEW_TRANSFERRING for factor in RELUCTANCES)
    cautious = busy * next(compress(RELUCTANCES, fewer), RELUCTANCES[-1]) ** transferring
    return mean(saved.reshape(by_pair), cautious)


def _at_busy_stops(riders: Riders) -> np.ndarray:
    """For each pair of stops in the sample, a factor on its riders."""
    origins, destinations = riders.origins, riders.destinations
    busy = _concentration(np.bincount(np.append(origins, destinations.repeat(origins.shape[2]))))
    return busy[origins] * busy[destinations]


def _concentration(riders: np.ndarray) -> np.ndarray:
    """For each stop, a factor on its riders that gives the busiest stops at least their measured share."""
    busiest = np.argsort(-riders, kind="stable")[: max(round(BUSIEST_SHARE * np.count_nonzero(riders)), 1)]
    share = riders[busiest].sum() / riders.sum()
    factors = np.ones(len(riders))
    factors[busiest] = max(THEIR_RIDERS / (1 - THEIR_RIDERS) * (1 - share) / share, 1)
    return factors
