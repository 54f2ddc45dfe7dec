"""What the operators of one cycle of diversification and intensification share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from optimizer.kernels.annealing import sample_changes
from optimizer.kernels.model import Landscape
from optimizer.kernels.regions import stretches
from optimizer.kernels.state import State

CALL_WORK = 12_000
"""What it costs to call an operator from Python, in terms looked at."""

SHORT_CHAIN = 12
"""A chain of up to this many trips is re-timed whole, even where a region holds only a part of it."""

FEWEST_TRIES, MOST_TRIES = 250, 4000
"""The length of an annealing, as the work of this many one-minute moves for each trip."""


@dataclass
class Cycle:
    """`region` is sorted; `mate` is the other parent for a crossover.

    An annealing aims to spend `work_a_trip` on each trip of the region, and never spends more than `most_work`.
    A descent stops after `descent_work`.
    """

    landscape: Landscape
    state: State
    region: np.ndarray
    mate: np.ndarray
    random: np.random.Generator
    work_a_trip: float = 0
    most_work: float = np.inf
    descent_work: float = np.inf

    @cached_property
    def lines(self) -> list[np.ndarray]:
        lines = self.landscape.lines
        return [lines.members[start:end] for start, end in stretches(lines, self.region)]

    @cached_property
    def scale(self) -> float:
        """What a one-minute move commonly changes in this region."""
        return float(self._sample[0].mean())

    @property
    def fine_scale(self) -> float:
        """What the slightest tenth of those moves change."""
        sizes = self._sample[0]
        return float(sizes[len(sizes) // 10])

    @property
    def work_a_try(self) -> float:
        return self._sample[1]

    def annealing_work(self) -> int:
        work_a_trip = min(max(self.work_a_trip, FEWEST_TRIES * self.work_a_try), MOST_TRIES * self.work_a_try)
        return int(min(work_a_trip * len(self.region) * self.random.uniform(0.5, 1.5), self.most_work))

    @cached_property
    def _sample(self) -> tuple[np.ndarray, float]:
        """What random one-minute moves change, in order of size, and the work of trying one."""
        changes = np.zeros(64, np.int64)
        counters = self.state.counters[0]
        before = counters["work"]
        sample_changes(self.landscape.model, self.landscape.lines, self.state, self.region, changes)
        sizes = np.sort(np.abs(changes[changes != 0])).astype(float) if changes.any() else np.ones(1)
        return sizes, (counters["work"] - before) / len(changes)
