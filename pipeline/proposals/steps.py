"""The four timetables that a proposal's words compare."""

from dataclasses import dataclass

import numpy as np

STEPS = ("before", "step_before", "step_after", "after")
"""Today's timetable, the one with the earlier proposals, the one with this proposal too, and the one with all."""


@dataclass(frozen=True)
class Steps:
    """For each trip, its shift and the number of the proposal that moves it, or 0."""

    shifts: np.ndarray
    numbers: np.ndarray

    def around(self, trips: np.ndarray, proposal: np.ndarray) -> np.ndarray:
        """A row for each of the STEPS of each trip's `proposal`, with the trip's shift."""
        shifts = self.shifts[trips]
        numbers = self.numbers[trips]
        return np.array([0 * shifts, shifts * (numbers < proposal), shifts * (numbers <= proposal), shifts])

    def between(self, first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each time that a proposal moves a pair apart: the pair, the proposal, and the differences `around`."""
        a, b = self.numbers[first], self.numbers[second]
        own, others = np.flatnonzero(a > 0), np.flatnonzero((b > 0) & (b != a))
        pair, proposal = np.append(own, others), np.append(a[own], b[others])
        apart = self.around(second[pair], proposal) - self.around(first[pair], proposal)
        changes = apart[1] != apart[2]
        return pair[changes], proposal[changes], apart[:, changes]
