"""The one account of how sure a gain is. Every page and line reads it, and none works out a range of its own."""

from collections.abc import Mapping
from typing import Self

from pydantic import BaseModel

from pipeline.evaluation.savings import Savings

AS_MODELLED, ON_REAL_DAYS = "this run's assumptions", "the delays of real days"
WAITING_ALREADY = "drivers who wait at timed meets already"
PLACES = 4


class Doubt(BaseModel):
    """Minutes a journey: as `modelled`, and under each of the `assumptions` that the agency's records leave open.

    The range runs from the `least` of them all. A gain's `most` is the modelled one, which real riders have not beaten.
    `margin` is half the 95% interval of a sample, and 0 for a figure that rests on none.
    """

    least: float
    most: float
    modelled: float
    margin: float
    assumptions: dict[str, float]

    @classmethod
    def of(cls, modelled: float, assumptions: Mapping[str, float], margin: float = 0) -> Self:
        """Each name follows the word "with" in a sentence."""
        modelled, margin = _rounded(modelled), _rounded(margin)
        others = {name: _rounded(minutes) for name, minutes in assumptions.items()}
        every = [modelled, *others.values()]
        most = modelled if modelled > 0 else max(every)
        return cls(least=min(every), most=most, modelled=modelled, margin=margin, assumptions=others)

    @property
    def ends(self) -> tuple[float, float]:
        return self.least, self.most

    @property
    def cases(self) -> dict[str, float]:
        return {AS_MODELLED: self.modelled, **self.assumptions}

    @property
    def is_clear(self) -> bool:
        """Whether the modelled figure stands out from the luck of the sample."""
        return abs(self.modelled) > self.margin

    def also(self, name: str, minutes: float | None) -> Self:
        return self if minutes is None else self.of(self.modelled, self.assumptions | {name: minutes}, self.margin)

    def without_holds_at_meets(self, of_holds: "Doubt", share: float) -> Self:
        """Drivers may make those holds today. They bring this `share` of what all holds add, under any assumption."""
        if share <= 0:
            return self
        cases = self.cases
        left = min(cases[name] - share * max(added, 0) for name, added in of_holds.cases.items())
        return self.also(WAITING_ALREADY, left)

    def in_words(self, savings: Savings) -> str:
        """Where the ends of the range come from."""
        words = f"As modelled, it {savings.effect(self.modelled)}"
        if self.margin:
            words += f", give or take {savings.figure(self.margin)} for the choice of places"
        names = {minutes: name for name, minutes in reversed(self.assumptions.items())}
        for end, minutes in (("low", self.least), ("high", self.most)):
            if minutes != self.modelled:
                worst = ", and the worst of the other assumptions" if names[minutes] == WAITING_ALREADY else ""
                words += f". The {end} end is with {names[minutes]}{worst}"
        return f"{words}."


def _rounded(minutes: float) -> float:
    return round(float(minutes), PLACES) + 0.0
