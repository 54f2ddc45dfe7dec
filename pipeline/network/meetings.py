"""Meetings: an arrival, and a departure soon after it that its riders can walk to."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from optimizer.problem import spread
from pipeline.network.holds import DAY_KINDS
from pipeline.network.holidays import holidays
from pipeline.network.network import Network
from pipeline.network.walks import Walks

KIND_OF_WEEKDAY = np.array([0, 0, 0, 0, 0, 1, 2])
"""Each weekday's position in DAY_KINDS."""


@dataclass(frozen=True)
class Meetings:
    network: Network
    walks: Walks

    def between(
        self, arrivals: pd.DataFrame, departures: pd.DataFrame, shifts: np.ndarray, seconds: tuple[int, int]
    ) -> pd.DataFrame:
        """Of calls with the same `group`, where the departure is so many `seconds` after the arrival.

        Both run on one service day, at exact times, with two buses. Columns: group, feeder_call, departure_call,
        walk_seconds, margin_seconds, metres, `share` (of the days to improve) and `kinds` (a bit for each DAY_KINDS).
        """
        network, calls = self.network, self.network.calls
        onward = self._timed(departures, calls.departure, shifts, "target")
        onward["place"] = onward.groupby(["group", "target"]).ngroup()
        ways = onward.drop_duplicates("place")[["group", "target", "place"]].merge(self.walks.transfers)
        feeders = self._timed(arrivals, calls.arrival, shifts, "source").merge(ways)
        moments, due = ((rows.place.to_numpy(np.int64) << 32) + rows.time.to_numpy() for rows in (onward, feeders))
        order = np.argsort(moments, kind="stable")
        first = np.searchsorted(moments[order], due + seconds[0])
        row, match = spread(first, np.searchsorted(moments[order], due + seconds[1], "right"))
        feeder_call, call = feeders.call.to_numpy()[row], onward.call.to_numpy()[order][match]
        share, kinds = self._common_days(calls.vehicle_journey[feeder_call], calls.vehicle_journey[call])
        kept = (share > 0) & (self._bus[calls.vehicle_journey[feeder_call]] != self._bus[calls.vehicle_journey[call]])
        row, feeder_call, call = row[kept], feeder_call[kept], call[kept]
        walk = feeders.walk_seconds.to_numpy()[row]
        columns = {
            "group": feeders.group.to_numpy()[row],
            "feeder_call": feeder_call,
            "departure_call": call,
            "walk_seconds": walk,
            "margin_seconds": feeders.transfer_seconds.to_numpy()[row] - walk,
            "metres": metres_between(network, calls.stop[feeder_call], calls.stop[call]),
            "share": share[kept],
            "kinds": kinds[kept],
        }
        return pd.DataFrame(columns)

    def nearest(self, meetings: pd.DataFrame) -> pd.DataFrame:
        """A driver looks out for a feeder at one of its stops: the nearest, and of two calls there the later."""
        rows = meetings.iloc[np.lexsort((-meetings.feeder_call, meetings.metres, meetings.walk_seconds))]
        feeder = self.network.calls.vehicle_journey[rows.feeder_call].astype(np.int64)
        return rows[~pd.Index(feeder << 32 | rows.departure_call.to_numpy()).duplicated()].sort_index()

    def days_of(self, feeder_call: np.ndarray, call: np.ndarray) -> np.ndarray:
        """For each pair of calls, a mask over the day types on which both are made."""
        calendar, runs = self._calendars
        journey = self.network.calls.vehicle_journey
        return runs[calendar[journey[feeder_call]]] & runs[calendar[journey[call]]]

    def _timed(self, rows: pd.DataFrame, times: np.ndarray, shifts: np.ndarray, end: str) -> pd.DataFrame:
        rows = rows.loc[self.network.of_calls("timetabled", rows.call.to_numpy()), ["group", "call"]]
        call = rows.call.to_numpy()
        time = times[call] + 60 * shifts[self.network.of_calls("trip", call)]
        return rows.assign(time=time, **{end: self.walks.platform_of_call[call]})

    def _common_days(self, these: np.ndarray, those: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A few holidays make no kind of day."""
        calendar, runs = self._calendars
        pair, distinct = pd.factorize(calendar[these] * len(runs) + calendar[those])
        both = runs[distinct // len(runs)] & runs[distinct % len(runs)]
        dates = both @ self._weekdays
        usual = 3 * dates > dates.max(axis=1, keepdims=True, initial=0)
        kinds = sum(usual[:, kind == KIND_OF_WEEKDAY].any(axis=1) << kind for kind in range(len(DAY_KINDS)))
        return (both @ [day.share for day in self.network.days])[pair], np.asarray(kinds)[pair]

    @cached_property
    def _calendars(self) -> tuple[np.ndarray, np.ndarray]:
        """Each vehicle journey's calendar, and for each calendar a mask over the day types."""
        runs = np.zeros((len(self.network.vehicle_journeys), len(self.network.days)), bool)
        for number, day in enumerate(self.network.days):
            runs[day.vehicle_journeys, number] = True
        calendar = pd.factorize(np.array([row.tobytes() for row in np.packbits(runs, axis=1)], object))[0]
        return calendar, runs[np.unique(calendar, return_index=True)[1]]

    @cached_property
    def _weekdays(self) -> np.ndarray:
        """For each day type, its dates on each weekday. A holiday counts as the day whose times it runs."""
        runs_as = holidays(self.network)
        weekdays = [[runs_as.get(date, date.weekday()) for date in day.dates] for day in self.network.days]
        counts = [np.bincount(each, minlength=7) for each in weekdays]
        return np.array(counts).reshape(-1, 7)

    @cached_property
    def _bus(self) -> np.ndarray:
        block = self.network.column("block")
        return np.where(block >= 0, block, -1 - np.arange(len(block)))


def metres_between(network: Network, these: np.ndarray, those: np.ndarray) -> np.ndarray:
    """In a straight line between stops; infinite where a position is unknown."""
    positions = network.positions
    metres = np.nan_to_num(np.linalg.norm(positions[these] - positions[those], axis=1), nan=np.inf)
    return np.where(these == those, 0, metres)
