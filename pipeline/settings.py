"""Every setting of a run, with its default, and the TOML file that holds them."""

import difflib
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from pipeline.errors import InputError
from pipeline.text.decoding import decode, read_bytes


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class RuleSettings(Section):
    max_shift_minutes: Annotated[int, Field(ge=0, le=30)] = 5
    headway_change_minutes: Annotated[float, Field(ge=0, le=1440)] = 5
    headway_change_percent: Annotated[float, Field(ge=0, le=100)] = 25
    layover_minutes: Annotated[float, Field(ge=0, le=1440)] = 5
    deadhead_kmh: Annotated[float, Field(gt=0)] = 30
    vehicle_hours_growth_percent: Annotated[float, Field(ge=0, le=100)] = 0.5
    max_moved: int | str | None = None

    @field_validator("max_moved", mode="before")
    @classmethod
    def _count_or_percentage(cls, value: object) -> object:
        text = str(value).replace(" ", "")
        if value is None or text.isdecimal():
            return None if value is None else int(text)
        if re.fullmatch(r"\d+(\.\d+)?%", text) and float(text[:-1]) <= 100:
            return text
        raise ValueError('write a count of trips, such as 40, or a percentage, such as "25%"')


class WalkingSettings(Section):
    radius_metres: Annotated[float, Field(ge=0, le=2000)] = 400
    speed_kmh: Annotated[float, Field(ge=0.5, le=30)] = 4.5
    detour: Annotated[float, Field(ge=1, le=5)] = 1.3
    margin_seconds: Annotated[int, Field(ge=0, le=1800)] = 60

    @property
    def seconds_a_metre(self) -> float:
        """Walking time for each metre of straight line."""
        return self.detour * 3.6 / self.speed_kmh


class DemandSettings(Section):
    decay_km: Annotated[float, Field(ge=0.1)] = 4.5
    shortest_journey_km: Annotated[float, Field(ge=0)] = 0.8
    longest_journey_minutes: Annotated[int, Field(ge=10, le=720)] = 180
    transfer_penalty_minutes: Annotated[float, Field(ge=0, le=60)] = 4
    stranded_minutes: Annotated[float, Field(gt=0, le=720)] = 90
    lateness_minutes: Annotated[float, Field(ge=0, le=60)] = 1.75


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

    @property
    def cores(self) -> int:
        """`processes`, or else one for each core that this process may use, up to one for each agent."""
        available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return self.processes or min(available or 1, self.agents)


class DataSettings(Section):
    """The agency's own files. In a settings file, a relative path starts from that file's folder."""

    transfer_counts: Path | None = None
    boardings: Path | None = None
    origin_destination: Path | None = None
    lateness: Path | None = None


class Settings(Section):
    """All settings. `version` is that of the file format."""

    version: Literal[1] = 1
    rules: RuleSettings = RuleSettings()
    walking: WalkingSettings = WalkingSettings()
    demand: DemandSettings = DemandSettings()
    search: SearchSettings = SearchSettings()
    data: DataSettings = DataSettings()


SettingsSource = Settings | Mapping[str, Any] | str | Path | None


def load_settings(source: SettingsSource = None, overrides: Mapping[str, Any] | None = None) -> Settings:
    """Settings from a TOML file or a mapping of the same shape.

    `overrides` has keys such as "search.seed"; those whose value is None are ignored.
    """
    origin = "settings"
    if isinstance(source, str | Path):
        origin, values = str(source), _read_toml(Path(source))
    else:
        values = source.model_dump(exclude_unset=True) if isinstance(source, Settings) else dict(source or {})
    settings = _validated(values, origin)
    changes = {key: value for key, value in (overrides or {}).items() if value is not None}
    values = settings.model_dump(exclude_unset=True)
    if isinstance(source, str | Path):
        values["data"] = {name: Path(source).parent / path for name, path in settings.data if path}
    for key, value in changes.items():
        section, name = key.split(".")
        values[section] = {**values.get(section, {}), name: value}
    return _validated(values, "options")


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(decode(read_bytes(path), str(path)).text.replace("\r\n", "\n").replace("\r", "\n"))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None


def _validated(values: Mapping[str, Any], origin: str) -> Settings:
    try:
        return Settings.model_validate(values)
    except ValidationError as error:
        fault = error.errors()[0]
        key = ".".join(str(part) for part in fault["loc"])
        if fault["type"] == "extra_forbidden":
            raise InputError(f'{origin}: unknown setting "{key}"; did you mean "{_nearest_key(key)}"?') from None
        reason = fault["msg"].removeprefix("Value error, ")
        raise InputError(f"{origin}: {key} cannot be {fault['input']!r}: {reason[0].lower()}{reason[1:]}") from None


def setting_keys(model: type[BaseModel] = Settings, prefix: str = "") -> list[str]:
    """Every section and setting, as dotted keys."""
    keys = []
    for name, field in model.model_fields.items():
        keys.append(prefix + name)
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                keys += setting_keys(kind, f"{prefix}{name}.")
    return keys


def _nearest_key(key: str) -> str:
    def likeness(other: str) -> float:
        names = (key.rpartition(".")[2], other.rpartition(".")[2])
        return 2 * difflib.SequenceMatcher(None, *names).ratio() + difflib.SequenceMatcher(None, key, other).ratio()

    return max(setting_keys(), key=likeness)
