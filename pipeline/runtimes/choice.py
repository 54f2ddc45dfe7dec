"""Each band's new time: a descent by single minutes on what the observed runs would have cost their riders."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.runtimes.costs import Pricing, Sample
from pipeline.runtimes.room import Room, Steps
from pipeline.runtimes.runs import Runs
from pipeline.runtimes.segments import Segments

FEWEST_RUNS = 8
"""A segment that was measured less often keeps its time."""
REACH = (0.05, 0.95)
"""A new time lies within these quantiles of the observed ones, or between them and today's."""
DOUBT_ERRORS = 1.0
"""A minute's gain must outweigh this many standard errors, and as many again if all runs are of one date."""
PRICE_SECONDS = 1.0
"""And this much for each rider of the trips that it changes."""


def best_changes(
    pricing: Pricing,
    runs: Runs,
    segments: Segments,
    room: Room,
    observations: pd.DataFrame,
    start: np.ndarray,
    least_gain_minutes: float = 0,
) -> np.ndarray:
    """For each band, in minutes. A change is tried on the whole day first, so that bands differ only where that pays.

    It goes no further from today's time, or from the `start`, than the band's own `observations` reach.
    """
    lost = (observations.seconds - observations.printed).groupby(observations.band)
    least, most = (np.rint(lost.quantile(each).reindex(segments.bands.index).fillna(0) / 60) for each in REACH)
    bands = segments.bands.assign(
        runs=np.bincount(observations.band, minlength=len(start)),
        least=np.minimum(np.minimum(least, 0), start),
        most=np.maximum(np.maximum(most, 0), start),
    )
    group = bands.groupby(["way", "days"]).ngroup().to_numpy()
    of_run = np.append(group, -1)[room.steps.band[runs.journey]].max(axis=1, initial=-1)
    rows_of = bands.groupby(group).indices
    change = np.append(start, 0).astype(np.int16)
    for number, own in pd.Series(of_run).groupby(of_run).indices.items():
        if number < 0:
            continue
        rows = rows_of[number]
        sample = pricing.sample(runs.only(own))
        period = bands.period.to_numpy()[room.steps.band[sample.journey].max(axis=1)]
        scopes = [(rows, sample)]
        for each in np.unique(period):
            scopes.append((rows[bands.period.to_numpy()[rows] == each], sample.rows(period == each)))
        trials = [_Trial.of(room, bands, rows, *scope, least_gain_minutes) for scope in scopes]
        while sum(trial.descend(change) for trial in trials):
            pass
    return change[:-1]


@dataclass(frozen=True)
class _Trial:
    """Some runs of one way and day type, whose bands are `rows`. `moves` and `reach` have one more column."""

    room: Room
    sample: Sample
    steps: Steps
    rows: np.ndarray
    moves: np.ndarray
    reach: np.ndarray
    price: float

    @classmethod
    def of(
        cls,
        room: Room,
        bands: pd.DataFrame,
        rows: np.ndarray,
        scope: np.ndarray,
        sample: Sample,
        least_gain_minutes: float,
    ) -> "_Trial":
        """A move gives one segment a minute more or less. It may take that from the next, and move one timepoint."""
        origin, end, measured = (bands[name].to_numpy()[rows] for name in ("from_stop", "to_stop", "runs"))
        is_open = np.isin(rows, scope) & (measured > 0)
        moves = []
        for a, b in sorted(set(zip(origin[is_open].tolist(), end[is_open].tolist(), strict=True))):
            own, following = is_open & (origin == a) & (end == b), is_open & (origin == b) & (b != a)
            if measured[own].sum() >= FEWEST_RUNS:
                moves.append(own.astype(np.int16))
                if measured[following].sum() >= FEWEST_RUNS:
                    moves.append(moves[-1] - following)
        table = np.pad(np.array(moves, np.int16).reshape(-1, len(rows)), ((0, 0), (0, 1)))
        steps = Steps(*(each[sample.journey] for each in room.steps))
        used = room.step[sample.calls].max() + 1
        steps = Steps(*(each[:, :used] for each in steps))
        steps = steps._replace(band=np.where(steps.band < 0, -1, steps.band - rows[0]))
        riders = float((sample.loads.changing_from + sample.loads.arriving).sum(axis=1).mean())
        trips = bands.trips.to_numpy()[scope].max()
        price = max(PRICE_SECONDS * riders, 60 * least_gain_minutes / trips)
        reach = np.array([np.append(bands[end].to_numpy()[rows], 0) for end in ("least", "most")], np.int16)
        return cls(room, sample, steps, np.append(rows, -1), np.concatenate([table, -table]), reach, price)

    def descend(self, change: np.ndarray) -> bool:
        """Makes the best move in `change` while one pays, and on most of the dates. Returns whether any did."""
        dates, day = np.unique(self.sample.day, return_inverse=True)
        on_date = np.equal.outer(day, np.arange(len(dates)))
        doubt = DOUBT_ERRORS * (1 + 1 / len(dates))
        moved = False
        while len(self.moves):
            now = change[self.rows]
            tried = np.clip(now + self.moves, *self.reach)
            costs = self._costs(np.vstack([now, tried]))
            gains = costs[0] - costs[1:]
            error = np.sqrt((gains**2).sum(axis=1))
            worth = gains.sum(axis=1) - doubt * error - self.price * len(day)
            worth[2 * (gains @ on_date > 0).sum(axis=1) <= len(dates)] = 0
            if worth.max() <= 0:
                break
            change[self.rows] = tried[worth.argmax()]
            moved = True
        return moved

    def _costs(self, changes: np.ndarray) -> np.ndarray:
        calls = self.sample.calls
        slack = self.steps.slack(changes[:, self.steps.band])
        seconds = self.room.seconds_at(calls, slack, np.arange(len(calls))[:, None])
        return self.sample.cost(self.room.marked[calls] & (calls < calls[:, -1:]), seconds.astype(np.float32))
