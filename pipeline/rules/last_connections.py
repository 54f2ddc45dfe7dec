"""The day's last connection between two lines, in each zone where they meet."""

import numpy as np
import pandas as pd

from optimizer.problem import row_starts, spread
from pipeline.network.day_calls import DayCalls, day_calls
from pipeline.network.network import Network, Night
from pipeline.network.zones import Zones
from pipeline.rules.limits import limits

TIME_SPAN = 2**23
"""More than any time in seconds, so that a group and a time pack into one sortable number."""

NO_NIGHT = Night(np.zeros(0, np.int64), np.zeros(0, np.int64), 0)


def last_connection_limits(network: Network, zones: Zones, reach_seconds: int) -> pd.DataFrame:
    """The last feeder that reaches another route's line still reaches that line's last departure.

    The change keeps its margin, or as much of it as it has today. Limits beyond `reach_seconds` cannot bind and are
    left out.
    """
    found = [_last_connections(network, zones, day_calls(network, day, NO_NIGHT)) for day in network.days]
    pairs = pd.concat(found or [pd.DataFrame({"a": [], "b": [], "spare": []}, dtype=np.int64)])
    pairs = pairs[pairs.spare < reach_seconds]
    return limits(network, "last connection", pairs, -pairs.spare)


def _last_connections(network: Network, zones: Zones, day: DayCalls) -> pd.DataFrame:
    walks, run = zones.walks, network.calls.run[day.calls]
    timed = network.trips.headway_seconds.to_numpy()[network.trip_of_calls(day.calls)] == 0
    calls = pd.DataFrame(
        {
            "run": run,
            "line": network.runs.line.to_numpy()[run],
            "route": network.runs.route.to_numpy()[run],
            "platform": walks.platform_of_call[day.calls],
            "arrival": day.arrival,
            "departure": day.departure,
        }
    )
    departures = calls[network.calls.boards[day.calls] & timed]
    last = departures.loc[departures.groupby(["platform", "line"]).departure.idxmax()]
    arrivals = calls[network.calls.alights[day.calls] & timed]
    group = arrivals.groupby(["platform", "line"]).ngroup().to_numpy(np.int64)
    order = np.argsort(group * TIME_SPAN + arrivals.arrival.to_numpy(), kind="stable")
    arrivals, group = arrivals.iloc[order], group[order]
    feeders = arrivals[np.diff(group, prepend=-1) > 0]

    platforms = len(walks.stop_of_platform)
    change_start = row_starts(walks.changes.source.to_numpy(), platforms)
    last_start = row_starts(last.platform.to_numpy(), platforms)
    feeder, change = spread(change_start[feeders.platform], change_start[feeders.platform + 1])
    target = walks.changes.target.to_numpy()[change]
    row, onward = spread(last_start[target], last_start[target + 1])
    feeder, change = feeder[row], change[row]
    leaves = last.departure.to_numpy()[onward]
    latest = leaves - walks.changes.walk_seconds.to_numpy()[change]
    caught = np.searchsorted(group * TIME_SPAN + arrivals.arrival.to_numpy(), feeder * TIME_SPAN + latest, "right") - 1
    works = (
        (caught >= 0) & (group[caught] == feeder) & (feeders.route.to_numpy()[feeder] != last.route.to_numpy()[onward])
    )
    feeder, change, onward, caught, leaves = (each[works] for each in (feeder, change, onward, caught, leaves))
    spare = leaves - arrivals.arrival.to_numpy()[caught] - walks.changes.change_seconds.to_numpy()[change]
    a, lines = arrivals.run.to_numpy()[caught], len(network.runs)
    zone = zones.of_stop[walks.stop_of_platform[feeders.platform.to_numpy()[feeder]]]
    meeting = (zone * lines + feeders.line.to_numpy()[feeder]) * lines + last.line.to_numpy()[onward]
    # The latest feeder of each meeting counts, by its easiest change.
    rank = network.runs.start.to_numpy()[a] * 2 * TIME_SPAN + spare
    best = pd.Series(rank).groupby(meeting, sort=False).idxmax().to_numpy(np.int64)
    return pd.DataFrame({"a": a[best], "b": last.run.to_numpy()[onward[best]], "spare": np.maximum(spare[best], 0)})
