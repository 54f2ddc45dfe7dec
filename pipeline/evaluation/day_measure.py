"""The measure on one day type: its places, what they meet with today, and what another timetable does to that."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from optimizer.compiled import kernel
from optimizer.problem import row_starts
from pipeline.assignment.model import RiderModel
from pipeline.assignment.sampling import in_order
from pipeline.delays.expected import ExpectedDelays
from pipeline.evaluation.places import NO_WAITS, Destinations, Places, assumptions_of, delay_factors, demand_factors
from pipeline.network.holds import DECLARED
from pipeline.network.network import DayType, Network
from pipeline.network.plan import Plan
from pipeline.routing.profiles import Habits, add_journeys
from pipeline.routing.prospects import Risks, Totals, blank_totals
from pipeline.routing.router import PrintedDay, Router
from pipeline.routing.scan import RoutedDay, blank_paths, scan_lanes

Weigher = Callable[[pd.DataFrame], np.ndarray]
"""How many times each of these transfers counts."""

GROUPS = 256
"""Places fall into these with random signs, so the groups' squares add up to about as much as the places' do."""
TRANSFERS_A_PAIR = 300
"""Room for a first try at listing them."""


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

    `transfers`, if they were listed: pair, feeder_call, departure_call, riders (of the pair's) and missed.
    """

    riders: np.ndarray
    transferring: np.ndarray
    seconds: np.ndarray
    late: np.ndarray
    transfers: pd.DataFrame


class DayMeasure:
    """`weights` has a row for each assumption on demand, and a column for each pair."""

    def __init__(self, today: Version, places: Places, threads: int, weigher: Weigher | None) -> None:
        self.version, self.places, self.threads, self.weigher = today, places, threads, weigher
        self.today = self._scanned(today, bool(weigher), forms_habits=True)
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

    def read(self, version: Version, lists_transfers: bool = False) -> Reading:
        return self._scanned(version, lists_transfers or bool(self.weigher), forms_habits=False)

    def effect(self, new: Reading) -> Effect:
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
            float(usual @ (minutes[:, 0] * self._favour(old, new))),
            np.bincount(self.groups.ravel(), apart.ravel(), GROUPS),
        )

    @property
    def late_today(self) -> np.ndarray:
        return _by_assumption(self.today.late, self.weights * self.today.riders)

    def transfers(self, reading: Reading) -> pd.DataFrame:
        """feeder_call, departure_call, share (of the day's journeys) and missed."""
        rows = reading.transfers
        pair, calls = pd.factorize(rows.feeder_call.to_numpy(np.int64) << 32 | rows.departure_call.to_numpy())
        shares = rows.riders.to_numpy() * self.weights[0, rows.pair]
        missed = np.zeros(len(calls))
        missed[pair] = rows.missed
        columns = calls >> 32, calls & (2**32 - 1), np.bincount(pair, shares, len(calls)), missed
        return pd.DataFrame(dict(zip(("feeder_call", "departure_call", "share", "missed"), columns, strict=True)))

    def _favour(self, *readings: Reading) -> np.ndarray:
        """A pair counts as often as the transfers that its riders plan, in the timetable where that matters more."""
        more = np.zeros((len(readings), len(self.places.weight)))
        if self.weigher:
            for row, (riders, *_, rows) in zip(more, readings, strict=True):
                row[:] = np.bincount(rows.pair, rows.riders * (self.weigher(rows) - 1) / riders[rows.pair], len(row))
        return 1 + np.where(more.max(axis=0) > 0, more.max(axis=0), np.maximum(more.min(axis=0), -1))

    def _scanned(self, version: Version, lists_transfers: bool, forms_habits: bool) -> Reading:
        model, day, plan, drift = version
        drift = usual_shift(model.network, day, 60 * plan.shifts) if drift is None else int(drift)
        printed = model.router.lay_out(day, day.nights[0], plan, 0)
        factors = delay_factors(self.version.model, model.network, printed.calls.calls)
        doubting = len(factors) - 1 if NO_WAITS in assumptions_of(self.version.model) else -1
        delays = _delays(model.router, printed, factors, doubting)
        holds = printed.holds[np.argsort(printed.holds["departure_call"], kind="stable")]
        risks = Risks(delays, holds, row_starts(holds["departure_call"], len(delays)), doubting)
        scans = self.places.scans
        turns = min(self.threads, len(scans))
        job = partial(_totals, printed.routed, risks, lists_transfers, Habits(forms_habits, drift))
        found = list(in_order(job, (scans[turn::turns] for turn in range(turns)), turns))
        parts = [found[at % turns][at // turns] for at in range(len(scans))]
        riders, transferring, seconds, late, planned, _ = map(np.concatenate, zip(*parts, strict=True))
        transfers = pd.DataFrame()
        if lists_transfers:
            calls = printed.transfers(planned["link"], planned["slot"])
            transfers = pd.DataFrame(calls | {name: planned[name] for name in ("pair", "riders", "missed")})
        among = np.maximum(riders, 1e-300)
        return Reading(riders, transferring / among, seconds / among[:, None], late / among[:, None], transfers)


def _totals(
    day: RoutedDay, risks: Risks, lists_transfers: bool, habits: Habits, scans: list[Destinations]
) -> list[Totals]:
    paths = blank_paths(day)
    found = []
    for stops, pairs, first in scans:
        scan_lanes(day, stops, paths)
        room = TRANSFERS_A_PAIR * len(pairs.origin) if lists_transfers else 0
        while True:
            totals = blank_totals(len(pairs.origin), risks, room)
            add_journeys(day, paths, risks, pairs, habits, totals)
            if totals.listed[0] <= room or not lists_transfers:
                break
            room = totals.listed[0]
        totals.planned["pair"] += first
        found.append(totals._replace(planned=totals.planned[: totals.listed[0]]))
    return found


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
