"""The measure: a plan's expected minutes and late riders. It draws no rider and no day, so it has no noise."""

import hashlib
import threading
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd

from pipeline.assignment.model import RiderModel
from pipeline.evaluation.day_measure import DayMeasure, Effect, Finding, Version, Weigher, usual_shift
from pipeline.evaluation.doubt import Doubt
from pipeline.evaluation.places import assumptions_of, places_of
from pipeline.network.days import same_days
from pipeline.network.network import Network
from pipeline.network.plan import Plan
from pipeline.threads import in_order

ALIKE_SHARE = 0.8
"""One day type stands for another if they have this share of their departures in common, and of a plan's changes."""
LEAST_SHARE = 0.005
"""Days with less than this share of the journeys on all the days that a plan changes are left out."""
KEPT_EFFECTS, KEPT_TABLES = 512, 24
NO_TRANSFERS = pd.DataFrame(columns=["feeder_call", "departure_call", "day", "missed", "share"], dtype=np.int32).astype(
    {"missed": np.float32, "share": float}
)
MIXER = 0x1E3779B97F4A7C15


@dataclass
class _Scan:
    """A day type of today's feed, its other version, and how the two differ.

    `parts` has each day type that it stands for, with the share of that one's dates.
    """

    day: int
    version: Version
    change: np.ndarray
    parts: list[tuple[int, float]] = field(default_factory=list)


class Measure:
    """Only the day types that a plan changes are scanned, and none twice for the same times."""

    def __init__(self, model: RiderModel, threads: int = 1, weigher: Weigher | None = None) -> None:
        self.model, self.threads, self.weigher = model, threads, weigher
        self.assumptions = assumptions_of(model)
        self.nothing = Effect(*np.zeros((2, len(self.assumptions))))
        self._days: dict[int, DayMeasure] = {}
        self._effects: dict[bytes, Effect] = {}
        self._findings: dict[bytes, Finding] = {}
        self._lock, self._day_locks = threading.Lock(), [threading.Lock() for _ in model.network.days]

    def of(self, plan: Plan) -> Effect:
        return self.whole(self.by_day(plan))

    def by_day(self, plan: Plan, model: RiderModel | None = None, drift: np.ndarray | None = None) -> dict[int, Effect]:
        """For each day type on which people travel.

        `model` is that of another version of the feed, whose journeys start and end at this one's stops. `drift` has
        that version's `usual_shifts`.
        """
        effects = dict.fromkeys(self.shares, self.nothing)
        scans = self._scans(plan, model or self.model, Plan.unchanged(self.model.network), drift)
        for scan, known in zip(scans, self._each(scans, self._effects, attrgetter("effect")), strict=True):
            for day, part in scan.parts:
                effects[day] = effects[day].plus(known, part)
        return effects

    def whole(self, by_day: dict[int, Effect]) -> Effect:
        return reduce(lambda total, day: total.plus(by_day[day], self.shares[day]), by_day, self.nothing)

    def transfers(self, plan: Plan, base: Plan | None = None) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Those that riders plan today, or under a `base` plan, and under this one.

        Columns: day, feeder_call, departure_call, share (of all journeys), and missed (their chance to fail).
        Only the day types on which the two plans differ are there. Where several are alike, one has the riders of all.
        """
        base = base or Plan.unchanged(self.model.network)
        scans = self._scans(plan, self.model, base)
        both = [replace(scan, version=scan.version._replace(plan=each)) for each in (base, plan) for scan in scans]
        parts = [
            rows.assign(day=np.int32(scan.day), share=self._share(scan) * rows.share)
            for scan, (_, rows) in zip(both, self._each(both, self._findings, lambda found: found), strict=True)
        ]
        before, after = parts[: len(scans)], parts[len(scans) :]
        return pd.concat([NO_TRANSFERS, *before], ignore_index=True), pd.concat(
            [NO_TRANSFERS, *after], ignore_index=True
        )

    def doubt(self, effect: Effect) -> Doubt:
        return Doubt.of(effect.minutes, dict(zip(self.assumptions[1:], effect.saved[1:], strict=True)), effect.margin)

    def _each(self, scans: list[_Scan], kept: dict[bytes, Any], part: Callable[[Finding], Any]) -> list[Any]:
        """That `part` of each one's finding. A base serves for plan after plan, so the latest are `kept`."""
        with self._lock:
            known = [_used(kept, self._key(scan)) for scan in scans]
        wanted = [scan for scan, each in zip(scans, known, strict=True) if each is None]
        found = iter(list(in_order(self._found, wanted, self.threads)))
        return [each or part(next(found)) for each in known]

    def _found(self, scan: _Scan) -> Finding:
        key, day = self._key(scan), self._day(scan.day)
        found = day.unchanged if key == self._key(replace(scan, version=day.version)) else day.find(scan.version)
        with self._lock:
            _keep(self._findings, key, found, KEPT_TABLES)
            _keep(self._effects, key, found.effect, KEPT_EFFECTS)
        return found

    @cached_property
    def late_today(self) -> np.ndarray:
        """The share of riders who arrive ten minutes or more behind their plan, by assumption."""
        days = sorted(set(self._kinds.values()))
        late = (day.late_today for day in in_order(self._day, days, self.threads))
        return sum(map(np.multiply, self._kind_shares[days], late), self.nothing.more_late)

    @cached_property
    def shares(self) -> dict[int, float]:
        """The day types on which people travel, with their shares of all journeys, the greatest first."""
        travel = self.model.travel
        journeys = travel.journeys * [day.share for day in self.model.network.days] * travel.pattern.arrivals.any()
        days = np.argsort(-journeys, kind="stable")[: np.count_nonzero(journeys)]
        return {int(day): float(journeys[day] / journeys.sum()) for day in days}

    @cached_property
    def _ends(self) -> np.ndarray:
        return _ends(self.model.network)

    @cached_property
    def _departures(self) -> list[np.ndarray]:
        network = self.model.network
        today = _signatures(network, self._ends, Plan.unchanged(network))
        return [pd.unique(today[day.vehicle_journeys]) for day in network.days]

    @cached_property
    def _kinds(self) -> dict[int, int]:
        """For each day type, the busiest that is like it."""
        kinds: dict[int, int] = {}
        for day in self.shares:
            alike = (kind for kind in set(kinds.values()) if _are_alike(self._departures[kind], self._departures[day]))
            kinds[day] = max(alike, key=self.shares.__getitem__, default=day)
        return kinds

    @cached_property
    def _kind_shares(self) -> np.ndarray:
        return np.bincount(np.array(list(self._kinds.values()), int), list(self.shares.values()))

    def _day(self, day: int) -> DayMeasure:
        with self._day_locks[day]:
            if day not in self._days:
                network = self.model.network
                today = Version(self.model, network.days[day], Plan.unchanged(network))
                places = places_of(self.model, day, self._kind_shares[self._kinds[day]])
                self._days[day] = DayMeasure(today, places, self.threads, self.weigher)
        return self._days[day]

    def _scans(self, plan: Plan, model: RiderModel, base: Plan, drift: np.ndarray | None = None) -> list[_Scan]:
        network = self.model.network
        ends = self._ends if model is self.model else _ends(model.network)
        before, after = _signatures(network, self._ends, base), _signatures(model.network, ends, plan)
        by_kind: dict[int, list[_Scan]] = defaultdict(list)
        for day in self.shares:
            for other, part in same_days(model.network, network, network.days[day]):
                old, new = before[network.days[day].vehicle_journeys], after[other.vehicle_journeys]
                if model is self.model:
                    old, new = old[old != new], new[old != new]
                if model is not self.model or len(new):
                    change = np.setxor1d(pd.unique(old), pd.unique(new), assume_unique=True)
                    scans = by_kind[self._kinds[day]]
                    if (scan := next((each for each in scans if _are_alike(each.change, change)), None)) is None:
                        version = Version(model, other, plan, None if drift is None else drift[day])
                        scans.append(scan := _Scan(day, version, change))
                    scan.parts.append((day, part))
        found = [scan for scans in by_kind.values() for scan in scans]
        least = LEAST_SHARE * sum(map(self._share, found))
        return [scan for scan in found if self._share(scan) >= least]

    def _share(self, scan: _Scan) -> float:
        """Of all journeys."""
        return sum(part * self.shares[day] for day, part in scan.parts)

    def _key(self, scan: _Scan) -> bytes:
        """Another feed's effects are not kept."""
        model, day, plan, _ = scan.version
        trips = model.network.column("trip")[np.append(day.vehicle_journeys, day.nights[0].vehicle_journeys)]
        state = np.append(scan.day, plan.shifts[trips]).astype(np.int32).tobytes() + plan.holds.pairs.tobytes()
        return hashlib.sha256(state).digest() if model is self.model else b""


