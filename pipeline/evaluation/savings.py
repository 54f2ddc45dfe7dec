"""Minutes a journey in the units that people read: rider-hours a year where ridership is known, and else seconds."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta

from pipeline.network.network import Network


@dataclass(frozen=True)
class Savings:
    """Each method takes minutes a journey: one figure, or the two ends of a range."""

    journeys_a_year: float | None = None

    @property
    def unit(self) -> str:
        return "rider-hours a year" if self.journeys_a_year else "seconds a journey"

    def figure(self, *minutes: float) -> str:
        """Such as "21 to 55"."""
        if not self.journeys_a_year:
            return seconds(*minutes)
        return _span(about(each * self.journeys_a_year / 60) for each in minutes)

    def amount(self, *minutes: float) -> str:
        """Such as "21 to 55 seconds a journey"."""
        figure = self.figure(*minutes)
        return f"{figure} {self.unit.replace('s a ', ' a ') if figure == '1' else self.unit}"

    def effect(self, *minutes: float, gains: str = "saves", loses: str = "costs") -> str:
        """Such as "costs 300 rider-hours a year"."""
        low, high = min(minutes), max(minutes)
        if low >= 0 or self.figure(low) == "0":
            return f"{gains} {self.amount(low, high)}"
        if high <= 0 or self.figure(high) == "0":
            return f"{loses} {self.amount(-high, -low)}"
        return f"{gains} up to {self.amount(high)}, or {loses} up to {self.figure(-low)}"


def seconds(*minutes: float) -> str:
    """`report/scripts/words.js` rounds alike. In a city, a good proposal saves the average journey under a second."""
    exact = (_past_a_half(60 * each) for each in minutes)
    figures = [round(each, 0 if abs(each) >= 10 else 1 if abs(each) >= 0.1 else 2) for each in exact]
    return _span(f"{each + 0.0:,g}" for each in figures)


def in_seconds(*minutes: float) -> str:
    return "1 second" if seconds(*minutes) == "1" else f"{seconds(*minutes)} seconds"


def about(count: float) -> str:
    """A forecast of hours or riders, to two digits."""
    return f"{round(_past_a_half(float(f'{_past_a_half(count):.2g}'))):,}"


def _past_a_half(figure: float) -> float:
    """Python rounds an exact half to the even digit, and a browser away from zero."""
    return math.nextafter(figure, 2 * figure) if (8 * figure) % 1 == 0 else figure


def _span(figures: Iterable[str]) -> str:
    return " to ".join(dict.fromkeys(figures))


def days_a_year(network: Network) -> int:
    """How many days like those that count a year has: 261 if they are all the dates from Monday to Friday."""
    dates: list[date] = [day for day, weight in network.date_weights.items() if weight]
    first, last = min(dates), max(dates)
    every = Counter((first + timedelta(step)).weekday() for step in range((last - first).days + 1))
    return round(365 / 7 * sum(1 / every[day.weekday()] for day in dates))
