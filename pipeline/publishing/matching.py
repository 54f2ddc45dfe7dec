"""Keeping published times: finding each trip of a new source among the published ones, and starting from there."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from pipeline.gtfs.feed import Feed
from pipeline.gtfs.feed_version import is_marked
from pipeline.network.holds import HoldRule
from pipeline.network.network import Network
from pipeline.network.plan import Plan
from pipeline.planning.hold_terms import HoldTerms
from pipeline.planning.planner import Reference
from pipeline.publishing.changeover import rules_from
from pipeline.publishing.trip_record import TimesPeriod, TripRecord, departures_of
from pipeline.rules.constraints import Rulebook, nearest_plan
from pipeline.stages import stage

LIKENESSES = (
    ("trip_id", "places", "weekdays"),
    ("route", "places", "dates"),
    ("route", "places", "weekdays"),
    ("places", "weekdays"),
    ("stops", "route", "weekdays"),
    ("route", "ends", "weekdays"),
    ("trip_id", "route"),
    ("route", "places"),
)
"""What two trips that leave at the same time must share to be one trip, from the surest sign to the weakest."""
RETIMED_LIKENESSES = (("trip_id", "route"), ("route", "ends", "weekdays"))
RETIMED_SECONDS = 15 * 60
"""A trip that is so alike and so near to one that is gone is that trip, retimed."""


@dataclass(frozen=True)
class Match:
    """`known` marks the trips that were found, and `periods` holds the shifts that give them their published times.

    `adopted` marks the trips whose time in the source already came from us, or was edited from one of ours.
    They must not move again. `holds` are those that were published with the times.
    """

    known: np.ndarray
    adopted: np.ndarray
    periods: list[TimesPeriod]
    holds: tuple[HoldRule, ...] = ()


def record_to_follow(signatures: pd.DataFrame, records: list[TripRecord]) -> TripRecord:
    """The published version's, unless that was a broken copy of the one before, and the source is whole again."""
    if len(records) < 2 or not records[0].departures("trip_id") <= records[1].departures("trip_id"):
        return records[0]
    trips = departures_of(signatures, "route", "places")
    return max(records[:2], key=lambda record: len(trips & record.departures("route", "places")))


def match_trips(signatures: pd.DataFrame, records: list[TripRecord], marked: bool = False) -> Match:
    """`records` are those of the version to follow and then of the others. A `marked` source says that it is ours."""
    published = records[0]
    as_given = published.trips.assign(row=np.arange(len(published.trips)))
    candidates = pd.concat([as_given, *map(_as_moved, records)], ignore_index=True)
    twin = _twins(signatures, candidates)
    known = twin >= 0
    row = np.append(candidates.row.to_numpy(np.int64), -1)[twin]
    periods = [
        replace(each, plan=Plan(np.append(each.plan.shifts, 0).astype(np.int32)[row])) for each in published.periods
    ]
    adopted = np.append(candidates.adopted.to_numpy(bool), False)[twin]
    moved = periods[-1].plan.shifts != 0
    routes = signatures.route.to_numpy()
    ours_before = np.count_nonzero((published.periods[-1].plan.shifts != 0) | published.trips.adopted.to_numpy())
    is_ours = 2 * adopted.sum() > ours_before
    if not is_ours:
        # Where the agency retimed a route, a few of its trips land on times of ours by chance.
        chance = adopted & (row < 0) & (_on_route(routes, adopted) <= _on_route(routes, ~known))
        known, adopted = known & ~chance, adopted & ~chance
    from_ours = marked or adopted.sum() > np.count_nonzero(known & moved)
    is_gone = ~np.isin(np.arange(len(candidates)), twin[known])
    ours = candidates[candidates.adopted & is_gone & (from_ours | (candidates.row >= 0))]
    retimed = ~known & _lie_near(signatures, ours)
    # Trips that we left alone belong to an adopted timetable too, or the gaps beside them would drift.
    beside = known & ~moved & (is_ours | (_on_route(routes, adopted) > 0))
    return Match(known, adopted | retimed | beside, periods, published.holds)


def _lie_near(signatures: pd.DataFrame, others: pd.DataFrame) -> np.ndarray:
    """Which trips are one of the others, retimed."""
    near = np.zeros(len(signatures), bool)
    if len(signatures) and len(others):
        trips = signatures.assign(position=np.arange(len(signatures))).sort_values("start")
        for likeness in map(list, RETIMED_LIKENESSES):
            found = others[[*likeness, "start", "row"]].astype(trips.dtypes[[*likeness, "start"]]).sort_values("start")
            pairs = pd.merge_asof(trips, found, "start", by=likeness, tolerance=RETIMED_SECONDS, direction="nearest")
            near[pairs.position[pairs.row.notna()]] = True
    return near


