"""The settings under [holds]: when a driver may be told to wait for a late feeder, and where drivers do so today."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pipeline.settings.values import ONE_OR_MORE, Name, Names, Period, Section

LONGEST_WAIT_MINUTES = 10
USUAL_HOLDS = 15
"""The most standing orders that an agency can be expected to keep in its drivers' minds."""
PRICE_MINUTES, NOISE_MINUTES = 15, 3
"""Rider-minutes a day: what makes a rule worth a driver's attention, and what a sample can tell from nothing."""
Wait = Annotated[int, Field(ge=1, le=LONGEST_WAIT_MINUTES)]


class Practice(Section):
    """Today, the buses that match every key given wait for the feeders that do."""

    at: Names = ()
    from_route: Name | None = None
    to_route: Name | None = None
    days: Names = ()
    between: Period | None = None
    wait_minutes: Wait | None = None

    @model_validator(mode="after")
    def _names_a_place_or_two_routes(self) -> Self:
        if not (self.at or (self.from_route and self.to_route)):
            raise ValueError("give at, or both from_route and to_route")
        return self


class HoldSettings(Section):
    mode: Literal["advise", "rely", "off"] = "advise"
    max_holds: Annotated[int, Field(ge=0)] | None = None
    max_wait_minutes: Wait = 3
    sight_metres: Annotated[float, Field(ge=0, le=2000)] = 150
    next_bus_minutes: Annotated[float, Field(ge=0, le=180)] = 10
    min_gain_minutes: Annotated[float, Field(ge=0, le=1e6)] | None = None
    practice: Annotated[tuple[Practice, ...], ONE_OR_MORE] = ()

    @property
    def most_holds(self) -> int:
        return USUAL_HOLDS if self.max_holds is None else self.max_holds

    @property
    def price_minutes(self) -> float:
        """What a rule must gain. Whoever names a number of rules wants the best of them, however little they gain."""
        if self.min_gain_minutes is not None:
            return self.min_gain_minutes
        return PRICE_MINUTES if self.max_holds is None else NOISE_MINUTES
