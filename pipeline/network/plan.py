"""A plan: all that a revision does to the service, as one value."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from pipeline.network.holds import Holds
from pipeline.network.network import Network


@dataclass(frozen=True, eq=False)
class Plan:
    """`shifts` holds the minutes by which each of the network's trips moves. `holds` come on top of today's."""

    shifts: np.ndarray
    holds: Holds = field(default_factory=Holds)

    @classmethod
    def unchanged(cls, network: Network) -> Self:
        return cls(np.zeros(len(network.trips), np.int32))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Plan) and self.has_times_of(other) and self.holds == other.holds

    def has_times_of(self, other: "Plan") -> bool:
        return np.array_equal(self.shifts, other.shifts)

    @property
    def keeps_times(self) -> bool:
        return not self.shifts.any()

    def only(self, trips: np.ndarray) -> Self:
        """With the shifts of the trips of this mask alone."""
        return replace(self, shifts=self.shifts * trips)

    def with_holds(self, holds: Holds) -> Self:
        return replace(self, holds=holds)

    def without_holds(self) -> Self:
        return self.with_holds(Holds())