def _on_route(routes: np.ndarray, marked: np.ndarray) -> np.ndarray:
    """For each trip, how many of its route's trips are marked."""
    return pd.Series(marked).groupby(routes).transform("sum").to_numpy()


def _as_moved(record: TripRecord) -> pd.DataFrame:
    """The trips that a version moved, as they look in its feed."""
    trips = record.trips.assign(row=-1, adopted=True)
    return pd.concat(
        trips.assign(start=trips.start + 60 * each.plan.shifts)[each.plan.shifts != 0] for each in record.periods
    )


def _twins(signatures: pd.DataFrame, candidates: pd.DataFrame) -> np.ndarray:
    """Each trip's row among the candidates, or -1. Next season's copy of a trip shares the twin of this season's."""
    twin = np.full(len(signatures), -1)
    for likeness in LIKENESSES if len(signatures) and len(candidates) else ():
        columns = [*likeness, "start"]
        distinct = candidates[columns].drop_duplicates()
        found = pd.MultiIndex.from_frame(distinct).get_indexer(pd.MultiIndex.from_frame(signatures[columns]))
        twin = np.where((twin < 0) & (found >= 0), distinct.index.to_numpy()[found], twin)
    return twin


def first_match(feed: Feed, trips: int) -> Match:
    """With no history, only the mark in its version tells that a source is ours, but not which trips moved."""
    return Match(
        np.zeros(trips, bool), np.full(trips, is_marked(feed)), [TimesPeriod(date.min, Plan(np.zeros(trips, np.int32)))]
    )


def with_live_times(match: Match, live: Match, today: date) -> list[TimesPeriod]:
    """The periods of the version to follow. A trip that runs to other times in the `live` one keeps those for now."""
    now, meant = ([each for each in one.periods if each.since <= today][-1] for one in (live, match))
    stays = live.known & (now.plan.shifts != meant.plan.shifts)
    periods = [replace(each, plan=Plan(np.where(stays, now.plan.shifts, each.plan.shifts))) for each in match.periods]
    if now.running_times == meant.running_times:
        return periods
    return [replace(each, running_times=now.running_times) for each in periods]


def with_adopted_pinned(network: Network, rulebook: Rulebook, adopted: np.ndarray) -> Rulebook:
    message = "trips whose times in the source came from Syncbus stay as they are"
    network.flaws.note("adopted_trip", message, network.trips.trip_id[adopted & rulebook.movable], "trip ")
    lower, upper = (np.where(adopted, rulebook.start, bound) for bound in (rulebook.lower, rulebook.upper))
    return replace(rulebook, lower=lower, upper=upper)


@stage("match")
def within_rules(
    network: Network, rules_of: Callable[[TimesPeriod], Rulebook], periods: list[TimesPeriod]
) -> list[TimesPeriod]:
    """The published shifts, changed where the new source or the new rules no longer allow them.

    The rules of a period are those of its own running times.
    """
    kept: list[TimesPeriod] = []
    for each in periods:
        rules = rules_from(each.since, network, rules_of(each), kept)
        is_source = each.plan.keeps_times and (rules.lower <= 0).all() and (rules.upper >= 0).all()
        kept.append(each if is_source else replace(each, plan=nearest_plan(network, rules, each.plan)))
    return kept


def reference_at(plan: Plan, known: np.ndarray, rulebook: Rulebook, cost: float, min_gain: float) -> Reference | None:
    """Moving a `known` trip from its published time must save `min_gain` rider-minutes, and any other `cost`."""
    if not (known & rulebook.movable).any():
        return None
    return Reference(Plan(rulebook.start) if plan.keeps_times else plan, np.where(known, max(min_gain, cost), cost))


def steady_holds(terms: HoldTerms, match: Match, min_gain: float) -> HoldTerms:
    """A published hold goes, and a new one comes, only for `min_gain` rider-minutes. A taken one has its place."""
    if not match.known.any():
        return terms
    taken = {(rule.route, rule.stop, rule.feeder) for rule in terms.taken}
    published = tuple(rule for rule in match.holds if (rule.route, rule.stop, rule.feeder) not in taken)
    return replace(terms, published=published, change_minutes=min_gain)
