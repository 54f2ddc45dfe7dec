"""The settings under [rules]: what a revised timetable must keep."""

import re
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from pipeline.settings.values import ONE_OR_MORE, Name, Names, Period, Section
from pipeline.tables.cells import format_time, parse_time

Shift = Annotated[int, Field(ge=0, le=30)]
Step = Annotated[int, Field(ge=1, le=30)]
Minutes = Annotated[float, Field(ge=0, le=1440)]
Percent = Annotated[float, Field(ge=0, le=100)]


def _time_of_day(value: object) -> str:
    try:
        return format_time(parse_time(str(value)))
    except ValueError:
        raise ValueError('write a time in quotes, such as "08:20"') from None


class RouteRules(Section):
    """One route's own values. Where it has none, the overall one holds."""

    max_shift_minutes: Shift | None = None
    round_minutes: Step | None = None
    headway_change_minutes: Minutes | None = None
    headway_change_percent: Percent | None = None
    min_headway_minutes: Minutes | None = None
    max_headway_minutes: Minutes | None = None
    layover_minutes: Minutes | None = None

    @model_validator(mode="after")
    def _headways_in_order(self) -> Self:
        _check_order(self, "min_headway_minutes", "max_headway_minutes")
        return self


class Freeze(Section):
    """The trips that match every key given stay as they are."""

    routes: Names = ()
    trips: Names = ()
    agencies: Names = ()
    days: Names = ()
    between: Period | None = None
    ends: Annotated[tuple[Literal["first", "last"], ...], ONE_OR_MORE] = ()

    @model_validator(mode="after")
    def _names_something(self) -> Self:
        if not any(value for _, value in self):
            raise ValueError("give routes, trips, agencies, days, between or ends")
        return self


class Connection(Section):
    """The changes that match every key given, with their weight or the wait that they must have."""

    from_route: Name | None = None
    to_route: Name | None = None
    from_direction: Name | None = None
    to_direction: Name | None = None
    at: Names = ()
    days: Names = ()
    between: Period | None = None
    weight: Annotated[float, Field(ge=0, le=1000)] | None = None
    min_wait_minutes: Annotated[float, Field(ge=0, le=180)] | None = None
    max_wait_minutes: Annotated[float, Field(ge=0, le=180)] | None = None
    for_each: Literal["arrival", "departure"] = "arrival"

    @property
    def is_required(self) -> bool:
        return self.max_wait_minutes is not None

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.min_wait_minutes is not None and not self.is_required:
            raise ValueError("min_wait_minutes needs max_wait_minutes too")
        if self.weight is None and not self.is_required:
            raise ValueError("give a weight, or max_wait_minutes to require the connection")
        if self.is_required and not (self.from_route and self.to_route):
            raise ValueError("a required connection needs from_route and to_route")
        _check_order(self, "min_wait_minutes", "max_wait_minutes")
        return self


class FixedTime(Section):
    """A school bell or a change of shift, which a bus of each of these routes must serve; with no route, any bus."""

    at: Name
    time: Annotated[str, BeforeValidator(_time_of_day)]
    within_minutes: Annotated[float, Field(ge=0, le=180)] = 15
    routes: Names = ()
    direction: Name | None = None
    days: Names = ()


class RuleSettings(Section):
    max_shift_minutes: Shift = 5
    least_shift_minutes: Step = 1
    round_minutes: Step = 1
    headway_change_minutes: Minutes = 5
    headway_change_percent: Percent = 25
    min_headway_minutes: Minutes | None = None
    max_headway_minutes: Minutes | None = None
    layover_minutes: Minutes = 5
    deadhead_kmh: Annotated[float, Field(ge=1)] = 30
    vehicle_hours_growth_percent: Percent = 0.5
    max_moved: int | str | None = None
    clock_face: bool = False
    free_form: bool = False
    regular_kept_percent: Percent = 85
    keep_pulses: bool = True
    keep_meets: bool = True
    keep_twins: bool = True
    break_minutes: Annotated[tuple[Minutes, ...], ONE_OR_MORE] = (15, 20, 30, 45)
    relief_minutes: Minutes = 5
    spread_growth_minutes: Minutes = 5
    paid_growth_minutes: Minutes = 5
    max_spread_minutes: Minutes | None = None
    max_paid_minutes: Minutes | None = None
    max_edits: Annotated[int, Field(ge=0)] | None = None
    route_cost_percent: Percent = 5
    routes: dict[Name, RouteRules] = Field(default_factory=dict)
    freeze: Annotated[tuple[Freeze, ...], ONE_OR_MORE] = ()
    connections: Annotated[tuple[Connection, ...], ONE_OR_MORE] = ()
    arrive_by: Annotated[tuple[FixedTime, ...], ONE_OR_MORE] = ()
    leave_after: Annotated[tuple[FixedTime, ...], ONE_OR_MORE] = ()

    @field_validator("max_moved", mode="before")
    @classmethod
    def _count_or_percentage(cls, value: object) -> object:
        text = str(value).replace(" ", "")
        if value is None or text.isdecimal():
            return None if value is None else int(text)
        if re.fullmatch(r"\d+(\.\d+)?%", text) and float(text[:-1]) <= 100:
            return text
        raise ValueError('write a count of trips, such as 40, or a percentage, such as "25%"')

    @model_validator(mode="after")
    def _headways_in_order(self) -> Self:
        _check_order(self, "min_headway_minutes", "max_headway_minutes")
        return self


def _check_order(section: Section, least: str, most: str) -> None:
    low, high = getattr(section, least), getattr(section, most)
    if low is not None and high is not None and low > high:
        raise ValueError(f"{least} ({low:g}) is above {most} ({high:g})")
