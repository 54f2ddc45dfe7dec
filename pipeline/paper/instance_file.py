"""An instance of the paper's model, from a TOML file."""

from collections.abc import Container
from itertools import permutations
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, ValidationError
from pydantic_core import ErrorDetails

from optimizer.paper.instance import InfeasibleError, Instance, Line, Transfer, Visit
from optimizer.paper.model import connections_of, constraints_of
from pipeline.errors import InputError
from pipeline.settings import Section, nearest_key
from pipeline.settings.loading import explained, key_of, read_toml
from pipeline.settings.values import Name

DAY_MINUTES = 1440

WholeMinutes = Annotated[int, Field(ge=0, le=DAY_MINUTES)]
Minutes = Annotated[float, Field(ge=0, le=DAY_MINUTES)]
Deviation = Annotated[float, Field(ge=-120, le=120)]
Riders = Annotated[float, Field(ge=0, le=100_000)]


class LineEntry(Section):
    trips: Annotated[int, Field(ge=1, le=DAY_MINUTES)]
    min_headway_minutes: WholeMinutes
    max_headway_minutes: WholeMinutes
    capacity: Riders | None = None
    load: Riders | None = None


class TransferEntry(Section):
    from_line: Name
    to_line: Name
    riders: Riders | None = None
    walk_minutes: Minutes | None = None


class ZoneEntry(Section):
    """`riders` and `walk_minutes` hold for every ordered pair of its lines, unless `transfers` says otherwise."""

    travel_minutes: dict[Name, Minutes]
    walk_minutes: Minutes
    riders: Riders = 0
    deviation_minutes: dict[Name, tuple[Deviation, ...]] = Field(default_factory=dict)
    transfers: tuple[TransferEntry, ...] = ()


class InstanceFile(Section):
    version: Literal[1] = 1
    horizon_minutes: WholeMinutes
    lines: dict[Name, LineEntry]
    zones: dict[Name, ZoneEntry]


def read_instance(path: Path) -> Instance:
    values = read_toml(path)
    try:
        entries = InstanceFile.model_validate(values)
        lines = tuple(_line(name, entry) for name, entry in entries.lines.items())
        transfers = [each for name, zone in entries.zones.items() for each in _transfers(name, zone, lines)]
        if not transfers:
            raise InfeasibleError("no rider changes lines; give a zone two lines, and its riders or transfers")
        instance = Instance(entries.horizon_minutes, lines, tuple(transfers))
        constraints_of(instance)
        connections_of(instance)
    except ValidationError as error:
        raise InputError(f"{path}: {explained(error, _nearest)}") from None
    except InfeasibleError as error:
        raise InputError(f"{path}: {error}") from None
    return instance


def _nearest(fault: ErrorDetails) -> str:
    key = key_of(fault)
    entry = {1: InstanceFile, 3: LineEntry if key.startswith("lines") else ZoneEntry}.get(len(fault["loc"]))
    return nearest_key(key, list((entry or TransferEntry).model_fields))


def _line(name: str, entry: LineEntry) -> Line:
    if entry.capacity is None and entry.load is not None:
        raise InfeasibleError(f"lines.{name} has a load and no capacity; add its capacity")
    room = None if entry.capacity is None else entry.capacity - (entry.load or 0)
    if room is not None and room < 0:
        raise InfeasibleError(f"lines.{name}: its load, {entry.load:g}, is over its capacity, {entry.capacity:g}")
    return Line(name, entry.trips, entry.min_headway_minutes, entry.max_headway_minutes, room)


def _transfers(name: str, zone: ZoneEntry, lines: tuple[Line, ...]) -> list[Transfer]:
    visits = _visits(name, zone, lines)
    listed: dict[tuple[str, str], TransferEntry] = {}
    for entry in zone.transfers:
        pair = entry.from_line, entry.to_line
        _require_known(pair, visits, f"zones.{name}.transfers", f"zones.{name}.travel_minutes")
        if pair in listed or pair[0] == pair[1]:
            fault = "is there twice" if pair in listed else "must join two different lines"
            raise InfeasibleError(f'zones.{name}.transfers: the one from "{pair[0]}" to "{pair[1]}" {fault}')
        listed[pair] = entry
    transfers = []
    for feeder, onward in permutations(visits, 2):
        own = listed[feeder, onward].model_dump(exclude_none=True) if (feeder, onward) in listed else {}
        riders, walk = own.get("riders", zone.riders), own.get("walk_minutes", zone.walk_minutes)
        if own and "riders" not in own and not riders:
            raise InfeasibleError(f'zones.{name}.transfers: the one from "{feeder}" to "{onward}" needs its riders')
        if 0 < riders < 0.01:
            raise InfeasibleError(f"zones.{name}: riders count to a hundredth, so {riders} is too few; scale them up")
        transfers += [Transfer(visits[feeder], visits[onward], riders, round(60 * walk))] if riders else []
    return transfers


def _visits(name: str, zone: ZoneEntry, lines: tuple[Line, ...]) -> dict[str, Visit]:
    number = {line.name: index for index, line in enumerate(lines)}
    key = f"zones.{name}"
    _require_known(tuple(zone.travel_minutes), number, f"{key}.travel_minutes", "lines")
    _require_known(tuple(zone.deviation_minutes), zone.travel_minutes, f"{key}.deviation_minutes", "travel_minutes")
    visits = {}
    for line, minutes in zone.travel_minutes.items():
        deviations = zone.deviation_minutes.get(line, ())
        trips = lines[number[line]].trips
        if line in zone.deviation_minutes and len(deviations) != trips:
            raise InfeasibleError(f"{key}.deviation_minutes.{line} has {len(deviations)} values for {trips} trips")
        visits[line] = Visit(number[line], name, round(60 * minutes), tuple(round(60 * each) for each in deviations))
    return visits


def _require_known(names: tuple[str, ...], known: Container[str], key: str, home: str) -> None:
    for name in names:
        if name not in known:
            raise InfeasibleError(f'{key} names the line "{name}", which is not in {home}')
