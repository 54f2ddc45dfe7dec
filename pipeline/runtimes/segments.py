"""Segments from one timepoint to the next, gathered into bands: by route, direction, day type and time of day."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np
import pandas as pd

from pipeline.network.days import usual_weekdays, weekday_words
from pipeline.network.holidays import holidays
from pipeline.network.network import Network
from pipeline.runtimes.runs import Runs
from pipeline.runtimes.timepoints import ways_of
from pipeline.settings.running_times import RunningTimeSettings
from pipeline.tables.cells import parse_time

KEYS = ["way", "days", "period", "from_stop", "to_stop"]
PERCENTILES = (50, 85, 95)
MONDAY_TO_FRIDAY = (0, 1, 2, 3, 4)


@dataclass(frozen=True)
class Segments:
    """`table` has a row for each segment of each bus trip, in order: journey, opens and closes (calls), printed
    (seconds), and its row of `bands`, or -1 where only trips that are over or left out have such a segment.

    `bands` has KEYS, route, direction_id, start and end (seconds of the day; `end` is NaN for the last), into_trip,
    one journey, its trips on an average day, and the median of their `printed` seconds, with their extremes.
    `days` has each vehicle journey's day type.
    """

    network: Network
    table: pd.DataFrame
    bands: pd.DataFrame
    days: np.ndarray
    band_starts: tuple[str, ...]

    @cached_property
    def headings(self) -> np.ndarray:
        """For each vehicle journey, the one that stands for its direction: of the commonest pattern that goes its way.

        Without a direction_id, two patterns go one way if one makes most of the other's hops from stop to stop.
        """
        network = self.network
        way, pattern = ways_of(network), network.column("pattern")
        has_direction = (network.trips.direction_id != "").to_numpy()[network.column("trip")]
        keys = pd.DataFrame({"way": way, "pattern": pattern})
        group = keys.groupby(["way", "pattern"]).ngroup().to_numpy()
        examples = np.unique(group, return_index=True)[1]
        leaders: dict[int, dict[int, set[tuple[int, int]]]] = defaultdict(dict)
        heading = examples.copy()
        for each in np.argsort(-np.bincount(group), kind="stable"):
            journey = examples[each]
            stops = network.calls.stop[network.column("first_call")[journey] : network.column("last_call")[journey] + 1]
            hops, known = set(pairwise(stops.tolist())), leaders[way[journey]]
            alike = (
                other
                for other, theirs in known.items()
                if has_direction[journey] or 2 * len(hops & theirs) >= min(len(hops), len(theirs))
            )
            heading[each] = next(alike, journey)
            known.setdefault(heading[each], hops)
        return heading[group]

    @classmethod
    def of(cls, network: Network, marked: np.ndarray, days: np.ndarray, settings: RunningTimeSettings) -> Self:
        calls = network.calls
        cuts = np.flatnonzero(marked)
        joined = np.diff(calls.vehicle_journey[cuts]) == 0
        opens, closes = cuts[:-1][joined], cuts[1:][joined]
        journey = calls.vehicle_journey[opens]
        starts = np.unique([0, *map(parse_time, settings.band_starts)])
        table = pd.DataFrame(
            {
                "journey": journey,
                "opens": opens,
                "closes": closes,
                "printed": calls.arrival[closes] - calls.departure[opens],
                "way": ways_of(network)[journey],
                "days": pd.Categorical(days, sorted(set(days)))[journey],
                "period": periods_of(network, settings)[journey],
                "from_stop": calls.stop[opens],
                "to_stop": calls.stop[closes],
                "trips": network.journey_shares()[journey],
                "into_trip": calls.departure[opens] - network.column("start")[journey],
            }
        )
        groups = table[table.trips > 0].groupby(KEYS)
        bands = groups.agg(
            journey=("journey", "first"),
            into_trip=("into_trip", "max"),
            trips=("trips", "sum"),
            shortest=("printed", "min"),
            longest=("printed", "max"),
        )
        bands["printed"] = groups.printed.quantile(0.5, interpolation="lower")
        bands = bands.sort_values([*KEYS[:3], "into_trip"], kind="stable")
        table["band"] = bands.index.get_indexer(pd.MultiIndex.from_frame(table[KEYS]))
        bands = bands.reset_index()
        trips = network.trips.iloc[network.column("trip")[bands.journey]]
        bands = bands.assign(
            route=trips.route.array,
            direction_id=trips.direction_id.array,
            start=starts[bands.period],
            end=np.append(starts[1:], np.nan)[bands.period],
        )
        return cls(network, table[["journey", "opens", "closes", "printed", "band"]], bands, days, settings.band_starts)

    def observations(self, runs: Runs) -> pd.DataFrame:
        """Each time that a segment was measured: band, day (an ordinal), journey, its printed and its real seconds."""
        table = self.table[self.table.band >= 0]
        ends = (table[name].to_numpy() for name in ("journey", "opens", "closes"))
        run, row, lost = runs.lost_seconds(self.network, *ends)
        printed = table.printed.to_numpy(np.float32)[row]
        columns = {"band": table.band.to_numpy()[row], "day": runs.day[run], "journey": runs.journey[run]}
        return pd.DataFrame(columns, dtype=np.int32).assign(printed=printed, seconds=np.maximum(printed + lost, 0))


def spread_of(observations: pd.DataFrame, by: str, count: int) -> pd.DataFrame:
    """For each of so many groups: the PERCENTILES of its seconds, such as p50, and their runs and dates."""
    groups = observations.groupby(by)
    table = pd.DataFrame({f"p{each}": groups.seconds.quantile(each / 100) for each in PERCENTILES})
    counts = pd.DataFrame({"runs": groups.size(), "dates": groups.day.nunique()})
    return table.reindex(range(count)).join(counts.reindex(range(count), fill_value=0))


def periods_of(network: Network, settings: RunningTimeSettings) -> np.ndarray:
    """For each vehicle journey, the time band in which it starts."""
    starts = np.unique([0, *map(parse_time, settings.band_starts)])
    return np.maximum(np.searchsorted(starts, network.column("start"), "right") - 1, 0)


def day_types_of(network: Network) -> np.ndarray:
    """For each vehicle journey "Mon-Fri", "Sat" or "Sun", or several of them if its one set of times serves those.

    A service that runs on a weekend and on one or two other days is the weekend's, and those days are its holidays.
    """
    stands_for = holidays(network)
    dates: dict[str, list[date]] = defaultdict(list)
    for day in network.own.days:
        as_run = [date.fromordinal(1 + stands_for.get(each, each.weekday())) for each in day.dates]
        for service in day.services:
            dates[service] += as_run
    names = {}
    for service, own in dates.items():
        usual = usual_weekdays(own)
        weekend = [weekday for weekday in usual if weekday not in MONDAY_TO_FRIDAY]
        is_holiday = weekend and len(usual) - len(weekend) <= 2
        names[service] = weekday_words(weekend if is_holiday else [*MONDAY_TO_FRIDAY, *weekend])
    return network.trips.service_id.map(names).fillna("").to_numpy(object)[network.column("trip")]
