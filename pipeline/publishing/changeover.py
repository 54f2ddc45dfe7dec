"""New times that are given notice: which shifts hold on which dates, and one checked feed that holds them all."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.errors import VerificationError
from pipeline.gtfs.feed import Feed, read_feed
from pipeline.gtfs.feed_version import with_own_version
from pipeline.gtfs.validator import validation_errors
from pipeline.gtfs.writer import write_zip
from pipeline.network.build import build_network
from pipeline.network.network import Network
from pipeline.network.plan import Plan
from pipeline.network.timeline import days_in_reach
from pipeline.publishing.splicing import splice
from pipeline.publishing.trip_ids import with_ids_on
from pipeline.publishing.trip_record import TimesPeriod
from pipeline.rules.constraints import Rulebook
from pipeline.rules.switchover import rules_after
from pipeline.runtimes.standing import Standing

NIGHT_DAYS = 2
"""A period is kept this long after its end, for trips past midnight and for time zones."""


def with_notice(
    published: list[TimesPeriod],
    plan: Plan,
    effective_from: date | int | None,
    today: date,
    running_times: Standing | None = None,
) -> list[TimesPeriod]:
    """The published periods that still matter, and then the new plan from the day that it takes effect.

    With days of notice, a change that is already announced keeps its date. A fixed date takes its place.
    """
    promised = plan.holds.rules if plan.holds.pairs["promised"].any() else ()
    newest = TimesPeriod(date.min, plan.without_holds(), promised, running_times)
    if not effective_from:
        return [newest]
    start, kept = _until_the_change(published, effective_from, today)
    past = min(today, start) - timedelta(NIGHT_DAYS) if start > date.min + timedelta(NIGHT_DAYS) else date.min
    periods: list[TimesPeriod] = []
    for period in [*kept, replace(newest, since=start)]:
        if period.since <= past:
            periods = [replace(period, since=date.min)]
        elif not period.same_as(periods[-1]):
            periods.append(period)
    return periods


def rules_with_notice(
    network: Network, rulebook: Rulebook, published: list[TimesPeriod], effective_from: date | int | None, today: date
) -> Rulebook:
    """The rules for new shifts, which begin on a night when the old ones are still on the road."""
    if effective_from is None:
        return rulebook
    start, kept = _until_the_change(published, effective_from, today)
    return rules_from(start, network, rulebook, kept)


def rules_from(start: date, network: Network, rulebook: Rulebook, earlier: list[TimesPeriod]) -> Rulebook:
    """The rules for a period that follows the `earlier` ones. Trips of several days' length meet several of those."""
    reach = days_in_reach(network.vehicle_journeys)
    ends = [*(each.since for each in earlier[1:]), start]
    met = [each.plan for each, end in zip(earlier, ends, strict=False) if (start - end).days < reach]
    return rules_after(network, rulebook, met)


def _until_the_change(
    published: list[TimesPeriod], effective_from: date | int, today: date
) -> tuple[date, list[TimesPeriod]]:
    fixed = isinstance(effective_from, date)
    start = effective_from if isinstance(effective_from, date) else today + timedelta(effective_from)
    return start, [each for each in published if each.since < start and (each.since <= today or not fixed)]


def write_changeover(timetables: Mapping[date, Path], path: Path, today: date) -> None:
    """Join verified feeds, each of which holds from its date, and check that joining them changed nothing."""
    feeds = {since: read_feed(file) for since, file in timetables.items()}
    newest = feeds[max(feeds)]
    joined = with_ids_on(today, splice(feeds), newest.table("trips").text("trip_id"))
    write_zip(with_own_version(joined, newest), path)
    _check_dates(read_feed(path), feeds)
    # By kind and not by count, since a copied trip repeats the source's errors.
    new = set(validation_errors(path))
    for file in timetables.values():
        new -= set(validation_errors(file)) if new else set()
    if new:
        raise VerificationError(f"the validator finds errors that the source lacks: {', '.join(sorted(new))}")


def _check_dates(spliced: Feed, feeds: Mapping[date, Feed]) -> None:
    meant: dict[date, int] = {}
    for since, feed in feeds.items():
        meant.update({day: mark for day, mark in _timetable_by_date(feed).items() if day >= since})
    if wrong := meant.items() ^ _timetable_by_date(spliced).items():
        raise VerificationError(f"the feed with both timetables does not hold the planned trips on {min(wrong)[0]}")


def _timetable_by_date(feed: Feed) -> dict[date, int]:
    """For each date, a hash of all its calls with their routes and blocks, whatever the trips' ids and order."""
    network = build_network(feed)
    calls = network.calls
    trips = network.trips.iloc[network.vehicle_journeys.trip]
    columns = {name: getattr(calls, name) for name in ("stop", "arrival", "departure", "boards", "alights")}
    journeys = pd.util.hash_pandas_object(trips[["route", "block_id", "headway_seconds"]], index=False).to_numpy()
    hashes = pd.util.hash_pandas_object(
        pd.DataFrame({**columns, "vehicle_journey": journeys[calls.vehicle_journey]}), index=False
    ).to_numpy()
    np.add.at(by_journey := np.zeros(len(journeys), np.uint64), calls.vehicle_journey, hashes)
    signatures = [(kind.dates, int(by_journey[kind.vehicle_journeys].sum())) for kind in network.days]
    return {day: mark for dates, mark in signatures for day in dates}
