"""What a run learns from `data.observed`: a fitted lateness, and some real days that the fit never saw."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from pipeline.delays.fitting import DelayTotals, fit_lateness
from pipeline.delays.free_running import free_running
from pipeline.delays.lateness import Lateness
from pipeline.delays.real_days import SEEN_SHARE, RealDay, RealDelays, seen_journeys
from pipeline.errors import Flaws
from pipeline.network.network import Network
from pipeline.observations.lookup import CallFinder
from pipeline.observations.matching import Matcher, Published
from pipeline.observations.reading import read_observations
from pipeline.observations.records import Status
from pipeline.settings import Settings, table_choices
from pipeline.tables.receipt import Receipt

FEWEST_TRIPS = 30
"""With fewer observed trips than this, nothing is fitted."""
HELD_OUT_EVERY, MOST_HELD_OUT = 4, 8
"""Every fourth date comes round to each day of the week in turn."""


@dataclass(frozen=True)
class Learned:
    """`fitted` are the dates behind `lateness`, and none if there was too little.

    `visits` are all that were used, by date. For new running times, the rest is learned from their `free_running`.
    """

    lateness: Lateness
    fitted: list[date]
    held_out: list[RealDay]
    matched: int
    left_out: dict[Status, int]
    visits: dict[date, np.ndarray]
    receipts: tuple[Receipt, ...] = ()

    def without_waits(self, network: Network) -> "Learned":
        """With the held-out days as their `free_running`."""
        days = [RealDay.of(network, day.date, free_running(network, self.visits[day.date])) for day in self.held_out]
        return replace(self, held_out=days)

    def carried(self, network: Network, other: Network, prior: Lateness) -> "Learned":
        """For another version of the feed, whose buses are taken to run as those that they stand for."""
        like = CallFinder(network).calls_like(other)
        found = like >= 0
        later = other.calls.departure - network.calls.departure[like]
        lateness = Lateness(*np.where(found, np.array(self.lateness)[:, like], prior))
        days = []
        for day in self.held_out:
            table = np.where(found, np.array(day.delays)[:, like], np.nan)
            table[2] -= later
            partly_seen = np.bincount(other.calls.vehicle_journey, np.isnan(table[0])) > 0
            table[:, partly_seen[other.calls.vehicle_journey]] = np.nan
            days.append(RealDay(day.date, RealDelays(*table)))
        return replace(self, lateness=lateness if self.fitted else prior, held_out=days)


def learn_delays(network: Network, settings: Settings, prior: Lateness, flaws: Flaws, published: Published) -> Learned:
    matcher = Matcher(CallFinder(network), published)
    choices = table_choices(settings.tables).get("observed")
    observations = read_observations(settings.data.observed, matcher, settings.input.encoding, flaws, choices)
    days = observations.days
    account = (observations.used, observations.left_out)
    trips = {day: len(np.unique(network.calls.vehicle_journey[visits["call"]])) for day, visits in days.items()}
    if sum(trips.values()) < FEWEST_TRIPS:
        message = f"fewer than {FEWEST_TRIPS} observed trips match the feed, so the assumed lateness applies"
        flaws.note("too_few_observations", message, [f"{sum(trips.values())} match"])
        return Learned(prior, [], [], *account, {}, observations.receipts)
    held_out = dates_to_hold_out(network, days)
    if sum(count for day, count in trips.items() if day not in held_out) < FEWEST_TRIPS:
        held_out = []
    fitted = [day for day in days if day not in held_out]
    if settings.running_times.enabled:
        days = {day: free_running(network, visits) for day, visits in days.items()}
    lateness = fit_lateness(network, DelayTotals.of(network, (days[day] for day in fitted)), prior)
    real_days = [RealDay.of(network, day, days[day]) for day in held_out]
    return Learned(lateness, fitted, real_days, *account, observations.days, observations.receipts)


def whole_days(network: Network, days: dict[date, np.ndarray]) -> list[date]:
    """The dates that show most of a day to improve."""
    kinds = [kind.vehicle_journeys for kind in network.own.days if kind.share > 0]
    seen = {day: seen_journeys(network, visits) for day, visits in days.items()}
    return [day for day in days if any(seen[day][journeys].mean() >= SEEN_SHARE for journeys in kinds)]


def dates_to_hold_out(network: Network, days: dict[date, np.ndarray]) -> list[date]:
    """Of the `whole_days`: every fourth from the newest, or else the one with least."""
    whole = whole_days(network, days)
    if len(whole) >= HELD_OUT_EVERY:
        return sorted(whole[::-HELD_OUT_EVERY][: min(MOST_HELD_OUT, len(whole) // HELD_OUT_EVERY)])
    return [min(whole, key=lambda day: len(days[day]))] if len(whole) > 1 else []
