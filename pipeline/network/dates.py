"""Which day types a date stands for, also where the records are older or newer than the feed's calendar."""

from bisect import bisect
from datetime import date

import numpy as np

from pipeline.network.days import usual_weekdays
from pipeline.network.network import Network

LONGEST_PAUSE_DAYS = 31
"""Of a longer stretch with no service at all, the calendar is taken to say nothing."""


class Dates:
    def __init__(self, network: Network) -> None:
        self.kind_of = {day: number for number, kind in enumerate(network.days) for day in kind.dates}
        self.in_order = sorted(self.kind_of)
        self.weekdays = [set(usual_weekdays(kind.dates)) for kind in network.days]

    @property
    def first_ordinal(self) -> int:
        return self.in_order[0].toordinal() if self.in_order else 0

    def covers(self, day: date) -> bool:
        """Whether the calendar says what runs on that date, if only that nothing does."""
        after = bisect(self.in_order, day)
        is_within = 0 < after < len(self.in_order)
        return day in self.kind_of or (
            is_within and (self.in_order[after] - self.in_order[after - 1]).days <= LONGEST_PAUSE_DAYS
        )

    def kinds(self, day: date) -> list[int]:
        """The date's own day type, or none. Beyond the calendar, all those of its weekday."""
        if self.covers(day):
            return [self.kind_of[day]] if day in self.kind_of else []
        return [number for number, weekdays in enumerate(self.weekdays) if day.weekday() in weekdays]


def day_classes(network: Network) -> np.ndarray:
    """For each day type: 0 for weekdays, 1 for Saturdays, 2 for Sundays. One that spans several goes with its first."""
    return np.array([max(usual_weekdays(day.dates)[0] - 4, 0) for day in network.days], np.int64)
