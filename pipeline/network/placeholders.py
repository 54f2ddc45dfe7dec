"""Positions that cannot be true, because no vehicle gets there from the rest of its trip in the time given."""

from functools import cache

import numpy as np
import pandas as pd

from optimizer.problem import row_starts
from pipeline.arrays import Columns

LEEWAY_METRES = 10_000
"""Feeds round their times, and give several stops one minute, so a hop this long may take no time."""

BUS_KMH, OTHER_KMH, AIR_KMH = 200, 500, 1200
AIR_TYPES = range(1100, 1200)


def top_speeds(routes: pd.DataFrame) -> np.ndarray:
    """In metres a second."""
    flies = np.isin(routes.route_type.to_numpy(), AIR_TYPES)
    return np.where(routes.is_bus.to_numpy(), BUS_KMH, np.where(flies, AIR_KMH, OTHER_KMH)) / 3.6


def misplaced_stops(rows: Columns, positions: np.ndarray, speed: np.ndarray) -> np.ndarray:
    """A mask of the stops that are out of reach in most of their calls.

    `rows` has trip, stop, arrival and departure (NaN where blank), in order. `speed` is each trip's greatest.
    """
    placed = np.isfinite(positions).all(axis=1)[rows["stop"]]
    trip, stop = rows["trip"][placed], rows["stop"][placed]
    hops = np.hypot(np.diff(positions[stop, 0]), np.diff(positions[stop, 1]))
    long = np.flatnonzero((hops > LEEWAY_METRES) & (np.diff(trip) == 0))
    if not len(long):
        return np.zeros(len(positions), bool)
    earliest = pd.Series(rows["departure"]).ffill().to_numpy()[placed]
    latest = pd.Series(rows["arrival"]).bfill().to_numpy()[placed]
    too_fast = hops[long] > LEEWAY_METRES + speed[trip[long]] * np.abs(latest[long + 1] - earliest[long])
    centre = np.median(positions[np.unique(stop)], axis=0)
    first = row_starts(trip, len(speed))

    @cache
    def out_of_reach(stops: tuple[int, ...], leaves: tuple[float, ...], arrives: tuple[float, ...]) -> list[int]:
        """The times are in metres at the greatest speed. From the trip's most central stop, go to either end."""
        places = positions[list(stops)]
        apart = np.linalg.norm(places[:, None] - np.unique(places, axis=0), axis=2).mean(axis=1)
        anchor = int(np.argmin(apart + 0.01 * np.linalg.norm(places - centre, axis=1)))
        far = []
        for onward in (range(anchor + 1, len(stops)), range(anchor - 1, -1, -1)):
            sound = anchor
            for call in onward:
                reach = LEEWAY_METRES + abs(arrives[max(call, sound)] - leaves[min(call, sound)])
                if np.linalg.norm(places[call] - places[sound]) > reach:
                    far.append(stops[call])
                else:
                    sound = call
        return far

    far: list[int] = []
    for each in np.unique(trip[long[too_fast]]):
        calls = slice(first[each], first[each + 1])
        times = (tuple(speed[each] * (at[calls] - earliest[first[each]])) for at in (earliest, latest))
        far += out_of_reach(tuple(stop[calls]), *times)
    return 2 * np.bincount(far, minlength=len(positions)) >= np.bincount(stop, minlength=len(positions)).clip(1)
