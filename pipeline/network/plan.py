"""A plan: all that a revision does to the timetable, as one value."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pipeline.network.network import Network


@dataclass(frozen=True, eq=False)
class Plan:
    """`shifts` holds the minutes by which each of the network's trips moves."""

    shifts: np.ndarray

    @classmethod
    def unchanged(cls, network: Network) -> Self:
        return cls(np.zeros(len(network.trips), np.int32))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Plan) and np.array_equal(self.shifts, other.shifts)

    @property
    def is_empty(self) -> bool:
        return not self.shifts.any()

    def only(self, trips: np.ndarray) -> "Plan":
        """The part that concerns the trips of this mask."""
        return Plan(self.shifts * trips)
