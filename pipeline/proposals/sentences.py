"""The transfer that the report's timeline shows for a proposal."""

from typing import NamedTuple


class Case(NamedTuple):
    day: int
    feeder_before: int
    departure_before: int
    feeder_after: int
    departure_after: int
