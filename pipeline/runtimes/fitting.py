"""From observed runs to new running times: timepoints, each band's time, and the scheduler's word on it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from pipeline.assignment.model import RiderModel
from pipeline.delays.running import Driving
from pipeline.duties.duties import Duties
from pipeline.errors import Flaws
from pipeline.network.network import Network
from pipeline.runtimes.choice import FEWEST_RUNS, best_changes
from pipeline.runtimes.costs import Pricing
from pipeline.runtimes.room import Room, Rules
from pipeline.runtimes.runs import Runs
from pipeline.runtimes.segments import Segments, day_types_of, spread_of
from pipeline.runtimes.standing import Standing
from pipeline.runtimes.timepoints import Timepoints, find_timepoints, meant_by
from pipeline.settings import Settings
from pipeline.settings.running_times import BandTime
from pipeline.tables.cells import parse_time


@dataclass(frozen=True)
class RunningTimes:
    """`slack` is the seconds by which each call is printed later. `observations` are as `Segments` gives them.

    `bands` are those of the `segments`, with their `spread_of`, and in minutes the change that is `proposed` and the
    `change` that is made. That differs where a band is `decided`: "set" or "left". `held_back` counts its trips that
    a rule keeps from all of that change.
    """

    timepoints: Timepoints
    segments: Segments
    bands: pd.DataFrame
    observations: pd.DataFrame
    slack: np.ndarray
    flaws: Flaws

    @property
    def network(self) -> Network:
        """With today's times."""
        return self.segments.network

    @property
    def taken(self) -> frozenset[int]:
        """The words that only take what is proposed."""
        bands = self.bands
        is_taken = (bands.decided == "set") & (bands.change == bands.proposed)
        return frozenset(bands.word[is_taken]) - frozenset(bands.word[~is_taken])

    @property
    def standing(self) -> Standing:
        return Standing.of(self.network, self.timepoints, self.bands, self.segments.band_starts)

    @property
    def driving(self) -> Driving:
        return Driving(self.slack, self.timepoints.kept(self.network))


