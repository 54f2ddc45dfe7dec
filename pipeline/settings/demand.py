"""The settings under [demand] and [data]: what is assumed of riders, and the agency's own files."""

from typing import Annotated

from pydantic import Field

from pipeline.settings.values import ONE_OR_MORE, File, Names, Section


class DemandSettings(Section):
    decay_km: Annotated[float, Field(ge=0.1)] = 4.5
    shortest_journey_km: Annotated[float, Field(ge=0)] = 0.8
    longest_journey_minutes: Annotated[int, Field(ge=10, le=720)] = 180
    transfer_penalty_minutes: Annotated[float, Field(ge=0, le=60)] = 4
    stranded_minutes: Annotated[float, Field(gt=0, le=720)] = 60
    lateness_minutes: Annotated[float, Field(ge=0, le=60)] = 1.4
    surprise_minutes: Annotated[float, Field(ge=0, le=720)] = 10
    transferring_percent: Annotated[float, Field(ge=0, le=100)] | None = None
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
