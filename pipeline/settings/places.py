"""The settings under [walking] and [zones]: where riders can change, and how long it takes."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from pipeline.settings.values import ONE_OR_MORE, File, Name, Names, Section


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
