"""How the observed days ran: departures at each timepoint, and each trip's time against its layover."""

from collections.abc import Mapping
from datetime import date

import numpy as np
import pandas as pd

from pipeline.network.network import Network
from pipeline.rules.chains import chained_journeys
from pipeline.rules.limits import gap_seconds
from pipeline.runtimes.fitting import RunningTimes
from pipeline.runtimes.runs import Runs
from pipeline.runtimes.segments import periods_of, spread_of
from pipeline.settings.running_times import RunningTimeSettings

ON_TIME_SECONDS = (-60, 300)
"""From a minute early to five late, as most agencies count it."""


def punctuality(times: RunningTimes, visits: Mapping[date, np.ndarray]) -> pd.DataFrame:
    """By band, the departures from its first timepoint that were early, on_time and late, by the times then printed."""
    table = times.segments.table
    band = np.full(len(times.slack), -1)
    band[table.opens] = table.band
    counts = np.zeros((len(times.bands) + 1, 3), np.int64)
    for seen in visits.values():
        seen = seen[~np.isnan(seen["departure"])]
        kind = (seen["departure"] >= ON_TIME_SECONDS[0]).astype(int) + (seen["departure"] > ON_TIME_SECONDS[1])
        np.add.at(counts, (band[seen["call"]], kind), 1)
    return pd.DataFrame(counts[:-1], columns=["early", "on_time", "late"])


def recovery(times: RunningTimes, runs: Runs, settings: RunningTimeSettings) -> pd.DataFrame:
    """By vehicle journey, for the bus trips to improve, in seconds: its printed and its `new` time from end to end, the
    `spread_of` its pattern's runs in its band, its `layover` today (NaN for none), and what that is `short` by.

    A trip recovers if its 85th percentile ends before its bus is due out again.
    """
    network = times.network
    first, last = network.column("first_call"), network.column("last_call")
    journeys = np.flatnonzero(times.timepoints.marked[first])
    keys = {"days": times.segments.days, "period": periods_of(network, settings)}
    band = network.vehicle_journeys.assign(**keys).groupby(["pattern", *keys]).ngroup().to_numpy()
    run, _, lost = runs.lost_seconds(network, journeys, first[journeys], last[journeys])
    losses = pd.DataFrame({"band": band[runs.journey[run]], "day": runs.day[run], "seconds": lost})
    journeys = journeys[network.journey_shares()[journeys] > 0]
    table = spread_of(losses, "band", band.max(initial=-1) + 1).iloc[band[journeys]].set_axis(journeys)
    printed = (network.column("end") - network.column("start"))[journeys]
    layover = _layovers(network.own).reindex(journeys)
    short = (table.p85 - layover).clip(lower=0)
    percentiles = {name: table[name] + printed for name in table.filter(regex=r"^p\d")}
    return table.assign(
        **percentiles, printed=printed, new=printed + times.slack[last[journeys]], layover=layover, short=short
    )


def _layovers(network: Network) -> pd.Series:
    """The shortest after each vehicle journey. Without blocks, the first bus in is taken to be the first out."""
    chained = chained_journeys(network)
    pairs = pd.concat([network.consecutive_journeys("block"), chained.loc[chained.offset == 0, ["a", "b"]]])
    return pd.Series(gap_seconds(network, pairs), dtype=float).groupby(pairs.a.to_numpy()).min()