def usual_shifts(network: Network, seconds: np.ndarray) -> np.ndarray:
    """For each day type, the `usual_shift` of its trips' `seconds`."""
    return np.array([usual_shift(network, day, seconds) for day in network.days], np.int32)


def _used(kept: dict[bytes, Any], key: bytes) -> Any:
    """It is the last to be dropped now."""
    if key in kept:
        kept[key] = kept.pop(key)
    return kept.get(key)


def _keep(kept: dict[bytes, Any], key: bytes, value: Any, most: int) -> None:
    if key:
        kept[key] = value
    if len(kept) > most:
        del kept[next(iter(kept))]


def _ends(network: Network) -> np.ndarray:
    """A number for each vehicle journey's first and last stop."""
    stops = pd.util.hash_array(network.stops.stop_id.to_numpy(object)).astype(np.int64)
    return stops[network.column("first_stop")] * MIXER + stops[network.column("last_stop")]


def _signatures(network: Network, ends: np.ndarray, plan: Plan) -> np.ndarray:
    """A number for each vehicle journey, from its ends, times and holds, that its twins in any feed share."""
    column, holds = network.column, plan.holds.pairs
    moved = 60 * plan.shifts[column("trip")]
    held = network.calls.vehicle_journey[holds["departure_call"]]
    waits = np.bincount(held, holds["longest_seconds"] + holds["promised"], len(moved)).astype(np.int64)
    return ((ends * MIXER + column("start") + moved) * MIXER + column("end") + moved) * MIXER + waits


def _are_alike(these: np.ndarray, those: np.ndarray) -> bool:
    common = len(np.intersect1d(these, those, assume_unique=True))
    return common >= ALIKE_SHARE * (len(these) + len(those) - common)
