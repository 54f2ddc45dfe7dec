"""An instance of the paper's model, in the notation of its section 4.1."""

from dataclasses import dataclass

import numpy as np


class InfeasibleError(ValueError):
    """An instance has no timetable, or none for which the model is defined. The message says why."""


@dataclass(frozen=True)
class Line:
    """`trips` is F, and the headways are h_min and h_max.

    `room` is how many riders each bus can take on in each zone. The paper sets no limit.
    """

    name: str
    trips: int
    min_headway_minutes: int
    max_headway_minutes: int
    room: float | None = None


@dataclass(frozen=True)
class Visit:
    """A line's call at a zone: t, and the deviation Delta of each of its buses there (none means zeros)."""

    line: int
    zone: str
    travel_seconds: int
    deviation_seconds: tuple[int, ...] = ()


@dataclass(frozen=True)
class Transfer:
    """`riders` (N) leave each bus of the feeder's line, and walk (omega) to the other line."""

    feeder: Visit
    onward: Visit
    riders: float
    walk_seconds: int


@dataclass(frozen=True)
class Instance:
    """`horizon_minutes` is T. A timetable lists every departure X, line by line, as in the paper's section 5.1."""

    horizon_minutes: int
    lines: tuple[Line, ...]
    transfers: tuple[Transfer, ...]

    def departures(self) -> list[np.ndarray]:
        """For each line, where its buses stand in a timetable."""
        ends = np.cumsum([line.trips for line in self.lines])
        return [np.arange(end - line.trips, end, dtype=np.int32) for line, end in zip(self.lines, ends, strict=True)]

    def offsets(self, visit: Visit) -> np.ndarray:
        """The seconds from each bus's departure to its arrival in the zone."""
        return visit.travel_seconds + np.array(visit.deviation_seconds or [0] * self.lines[visit.line].trips)


def check(instance: Instance) -> None:
    """The two inequalities that close section 4.2, and that buses stay in order, which (4.6) takes for granted."""
    for line in instance.lines:
        least, most = line.min_headway_minutes, line.max_headway_minutes
        if most < least:
            raise InfeasibleError(
                f'line "{line.name}": its greatest headway, {most} minutes, is under its least, {least}; '
                "raise the one or lower the other"
            )
        if instance.horizon_minutes < (needed := (line.trips - 1) * least):
            raise InfeasibleError(
                f'line "{line.name}": {line.trips} trips at least {least} minutes apart need a horizon of {needed} '
                f"minutes, not {instance.horizon_minutes}; lengthen it, or lower the trips or the least headway"
            )
    for visit in dict.fromkeys(transfer.onward for transfer in instance.transfers):
        line = instance.lines[visit.line]
        if len(overtaken := np.flatnonzero(-np.diff(instance.offsets(visit)) > 60 * line.min_headway_minutes)):
            raise InfeasibleError(
                f'line "{line.name}": with its deviations in zone "{visit.zone}", bus {overtaken[0] + 2} could '
                f"overtake bus {overtaken[0] + 1}; keep the fall from one bus to the next within the least headway"
            )
