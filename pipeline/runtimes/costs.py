"""What a run costs its riders, given where its driver waits and what is printed.

A wait costs those who sit through it. An early bus costs those who miss it, a late one those who stand at the stop or
arrive behind their plan, and a printed time with room to spare those who plan by it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pipeline.assignment.model import RiderModel
from pipeline.routing.first_stop import EARLY_SECONDS
from pipeline.routing.scan import LATE_SECONDS
from pipeline.runtimes.loads import CallLoads, headways, loads_of
from pipeline.runtimes.runs import Runs

SPARE_SHARE = 0.25
"""Of the time by which a journey ends before its printed time, this share is lost on its rider. An assumption."""
MOST_RUNS = 600
"""More than these, evenly taken, tell nothing new about one route and direction."""


class Sample(NamedTuple):
    """A row for each run and a column for each of its `calls`. A shorter run repeats its last, with no riders.

    `layover` is in seconds, and `onward` are the riders of the bus's next trip who plan by its printed times.
    """

    journey: np.ndarray
    day: np.ndarray
    calls: np.ndarray
    arrival: np.ndarray
    departure: np.ndarray
    loads: CallLoads
    headway: np.ndarray
    layover: np.ndarray
    onward: np.ndarray
    surprise: float

    def rows(self, rows: np.ndarray) -> "Sample":
        columns = {name: value[rows] for name, value in self._asdict().items() if isinstance(value, np.ndarray)}
        return self._replace(**columns, loads=CallLoads(*(riders[rows] for riders in self.loads)))

    def cost(self, timepoints: np.ndarray, slack: np.ndarray) -> np.ndarray:
        """Each run's, in rider-seconds from some fixed level. Both may have a first axis for alternatives."""
        loads = self.loads
        waited = np.maximum.accumulate(np.maximum(slack - self.departure, 0) * timepoints, axis=-1)
        left, came = self.departure + waited, self.arrival + np.zeros_like(waited)
        came[..., 1:] += waited[..., :-1]
        early, behind = np.maximum(slack - left, 0), came - slack
        miss = self.headway + self.surprise
        boarding = (
            loads.timed * miss * np.minimum(early / EARLY_SECONDS, 1)
            + loads.changing_to * miss / self.headway * early
            - (loads.timed + loads.changing_to) * slack
            - loads.walking_up * left
        )
        alighting = (loads.changing_from + loads.arriving) * (
            came + self.surprise / (2 * LATE_SECONDS) * behind.clip(0, 2 * LATE_SECONDS)
        ) + (loads.changing_from + SPARE_SHARE * loads.arriving) * np.maximum(-behind, 0)
        handed_on = self.onward * np.maximum(self.arrival[:, -1] + waited[..., -1] - self.layover, 0)
        return (boarding + alighting).sum(axis=-1, dtype=float) + handed_on


@dataclass(frozen=True)
class Pricing:
    """Prices runs by the model's riders, who are routed only once a sample is asked for."""

    model: RiderModel
    threads: int

    @cached_property
    def loads(self) -> CallLoads:
        return loads_of(self.model, self.threads)

    @cached_property
    def _by_journey(self) -> np.ndarray:
        """The headway, layover and onward riders of each vehicle journey."""
        network, previous = self.model.network, self.model.router.previous
        following = np.flatnonzero(previous >= 0)
        planning = np.bincount(network.calls.vehicle_journey, self.loads.timed + self.loads.changing_to)
        table = np.zeros((3, len(previous)), np.float32)
        table[0] = headways(network)
        table[1, previous[following]] = network.column("start")[following] - network.column("end")[previous[following]]
        table[2, previous[following]] = planning[following]
        return table

    def sample(self, runs: Runs) -> Sample:
        if len(runs) > MOST_RUNS:
            runs = runs.only(np.linspace(0, len(runs) - 1, MOST_RUNS).astype(int))
        journey = runs.journey
        first, last = (self.model.network.column(end)[journey, None] for end in ("first_call", "last_call"))
        unclipped = first + np.arange((last - first).max() + 1)
        calls = np.minimum(unclipped, last)
        headway, layover, onward = self._by_journey[:, journey]
        return Sample(
            journey,
            runs.day,
            calls,
            runs.arrival[runs.offset[:, None] + calls],
            runs.departure[runs.offset[:, None] + calls],
            CallLoads(*(riders[calls] * (unclipped <= last) for riders in self.loads)),
            headway[:, None],
            layover,
            onward,
            60 * self.model.surprise_minutes,
        )
