"""Decisions: a scheduler's word on some trips or a hold, which every later plan keeps. They name no trip by its id."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_serializer, field_validator, model_validator

from pipeline.network.holds import DAY_KINDS, HoldRule
from pipeline.network.periods import weekdays_called
from pipeline.network.words import hold_words
from pipeline.settings.holds import Wait
from pipeline.settings.values import ONE_OR_MORE, Date, Name, Names, Period, Section
from pipeline.tables.cells import parse_time

FORMAT_VERSION = 2
"""Version 1 has no names, and rejects nothing."""
LONGEST_SHIFT_MINUTES = 720
MINUTES_TAKEN = ("shift_minutes", "wait_minutes")
LAST_HOUR = 48
NAME = r"[^\s,;]*"

Answer = Literal["take", "leave", "reject"]
State = Literal["kept", "adopted", "changed", "overruled", "unfit", "against the rules"]


class Decision(Section):
    """`name` is that of the proposal that it answers."""

    decision: Answer
    name: str = ""
    note: str = ""
    route: Name

    @field_validator("name")
    @classmethod
    def _one_word(cls, name: str) -> str:
        if not re.fullmatch(NAME, name):
            raise ValueError("a name is one word, with no comma or semicolon")
        return name

    @property
    def is_taken(self) -> bool:
        return self.decision == "take"

    def as_dict(self) -> dict[str, Any]:
        """As the file has it."""
        values = self.model_dump(mode="json", by_alias=True, exclude_defaults=True, exclude_none=True)
        return dict(sorted(values.items(), key=lambda item: item[0] == "note"))

    @property
    def scope(self) -> dict[str, Any]:
        """The trips or the hold that it is about."""
        return self.model_dump(exclude={"decision", "name", "note", *MINUTES_TAKEN})

    @property
    def subject(self) -> dict[str, Any]:
        """A file needs only one line with the same subject."""
        return self.scope

    def answered(self, answer: Answer, name: str) -> Self:
        """Another answer to the proposal that this one takes."""
        fields = type(self).model_fields
        minutes = {key: fields[key].default for key in MINUTES_TAKEN if key in fields and answer == "leave"}
        return self.model_copy(update={"decision": answer, "name": name, **minutes})

    def _named(self, words: str) -> str:
        return f"{words} ({self.name})" if self.name else words


class TripDecision(Decision):
    """The trips that match every key given. `between` is when they leave their first stop in the source.

    With `departures`, it holds on days that have so many, the first and the last at the ends of `between`.
    """

    first_stop: Name | None = Field(None, alias="from")
    last_stop: Name | None = Field(None, alias="to")
    via: Names = ()
    not_via: Names = ()
    days: Name | None = None
    running_on: Annotated[tuple[Date, ...], ONE_OR_MORE] = ()
    between: Period | None = None
    departures: Annotated[int, Field(ge=1)] | None = None
    trip_ids: Names = ()
    shift_minutes: Annotated[int, Field(ge=-LONGEST_SHIFT_MINUTES, le=LONGEST_SHIFT_MINUTES)] = 0

    @field_validator("days", mode="before")
    @classmethod
    def _days_of_the_week(cls, value: object) -> object:
        value = "+".join(map(str, value)) if isinstance(value, list) else value
        if value is not None and not weekdays_called(str(value)):
            raise ValueError('write days of the week, such as "Mon-Fri" or "Sat+Sun"')
        return value

    @field_serializer("between", when_used="json-unless-none")
    def _hours(self, between: tuple[str, str]) -> str:
        return "-".join(time[:-3] for time in between)

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.is_taken and not self.shift_minutes:
            raise ValueError('trips that are taken need shift_minutes, such as 3 or -2; to keep their times, "leave"')
        if self.decision == "reject" and not self.shift_minutes:
            raise ValueError('write the shift_minutes that you reject; to keep the trips at their times, "leave"')
        if self.departures and not (self.between and (self.days or self.running_on)):
            raise ValueError("departures needs between, and days or running_on")
        if self.minutes[0] > self.minutes[1]:
            raise ValueError('between ends before it begins; after midnight, write "25:30"')
        return self

    @property
    def subject(self) -> dict[str, Any]:
        """Trips may have several shifts rejected, and another taken."""
        return {**self.scope, "rejects": self.shift_minutes} if self.decision == "reject" else self.scope

    @property
    def shift(self) -> int:
        return self.shift_minutes if self.is_taken else 0

    @property
    def weekdays(self) -> list[int]:
        return sorted(weekdays_called(self.days) or ()) if self.days else []

    @property
    def minutes(self) -> tuple[float, float]:
        """The ends of `between`, in minutes of the service day."""
        if self.between is None:
            return 0, float("inf")
        return parse_time(self.between[0]) // 60, parse_time(self.between[1]) // 60

    def __str__(self) -> str:
        places = {"from": [self.first_stop], "to": [self.last_stop], "via": self.via, "not via": self.not_via}
        way = [f"{word} {stop}" for word, stops in places.items() for stop in stops if stop]
        hours = " to ".join(dict.fromkeys(time[:-3] for time in self.between or ()))
        when = " ".join(filter(None, [self.days, *(f"as on {day}" for day in self.running_on), hours]))
        trips = ", ".join(filter(None, [" ".join(["route", self.route, *way]), when, *self.trip_ids]))
        move = f"{abs(self.shift_minutes)} min {'later' if self.shift_minutes > 0 else 'earlier'}"
        words = {"take": move, "leave": "left as it is", "reject": f"not {move}"}[self.decision]
        return self._named(f"{trips}: {words}")


class HoldDecision(Decision):
    """A `HoldRule`. One that is left bars every hold of its route for its feeder at its stop.

    One that is rejected bars them only in its direction, and on its days and hours.
    """

    stop: Name
    feeder: Name
    days: Names = DAY_KINDS
    from_hour: Annotated[int, Field(ge=0)] = 0
    until_hour: Annotated[int, Field(ge=1)] = LAST_HOUR
    wait_minutes: Wait | None = None
    route_id: str = ""
    direction_id: str = ""
    stop_id: str = ""
    feeder_id: str = ""
    feeder_direction_id: str = ""

    @field_validator("direction_id", "feeder_direction_id", "route_id", "stop_id", "feeder_id", mode="before")
    @classmethod
    def _as_text(cls, value: object) -> object:
        return str(value) if type(value) is int else value

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.is_taken and not self.wait_minutes:
            raise ValueError("a hold that is taken needs wait_minutes, such as 3")
        if not self.days or set(self.days) - set(DAY_KINDS):
            raise ValueError(f"days are among {', '.join(DAY_KINDS)}")
        if self.from_hour >= self.until_hour:
            raise ValueError("until_hour must be after from_hour; after midnight, write 25")
        return self

    @property
    def rule(self) -> HoldRule:
        """A name that comes without an id may be one."""
        rule = HoldRule(**{name: getattr(self, name) for name in HoldRule._fields})
        ids = {f"{name}_id": getattr(self, f"{name}_id") or getattr(self, name) for name in ("route", "stop", "feeder")}
        return rule._replace(**ids, wait_minutes=self.wait_minutes or 0)

    @classmethod
    def taking(cls, rule: dict[str, Any]) -> Self:
        """`rule` has the fields of a HoldRule."""
        names = {name: rule[name].strip() or rule[f"{name}_id"] for name in ("route", "stop", "feeder")}
        return cls(decision="take", **rule | names)

    def __str__(self) -> str:
        if self.decision == "reject" and self.wait_minutes:
            return self._named(f"rejected: {hold_words(self.rule)}")
        return self._named(hold_words(self.rule if self.is_taken else self.rule._replace(wait_minutes=0)))


class Decisions(Section):
    """Where two are about the same trip or hold, the later one counts."""

    version: Annotated[int, Field(ge=1, le=FORMAT_VERSION)] = FORMAT_VERSION
    trips: list[TripDecision] = Field(default_factory=list)
    holds: list[HoldDecision] = Field(default_factory=list)

    def __len__(self) -> int:
        return len(self.trips) + len(self.holds)

    def answered(self, answer: Answer, name: str) -> "Decisions":
        trips = [each.answered(answer, name) for each in self.trips]
        return Decisions(trips=trips, holds=[each.answered(answer, name) for each in self.holds])
