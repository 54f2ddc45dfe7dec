"""The measure on one day type: its places, what they meet with today, and what another timetable does to that."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from optimizer.compiled import kernel
from optimizer.problem import row_starts
from pipeline.assignment.model import RiderModel
from pipeline.delays.expected import ExpectedDelays
from pipeline.evaluation.places import NO_WAITS, Destinations, Places, assumptions_of, delay_factors, demand_factors
from pipeline.network.holds import DECLARED, pair_keys
from pipeline.network.network import DayType, Network
from pipeline.network.plan import Plan
from pipeline.routing.profiles import Habits, journey_totals
from pipeline.routing.prospects import Risks, Totals
from pipeline.routing.router import PrintedDay, Router
from pipeline.routing.scan import RoutedDay, blank_paths, scan_lanes
from pipeline.threads import in_order

Weigher = Callable[[pd.DataFrame], np.ndarray]
"""How many times each of these transfers counts."""

GROUPS = 256
"""Places fall into these with random signs, so the groups' squares add up to about as much as the places' do."""


@dataclass(frozen=True)
class Effect:
    """A plan against today's timetable, for the average journey. The arrays go with `Measure.assumptions`.

    `saved` is in minutes, among those who can travel in both timetables, and `more_late` is a share of the riders.
    `lost` is the share who can no longer travel, less those who now can. `weighted` is the usual `saved` with the
    scheduler's weights on connections. `errors` has what groups of places add to the usual `saved` beyond their share.
    """

    saved: np.ndarray
    more_late: np.ndarray
    lost: float = 0
    weighted: float = 0
    errors: np.ndarray = field(default_factory=lambda: np.zeros(GROUPS))

    @property
    def minutes(self) -> float:
        """Saved under the usual assumption."""
        return float(self.saved[0])

    @property
    def margin(self) -> float:
        """Half the 95% interval of `minutes`, over choices of places."""
        return 1.96 * float(np.linalg.norm(self.errors))

    def plus(self, other: "Effect", share: float) -> "Effect":
        """With a share of -1, what this plan adds to the other."""
        return Effect(
            self.saved + share * other.saved,
            self.more_late + share * other.more_late,
            self.lost + share * other.lost,
            self.weighted + share * other.weighted,
            self.errors + share * other.errors,
        )


class Version(NamedTuple):
    """One day of a feed under a plan. For another feed, `drift` is its `usual_shift` from the first."""

    model: RiderModel
    day: DayType
    plan: Plan
    drift: int | None = None


def usual_shift(network: Network, day: DayType, seconds: np.ndarray) -> int:
    """The median of its trips' `seconds`. Wishes move with it, so that moving a whole day earns nothing."""
    of_journeys = seconds[network.column("trip")[day.vehicle_journeys]]
    return round(np.median(of_journeys)) if len(of_journeys) else 0


class Reading(NamedTuple):
    """By pair of places. `riders` is the share who can travel, and the next three are their means.

    `favour` is how much more the pair's transfers count than others, by the scheduler's weights.
    """

    riders: np.ndarray
    transferring: np.ndarray
    seconds: np.ndarray
    late: np.ndarray
    favour: np.ndarray


class Finding(NamedTuple):
    """The `transfers` that riders plan have feeder_call, departure_call, share (of the day's journeys) and missed."""

    effect: Effect
    transfers: pd.DataFrame


