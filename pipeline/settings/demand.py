"""The settings under [demand], [data] and [tables]: what is assumed of riders, and the agency's own files."""

from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator

from pipeline.settings.values import ONE_OR_MORE, File, Name, Names, Section
from pipeline.tables.receipt import Choices

TableKind = Literal[
    "transfer_counts", "boardings", "fare_taps", "areas", "origin_destination", "lateness", "duties", "observed"
]
ReadAs = Literal["ids", "codes", "names", "day first", "month first", "counts", "shares", "percentages"]


class DemandSettings(Section):
    decay_km: Annotated[float, Field(ge=0.1)] = 4.5
    shortest_journey_km: Annotated[float, Field(ge=0)] = 0.8
    longest_journey_minutes: Annotated[int, Field(ge=10, le=720)] = 180
    transfer_penalty_minutes: Annotated[float, Field(ge=0, le=60)] = 4
    stranded_minutes: Annotated[float, Field(gt=0, le=720)] = 60
    lateness_minutes: Annotated[float, Field(ge=0, le=60)] = 1.4
    surprise_minutes: Annotated[float, Field(ge=0, le=720)] = 10
    transferring_percent: Annotated[float, Field(ge=0, le=100)] | None = None
    journeys_a_day: Annotated[float, Field(ge=1, le=1e8)] | None = None
    groups: Names = ()


class DataSettings(Section):
    """The agency's own files."""

    transfer_counts: File | None = None
    boardings: File | None = None
    fare_taps: File | None = None
    areas: File | None = None
    origin_destination: File | None = None
    lateness: File | None = None
    duties: File | None = None
    observed: Annotated[tuple[File, ...], ONE_OR_MORE] = ()


class TableSettings(Section):
    """How one of those files is read, where the reader would otherwise decide or refuse."""

    sheets: Names = ()
    columns: dict[Name, str] = Field(default_factory=dict)
    read_as: dict[Name, ReadAs] = Field(default_factory=dict)
    time_zone: Name | None = None
    days: Annotated[float, Field(gt=0, le=3660)] | None = None
    add_up: bool = False
    partial: bool = False

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        try:
            return name and ZoneInfo(name).key
        except (LookupError, ValueError, OSError):
            raise ValueError('name a time zone, such as "UTC" or "America/Chicago"') from None


def table_choices(tables: dict[TableKind, TableSettings]) -> dict[str, Choices]:
    return {kind: Choices(**dict(own)) for kind, own in tables.items()}
