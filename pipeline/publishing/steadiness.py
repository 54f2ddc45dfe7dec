"""Revising a feed that is already published: start from its times, and leave them only for a clear gain."""

from dataclasses import replace
from datetime import date

import numpy as np

from pipeline.export.feed import VERSION_MARK
from pipeline.gtfs.feed import Feed
from pipeline.network.network import Network
from pipeline.publishing.matching import Match
from pipeline.publishing.trip_record import Period
from pipeline.retiming.plan import Anchor
from pipeline.rules.constraints import Rulebook, nearest_shifts
from pipeline.stages import stage


def first_match(feed: Feed, trips: int) -> Match:
    """With no history, only the mark in its version tells that a source is ours, but not which trips moved."""
    marked = feed.table("feed_info").text("feed_version").str.contains(VERSION_MARK, regex=False).any()
    return Match(np.zeros(trips, bool), np.full(trips, marked), [Period(date.min, np.zeros(trips, np.int32))])


def with_adopted_pinned(network: Network, rulebook: Rulebook, adopted: np.ndarray) -> Rulebook:
    message = "trips whose times in the source came from Syncbus stay as they are"
    network.flaws.note("adopted_trip", message, network.trips.trip_id[adopted & rulebook.movable], "trip ")
    lower, upper = (np.where(adopted, rulebook.start, bound) for bound in (rulebook.lower, rulebook.upper))
    return replace(rulebook, lower=lower, upper=upper)


@stage("match")
def within_rules(network: Network, rulebook: Rulebook, periods: list[Period]) -> list[Period]:
    """The published shifts, changed where the new source or the new rules no longer allow them."""
    return [
        Period(each.since, nearest_shifts(network, rulebook, each.shifts)) if each.shifts.any() else each
        for each in periods
    ]


def anchor_at(shifts: np.ndarray, known: np.ndarray, rulebook: Rulebook, cost: float, min_gain: float) -> Anchor | None:
    """Moving a `known` trip from its published time must save `min_gain` rider-minutes, and any other `cost`."""
    if not (known & rulebook.movable).any():
        return None
    return Anchor(shifts if shifts.any() else rulebook.start, np.where(known, max(min_gain, cost), cost))
