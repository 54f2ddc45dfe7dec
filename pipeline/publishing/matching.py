"""Keeping published times: finding each trip of a new source among the published ones, and starting from there."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from pipeline.gtfs.feed import Feed
from pipeline.network.network import Network
from pipeline.publishing.changeover import rules_from
from pipeline.publishing.feed_info import is_marked
from pipeline.publishing.trip_record import Period, TripRecord
from pipeline.retiming.plan import Anchor
from pipeline.rules.constraints import Rulebook, nearest_shifts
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


@dataclass(frozen=True)
class Match:
    """`known` marks the trips that were found, and `periods` holds the shifts that give them their published times.

    `adopted` marks the trips whose time in the source already came from us. They must not move again.
    """

    known: np.ndarray
    adopted: np.ndarray
    periods: list[Period]


def match_trips(signatures: pd.DataFrame, records: list[TripRecord]) -> Match:
    """`records` are those of the published version and then of the earlier ones."""
    published = records[0]
    as_given = published.trips.assign(row=np.arange(len(published.trips)))
    candidates = pd.concat([as_given, *map(_as_moved, records)], ignore_index=True)
    twin = _twins(signatures, candidates)
    known = twin >= 0
    row = np.append(candidates.row.to_numpy(np.int64), -1)[twin]
    periods = [Period(each.since, np.append(each.shifts, 0).astype(np.int32)[row]) for each in published.periods]
    adopted = np.append(candidates.adopted.to_numpy(bool), False)[twin]
    moved, routes = periods[-1].shifts != 0, signatures.route.to_numpy()
    ours_before = np.count_nonzero((published.periods[-1].shifts != 0) | published.trips.adopted.to_numpy())
    is_ours = 2 * adopted.sum() > ours_before
    if not is_ours:
        # Where the agency retimed a route, a few of its trips land on times of ours by chance.
        chance = adopted & (row < 0) & (_on_route(routes, adopted) <= _on_route(routes, ~known))
        known, adopted = known & ~chance, adopted & ~chance
    # Trips that we left alone belong to an adopted timetable too, or the gaps beside them would drift.
    return Match(known, adopted | (known & ~moved & (is_ours | (_on_route(routes, adopted) > 0))), periods)


def _on_route(routes: np.ndarray, marked: np.ndarray) -> np.ndarray:
    """For each trip, how many of its route's trips are marked."""
    return pd.Series(marked).groupby(routes).transform("sum").to_numpy()


def _as_moved(record: TripRecord) -> pd.DataFrame:
    """The trips that a version moved, as they look in its feed."""
    trips = record.trips.assign(row=-1, adopted=True)
    return pd.concat(trips.assign(start=trips.start + 60 * each.shifts)[each.shifts != 0] for each in record.periods)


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
    return Match(np.zeros(trips, bool), np.full(trips, is_marked(feed)), [Period(date.min, np.zeros(trips, np.int32))])


def with_adopted_pinned(network: Network, rulebook: Rulebook, adopted: np.ndarray) -> Rulebook:
    message = "trips whose times in the source came from Syncbus stay as they are"
    network.flaws.note("adopted_trip", message, network.trips.trip_id[adopted & rulebook.movable], "trip ")
    lower, upper = (np.where(adopted, rulebook.start, bound) for bound in (rulebook.lower, rulebook.upper))
    return replace(rulebook, lower=lower, upper=upper)


@stage("match")
def within_rules(network: Network, rulebook: Rulebook, periods: list[Period]) -> list[Period]:
    """The published shifts, changed where the new source or the new rules no longer allow them."""
    kept: list[Period] = []
    for each in periods:
        rules = rules_from(each.since, network, rulebook, kept)
        is_source = not each.shifts.any() and (rules.lower <= 0).all() and (rules.upper >= 0).all()
        kept.append(each if is_source else Period(each.since, nearest_shifts(network, rules, each.shifts)))
    return kept


def anchor_at(shifts: np.ndarray, known: np.ndarray, rulebook: Rulebook, cost: float, min_gain: float) -> Anchor | None:
    """Moving a `known` trip from its published time must save `min_gain` rider-minutes, and any other `cost`."""
    if not (known & rulebook.movable).any():
        return None
    return Anchor(shifts if shifts.any() else rulebook.start, np.where(known, max(min_gain, cost), cost))
