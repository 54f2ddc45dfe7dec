"""From records to delays: each visit's call and service date, against the timetable that was in force."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from optimizer.problem import spread
from pipeline.observations.locating import locate, origins
from pipeline.observations.lookup import NEAR_SECONDS, CallFinder
from pipeline.observations.records import MEASURED, VISIT, Status, first_known

HORIZON_SECONDS = 180
"""A prediction counts if it was made at most this long before its time."""
PLAUSIBLE_SECONDS = (-30 * 60, 60 * 60)
"""A delay outside these is taken for a wrong clock, or a bus that is logged in to the wrong trip."""
STAND_SECONDS = 60
"""A bus that is at its first stop this much too soon, or at its last this much longer, is standing there."""


class PublishedTimes(NamedTuple):
    """The second at which each trip starts, by its id. `published` is in seconds since 1970.

    It holds for trips that start after it was published, from the service date `since`.
    """

    published: float
    since: date
    starts: Mapping[str, int]


Published = Sequence[PublishedTimes]
"""Each overrules those before it."""


@dataclass(frozen=True)
class Matched:
    """`visits` are VISIT records, on the service dates in `day` (ordinals). `lost` are the records with no call."""

    day: np.ndarray
    visits: np.ndarray
    lost: pd.DataFrame


@dataclass(frozen=True)
class Matcher:
    finder: CallFinder
    published: Published = ()

    def match(self, rows: pd.DataFrame) -> Matched:
        call, day, status = locate(self.finder, rows)
        lost = rows.assign(status=status, day=day)[call < 0]
        found = call >= 0
        column = {name: rows[name].to_numpy()[found] for name in rows.select_dtypes("number")}
        said = self._said(column, call[found], day[found])
        said = said.assign(status=status[found], update=column["update"])
        is_whole = np.isnan(column["sequence"]) & rows.stop_id.isna().to_numpy()[found]
        said = self._with_later_calls(said, is_whole)
        return Matched(said.day.to_numpy(np.int32), self._visits(said), lost)

    def origins(self, day: np.ndarray) -> np.ndarray:
        """When each service date's times start, in seconds since 1970."""
        return origins(day, self.finder.network.time_zone)

    def _said(self, column: dict[str, np.ndarray], call: np.ndarray, day: np.ndarray) -> pd.DataFrame:
        """Each record's call, day, origin, made and moved, and its delays against the timetable in force."""
        network = self.finder.network
        origin = self.origins(day)
        ours = {end: origin + getattr(network.calls, end)[call] for end in ("arrival", "departure")}
        # A producer of messages may have another timetable than the buses. It counts only where we know of none.
        is_older = day < self.finder.dates.first_ordinal
        is_trusted = (column["made"] == MEASURED) | (is_older & (not self.published))
        due = {end: np.where(is_trusted, column[f"due_{end}"], np.nan) for end in ours}
        stated = (due[end] - ours[end] for end in ("departure", "arrival"))
        moved = first_known(*stated, self._published_seconds(call, day, origin))
        # A bare delay counts from the producer's timetable, and the start that it gives shows where that is not ours.
        theirs = column["start"] - network.of_calls("start", call) - moved
        is_other = (theirs % 60 == 0) & (np.abs(theirs) <= NEAR_SECONDS) & ~is_trusted
        is_other &= network.of_calls("timetabled", call) & (
            column["start"] != network.of_calls("first_arrival", call) + moved
        )
        said = {"call": call, "day": day, "origin": origin, "made": column["made"], "moved": moved}
        for end, time in ours.items():
            bare = column[f"{end}_delay"] + np.where(is_other, theirs, 0)
            said[end] = first_known(column[end] - first_known(due[end], time + moved), bare)
        waits = (call == network.of_calls("first_call", call)) & (said["arrival"] < -STAND_SECONDS)
        stays = (call == network.of_calls("last_call", call)) & (said["departure"] > said["arrival"] + STAND_SECONDS)
        said["arrival"][waits] = np.nan
        said["departure"][stays] = np.nan
        return pd.DataFrame(said, copy=False)

    def _with_later_calls(self, said: pd.DataFrame, is_whole: np.ndarray) -> pd.DataFrame:
        """With a row for each call that a record speaks for without naming it. Those are `carried`."""
        call, status = said.call.to_numpy(), said.status.to_numpy()
        last_call = self.finder.network.of_calls("last_call", call)
        delay = first_known(said.departure.to_numpy(), said.arrival.to_numpy())
        has_delay = (status == Status.USED) & ~np.isnan(delay)
        source, calls = _carried_calls(
            said["update"].to_numpy(), call + ~is_whole, call, last_call, status == Status.SKIPPED
        )
        carried = said.iloc[source].assign(call=calls, arrival=delay[source], departure=delay[source])[
            has_delay[source]
        ]
        # A cancellation speaks for the whole trip, and so replaces what was predicted for any of its stops.
        is_cancelled = is_whole & (status == Status.CANCELLED)
        source, calls = spread(call[is_cancelled], last_call[is_cancelled] + 1)
        cancelled = said[is_cancelled].iloc[source].assign(call=calls)
        named = said[~is_cancelled & ~(is_whole & has_delay)]
        return pd.concat([carried.assign(carried=True), *(each.assign(carried=False) for each in (named, cancelled))])

    def _visits(self, said: pd.DataFrame) -> np.ndarray:
        network = self.finder.network
        call = said.call.to_numpy()
        made = said.made.to_numpy()
        visits = np.zeros(len(call), VISIT)
        odd = np.zeros(len(call), bool)
        for end in ("arrival", "departure"):
            due = (said.origin + said.moved).to_numpy() + getattr(network.calls, end)[call]
            delay = said[end].to_numpy()
            visits[end] = delay = np.where(due + delay - made <= HORIZON_SECONDS, delay, np.nan)
            odd |= (delay <= PLAUSIBLE_SECONDS[0]) | (delay >= PLAUSIBLE_SECONDS[1])
        reasons = {
            Status.NO_TIMETABLE: ~network.exact_journeys()[network.calls.vehicle_journey[call]],
            Status.NO_TIME: (said.arrival.isna() & said.departure.isna()).to_numpy() | np.isnan(made),
            Status.PREDICTED_TOO_EARLY: np.isnan(visits["arrival"]) & np.isnan(visits["departure"]),
            Status.IMPLAUSIBLE: odd,
        }
        visits["status"] = np.where(said.status == Status.USED, np.select([*reasons.values()], [*reasons]), said.status)
        visits["call"] = call
        visits["moved"] = said.moved.clip(-(2**15), 2**15 - 1)
        # A delay that is carried to a stop behind the bus ranks below what was said in good time, the later the lower.
        is_behind = said.carried.to_numpy() & (due + delay < made)
        rank = np.where(is_behind, np.minimum(due - HORIZON_SECONDS - (made - due) / 60, made), made)
        says_nothing = np.isin(visits["status"], (Status.NO_TIME, Status.UNCERTAIN))
        visits["made"] = np.where(says_nothing, 0, np.nan_to_num(rank).clip(0, MEASURED))
        return visits

    def _published_seconds(self, call: np.ndarray, day: np.ndarray, origin: np.ndarray) -> np.ndarray:
        network = self.finder.network
        seconds = np.zeros(len(call))
        for published, since, by_id in self.published:
            rows = (day >= since.toordinal()) & (origin + network.of_calls("start", call) >= published)
            starts = network.trips.trip_id.map(by_id).to_numpy(float)[network.column("trip")]
            moved = starts - network.vehicle_journeys.groupby("trip").start.transform("first").to_numpy()
            seconds[rows] = np.where(np.abs(moved) <= NEAR_SECONDS, moved, 0)[network.calls.vehicle_journey[call[rows]]]
        return seconds