class DayMeasure:
    """`weights` has a row for each assumption on demand, and a column for each pair."""

    def __init__(self, today: Version, places: Places, threads: int, weigher: Weigher | None) -> None:
        self.version, self.places, self.threads, self.weigher = today, places, threads, weigher
        self.today, planned = self._scanned(today, forms_habits=True)
        riders = places.weight * self.today.riders
        factors = demand_factors(today.model, places, riders, self.today.transferring)
        self.weights = places.weight * factors / (riders.sum() or 1)
        # A pair is in doubt with its whole destination, and by itself, as far as either might not have been chosen.
        of_destination, of_origin = places.chances
        random = np.random.default_rng(len(riders))
        draws = random.integers(2 * GROUPS, size=(2, max(len(riders), places.destination.max() + 1)))
        draws = np.array([draws[0, places.destination], draws[1, : len(riders)]])
        self.groups = draws // 2
        self.doubts = (2 * (draws % 2) - 1) * np.sqrt([1 - of_destination, of_destination * (1 - of_origin)])
        self.unchanged = Finding(self._effect(self.today), self._transfers(planned))

    def find(self, version: Version) -> Finding:
        reading, planned = self._scanned(version, forms_habits=False)
        return Finding(self._effect(reading), self._transfers(planned))

    @property
    def late_today(self) -> np.ndarray:
        return _by_assumption(self.today.late, self.weights * self.today.riders)

    def _effect(self, new: Reading) -> Effect:
        old = self.today
        weights = self.weights * np.minimum(old.riders, new.riders)
        usual = weights[0] / (weights[0].sum() or 1)
        minutes = (old.seconds - new.seconds) / 60
        saved = _by_assumption(minutes, weights)
        apart = usual * (minutes[:, 0] - saved[0]) * self.doubts
        return Effect(
            saved,
            _by_assumption(new.late - old.late, weights),
            float(self.weights[0] @ (old.riders - new.riders)),
            float(usual @ (minutes[:, 0] * _favour(old.favour, new.favour))),
            np.bincount(self.groups.ravel(), apart.ravel(), GROUPS),
        )

    def _transfers(self, planned: np.ndarray) -> pd.DataFrame:
        way, keys = pd.factorize(pair_keys(planned))
        member = np.empty(len(keys), np.int64)
        member[way] = np.arange(len(way))
        share = np.bincount(way, planned["riders"] * self.weights[0].take(planned["pair"]), len(keys))
        columns = {name: planned[name][member] for name in ("feeder_call", "departure_call", "missed")}
        return pd.DataFrame(columns | {"share": share}, copy=False)

    def _scanned(self, version: Version, forms_habits: bool) -> tuple[Reading, np.ndarray]:
        """With the PLANNED records, in the network's calls."""
        model, day, plan, drift = version
        drift = usual_shift(model.network, day, 60 * plan.shifts) if drift is None else int(drift)
        printed = model.router.lay_out(day, day.nights[0], plan, 0)
        factors = delay_factors(self.version.model, model.network, printed.calls.calls)
        doubting = len(factors) - 1 if NO_WAITS in assumptions_of(self.version.model) else -1
        delays = _delays(model.router, printed, factors, doubting)
        holds = printed.holds[np.argsort(printed.holds["departure_call"], kind="stable")]
        risks = Risks(delays, holds, row_starts(holds["departure_call"], len(delays)), doubting)
        job = partial(_totals, printed.routed, risks, Habits(forms_habits, drift), threading.local())
        parts = list(in_order(job, self.places.scans, self.threads))
        riders, transferring, seconds, late, planned = map(np.concatenate, zip(*parts, strict=True))
        for end in ("feeder_call", "departure_call"):
            planned[end] = printed.calls.calls[planned[end]]
        among, favour = np.maximum(riders, 1e-300), np.zeros(len(riders))
        if self.weigher:
            more = planned["riders"] * (self.weigher(pd.DataFrame(planned)) - 1)
            favour = np.bincount(planned["pair"], more, len(riders)) / among
        return Reading(riders, transferring / among, seconds / among[:, None], late / among[:, None], favour), planned


def _favour(old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """A pair counts as often as the transfers that its riders plan, in the timetable where that matters more."""
    most = np.maximum(old, new)
    return 1 + np.where(most > 0, most, np.maximum(np.minimum(old, new), -1))


def _totals(day: RoutedDay, risks: Risks, habits: Habits, own: threading.local, scan: Destinations) -> Totals:
    """Each thread has its `own` paths, for scan after scan."""
    own.paths = getattr(own, "paths", None) or blank_paths(day)
    totals = journey_totals(day, scan_lanes(day, scan.stops, own.paths), risks, scan.pairs, habits)
    totals.planned["pair"] += scan.first
    return totals


def _delays(router: Router, printed: PrintedDay, factors: np.ndarray, doubting: int) -> np.ndarray:
    """As `Risks.delays`. The `factors` scale the buses' own delays, and not what drivers add by waiting."""
    holds = printed.holds
    own = router.delays_on(replace(printed, holds=holds[:0]))
    table = _scaled(own, factors)
    if len(holds):
        table += (np.column_stack(router.delays_on(printed)) - np.column_stack(own))[:, None]
        table[..., 1::2] = np.maximum(table[..., 1::2], 0)
    if doubting >= 0:
        confirmed = holds[holds["rule"] >= DECLARED]
        table[:, doubting] = np.column_stack(
            router.delays_on(replace(printed, holds=confirmed)) if len(confirmed) else own
        )
    return table


@kernel
def _scaled(usual: ExpectedDelays, factors: np.ndarray) -> np.ndarray:
    table = np.empty((factors.shape[1], len(factors), 4), np.float32)
    for call in range(len(table)):
        for assumption in range(len(factors)):
            factor = factors[assumption, call]
            table[call, assumption, 0] = factor * usual.arrival_mean[call]
            table[call, assumption, 1] = factor * factor * usual.arrival_variance[call]
            table[call, assumption, 2] = factor * usual.departure_mean[call]
            table[call, assumption, 3] = factor * factor * usual.departure_variance[call]
    return table


def _by_assumption(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Means of a column for each assumption on delays, and then of the usual column with each other row of weights."""
    means = weights @ values / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
    return np.append(means[0], means[1:, 0])