@dataclass(frozen=True)
class Fitter:
    """All that does not depend on the runs. `timed` marks the calls for which the feed writes a time.

    The words that are `taken`, by their place in the settings, stand for whatever time is proposed.
    """

    pricing: Pricing
    rules: Rules
    days: np.ndarray
    timed: np.ndarray
    settings: Settings
    taken: frozenset[int] = frozenset()

    @classmethod
    def of(cls, model: RiderModel, duties: Duties | None, timed: np.ndarray, settings: Settings) -> Self:
        rules = Rules.of(model.network, model.zones, duties, settings)
        return cls(Pricing(model, settings.search.cores), rules, day_types_of(model.network), timed, settings)

    def fit(self, runs: Runs, standing: Standing | None = None) -> RunningTimes:
        """What is `standing` stays, unless the runs give reason enough to change it."""
        network, settings = self.pricing.model.network, self.settings.running_times
        timepoints = find_timepoints(
            self.pricing, runs, settings, standing.timepoints_on(network) if standing else None
        )
        segments = Segments.of(network, timepoints.marked, self.days, settings)
        room = Room.of(segments, self.rules, timepoints.marked, self.timed)
        observations = segments.observations(runs)
        bands = segments.bands.join(spread_of(observations, "band", len(segments.bands)))
        start = standing.changes_of(network, bands) if standing else np.zeros(len(bands), np.int64)
        if settings.percentile is None:
            least_gain = standing.least_gain_minutes if standing else 0
            proposed = self._by_gain(runs, segments, room, observations, bands, start, least_gain)
        else:
            proposed = _by_percentile(observations, bands, settings.percentile, start, bool(standing))
        proposed = proposed.clip(-settings.max_change_minutes, settings.max_change_minutes)
        flaws = Flaws()
        bands = _decided(network, bands, settings.bands, flaws).assign(proposed=proposed)
        follows = bands.word.isin(self.taken) | ((bands.word < 0) & (not self.settings.decisions.only_taken))
        bands["change"] = bands.proposed.where(follows, bands.change)
        return self._made(RunningTimes(timepoints, segments, bands, observations, 0 * room.step, flaws), room)

    def _by_gain(
        self,
        runs: Runs,
        segments: Segments,
        room: Room,
        observations: pd.DataFrame,
        bands: pd.DataFrame,
        start: np.ndarray,
        least_gain_minutes: float,
    ) -> np.ndarray:
        """The runs may be of an earlier timetable. What the present one has added or cut since is not done twice."""
        in_play = segments.network.journey_shares() > 0
        room = room.unbound(np.flatnonzero(~in_play), self.settings.running_times.max_change_minutes)
        then = observations.groupby("band").printed.median().reindex(bands.index)
        is_earlier = ~pd.Series(in_play[observations.journey]).groupby(observations.band).any().reindex(
            bands.index, fill_value=True
        )
        done = ((bands.printed - then) / 60).where(is_earlier).fillna(0).round().to_numpy(np.int64)
        first = np.where(start == 0, 0, start + done)
        best = best_changes(self.pricing, runs, segments, room, observations, first, least_gain_minutes)
        return np.where(best == first, start, np.clip(best - done, np.minimum(best, 0), np.maximum(best, 0)))

    def _made(self, times: RunningTimes, room: Room) -> RunningTimes:
        bands, table = times.bands, times.segments.table
        slack = room.slack(bands.change.to_numpy())
        wanted = 60 * np.append(bands.change, 0)[table.band]
        short = table[
            (slack[table.closes] - slack[table.opens] != wanted) & (times.network.journey_shares() > 0)[table.journey]
        ]
        bands = bands.assign(held_back=np.bincount(short.band, minlength=len(bands)))
        trips = times.network.column("trip")[short.journey[bands.decided.to_numpy()[short.band] == "set"].unique()]
        message = "the rules keep these trips from all of a time that running_times.bands sets"
        times.flaws.note("band_held_back", message, times.network.trips.trip_id.iloc[trips], "trip ")
        return replace(times, bands=bands, slack=slack)


def _by_percentile(
    observations: pd.DataFrame, bands: pd.DataFrame, percentile: float, start: np.ndarray, is_steady: bool
) -> np.ndarray:
    """A standing time stays while it is within a minute, so that it does not flap around the half."""
    seconds = observations.groupby("band").seconds.quantile(percentile / 100).reindex(bands.index)
    minutes = ((seconds - bands.printed) / 60).to_numpy()
    stays = (bands.runs < FEWEST_RUNS).to_numpy() | (is_steady & (np.abs(minutes - start) < 1))
    return np.where(stays, start, np.floor(minutes + 0.5)).astype(np.int64)


def _decided(network: Network, bands: pd.DataFrame, words: tuple[BandTime, ...], flaws: Flaws) -> pd.DataFrame:
    """For each band: the last `word` on it (or -1), whether that has it "set" or "left", and its `change` then."""
    place = np.full(len(bands), -1)
    route, origin, end, start, until = (
        bands[name].to_numpy() for name in ("route", "from_stop", "to_stop", "start", "end")
    )
    days = bands.days.astype("str").str.lower().to_numpy()
    idle = []
    for number, (word, (routes, origins, ends)) in enumerate(zip(words, meant_by(network, words), strict=True)):
        meant = routes[route] & origins[origin] & ends[end]
        if word.days:
            meant &= days == word.days.lower()
        if word.start:
            meant &= (start <= parse_time(word.start)) & ~(until <= parse_time(word.start))
        if not meant.any():
            idle.append(f"running_times.bands[{number + 1}]")
        place[meant] = number
    flaws.note("idle_band", "a time for a segment, day type or band that runtimes.csv does not list does nothing", idle)
    minutes = np.array([*(word.minutes for word in words), None], float)[place]
    decided = np.select([place < 0, np.isnan(minutes)], ["", "left"], "set")
    change = np.floor(minutes - bands.printed / 60 + 0.5).fillna(0).astype(np.int64)
    return bands.assign(word=place, decided=decided, change=change)