def latest(visits: np.ndarray) -> np.ndarray:
    """Of one date's visits, the last word on each call, in the order of the calls."""
    order = np.argsort(visits["call"].astype(np.int64) << 32 | visits["made"], kind="stable")
    return visits[order[np.diff(visits["call"][order], append=-1) != 0]]


def _carried_calls(
    update: np.ndarray, opens: np.ndarray, call: np.ndarray, last_call: np.ndarray, skipped: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The rows whose delay holds elsewhere too, each with one such call.

    In GTFS-Realtime a delay holds for the trip's later stops, up to the next that has a word of its own.
    `opens` is the first call that a row may be carried to: its next, or its own if it speaks for the whole trip.
    A skipped stop takes no delay, and lets it pass.
    """
    rows = np.flatnonzero(~np.isnan(update) & ~skipped)
    rows = rows[np.lexsort((opens[rows], update[rows]))]
    closes = last_call[rows] + 1
    followed = np.flatnonzero((np.diff(update[rows]) == 0) & (np.diff(closes) == 0))
    closes[followed] = call[rows[followed + 1]]
    owner, calls = spread(opens[rows], np.maximum(closes, opens[rows]))
    source = rows[owner]
    is_served = ~np.isin(update[source] * 2**31 + calls, update[skipped] * 2**31 + call[skipped])
    return source[is_served], calls[is_served]
