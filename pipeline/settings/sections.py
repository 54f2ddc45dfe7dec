"""The settings as a whole, and the sections that have no file of their own."""

import os
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pipeline.settings.demand import DataSettings, DemandSettings, TableKind, TableSettings
from pipeline.settings.holds import HoldSettings
from pipeline.settings.rules import RuleSettings
from pipeline.settings.running_times import RunningTimeSettings
from pipeline.settings.values import ONE_OR_MORE, CodePage, Date, File, Name, Names, Section, Source


class WalkingTime(Section):
    from_stop: Name
    to_stop: Name
    minutes: Annotated[float, Field(ge=0, le=120)]
    both_ways: bool = True


class WalkingSettings(Section):
    radius_metres: Annotated[float, Field(ge=0, le=2000)] = 400
    speed_kmh: Annotated[float, Field(ge=0.5, le=30)] = 4.5
    detour: Annotated[float, Field(ge=1, le=5)] = 1.3
    margin_seconds: Annotated[int, Field(ge=0, le=1800)] = 60
    streets: File | None = None
    times: Annotated[tuple[WalkingTime, ...], ONE_OR_MORE] = ()

    @property
    def seconds_a_metre(self) -> float:
        """Walking time for each metre of straight line."""
        return self.detour * 3.6 / self.speed_kmh


class Area(Section):
    """Stops by id, or the stops inside each polygon of a GeoJSON file."""

    name: Name | None = None
    stops: Names = ()
    geojson: File | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if bool(self.stops) == bool(self.geojson):
            raise ValueError("give either stops or geojson")
        return self


class ZoneSettings(Section):
    add: Annotated[tuple[Area, ...], ONE_OR_MORE] = ()
    merge: Annotated[tuple[Area, ...], ONE_OR_MORE] = ()
    exclude: Annotated[tuple[Area, ...], ONE_OR_MORE] = ()


class InputSettings(Section):
    encoding: CodePage | None = None
    connect_to: Annotated[tuple[Source, ...], ONE_OR_MORE] = ()
    expand_frequencies: bool = False


class OutputSettings(Section):
    write_transfers: bool = False


class DecisionSettings(Section):
    """`file` is a decisions file or an edited workbook. With `only_taken`, the feed gets nothing else."""

    file: File | None = None
    only_taken: bool = False

    @model_validator(mode="before")
    @classmethod
    def _file_alone(cls, value: object) -> object:
        return {"file": value} if isinstance(value, str | Path) else value


class CalendarSettings(Section):
    """The dates that match every key given are the ones to improve."""

    days: Names = ()
    dates: Annotated[tuple[Date, ...], ONE_OR_MORE] = ()
    start: Date | None = None
    end: Date | None = None

    @model_validator(mode="after")
    def _dates_in_order(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError(f"start ({self.start}) is after end ({self.end})")
        return self


class SearchSettings(Section):
    seed: Annotated[int, Field(ge=0)] = 0
    agents: Annotated[int, Field(ge=1, le=256)] = 4
    processes: Annotated[int, Field(ge=1, le=256)] | None = None
    time_limit_seconds: Annotated[float, Field(gt=0)] | None = None
    effort: Annotated[float, Field(gt=0, le=1000)] = 1
    objective: Literal["riders", "paper", "classical"] = "riders"
    solver: Literal["coalition", "exact"] = "coalition"
    asynchronous: bool = False
    move_cost_minutes: Annotated[float, Field(ge=0, le=1e6)] = 0.3
    edit_cost: Annotated[float, Field(ge=0, le=1000)] = 1
    accept_late_percent: Annotated[float, Field(ge=0, le=100)] = 0

    @property
    def cores(self) -> int:
        """`processes`, or else one for each core that this process may use, up to one for each agent."""
        available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return self.processes or min(available or 1, self.agents)


class Settings(Section):
    """All settings. `version` is that of the file format."""

    version: Literal[1] = 1
    input: InputSettings = InputSettings()
    output: OutputSettings = OutputSettings()
    calendar: CalendarSettings = CalendarSettings()
    rules: RuleSettings = RuleSettings()
    holds: HoldSettings = HoldSettings()
    running_times: RunningTimeSettings = RunningTimeSettings()
    decisions: DecisionSettings = DecisionSettings()
    walking: WalkingSettings = WalkingSettings()
    zones: ZoneSettings = ZoneSettings()
    demand: DemandSettings = DemandSettings()
    search: SearchSettings = SearchSettings()
    data: DataSettings = DataSettings()
    tables: dict[TableKind, TableSettings] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _running_times_alone(cls, values: object) -> object:
        if isinstance(values, dict) and isinstance(switch := values.get("running_times"), bool):
            return values | {"running_times": {"enabled": switch}}
        return values

    def inputs(self) -> list[str | Path]:
        """Every file and feed that the settings name."""
        return [*self.files(), *self.data.observed, *self.input.connect_to]

    def files(self) -> list[Path]:
        """The tables, maps and decisions that the settings name. Other operators' feeds are in `input.connect_to`."""
        areas = (*self.zones.add, *self.zones.merge, *self.zones.exclude)
        named = (
            *dict(self.data).values(),
            self.decisions.file,
            self.walking.streets,
            *(area.geojson for area in areas),
        )
        return [path for path in named if isinstance(path, Path)]
