"""The settings under [running_times]: timepoints, time bands, and a scheduler's word on a band's time."""

from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from pipeline.settings.values import ONE_OR_MORE, Name, Names, Section, Time


class NamedTimepoints(Section):
    """A route has just these between its ends. With no route, they come first on every route that calls there."""

    route: Name | None = None
    stops: Names


class BandTime(Section):
    """A row of `runtimes.csv` gets these `minutes`, or with `leave` today's. Without days or start, all such rows."""

    route: Name
    from_stop: Name
    to_stop: Name
    days: Name | None = None
    start: Time | None = None
    minutes: Annotated[float, Field(ge=0, le=1440)] | None = None
    leave: bool = False

    @model_validator(mode="after")
    def _says_one_thing(self) -> Self:
        if self.leave == (self.minutes is not None):
            raise ValueError("give either minutes, or leave = true")
        return self


class RunningTimeSettings(Section):
    enabled: bool = False
    percentile: Annotated[float, Field(ge=1, le=99)] | None = None
    max_change_minutes: Annotated[int, Field(ge=0, le=30)] = 10
    timepoint_minutes: Annotated[float, Field(ge=1, le=120)] = 8
    band_starts: Annotated[tuple[Time, ...], ONE_OR_MORE] = ("06:00:00", "09:00:00", "15:00:00", "19:00:00")
    timepoints: Annotated[tuple[NamedTimepoints, ...], ONE_OR_MORE] = ()
    bands: Annotated[tuple[BandTime, ...], ONE_OR_MORE] = ()

    @field_validator("band_starts")
    @classmethod
    def _in_order(cls, starts: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(sorted(set(starts)))
