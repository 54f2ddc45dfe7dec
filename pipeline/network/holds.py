"""Holds: drivers' waits for late feeders. They change no printed time."""

from collections.abc import Container
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from optimizer.problem import records
from pipeline.network.network import Network

HOLD = np.dtype(
    [
        *((name, "i4") for name in ("feeder_call", "departure_call", "rule")),
        *((f"{name}_seconds", "i4") for name in ("walk", "margin", "longest", "window")),
        ("promised", "?"),
    ]
)
"""One bus waits for one feeder, until its riders have walked over or it is `longest_seconds` behind its printed time.

It does so while the feeder is due no later than the departure, and no more than `window_seconds` before it. Riders
plan on a hold that is `promised`, even where the printed times leave less than the walk and the margin.
"""
NO_HOLDS = np.zeros(0, HOLD)
NO_WAIT = -(2**20)
WINDOW_SECONDS = 600
"""A rule is about the feeders that are due in this time before a departure."""
DECLARED, IN_THE_FEED, ADOPTED = -1, -2, -3
"""The `rule` of a hold that is made today: the settings say so, or a row of the agency's, or one that Syncbus wrote."""

DAY_KINDS = ("Mon-Fri", "Sat", "Sun")
AND = " + "


class HoldRule(NamedTuple):
    """A standing order: one route waits at one stop. It names no trip, so it fits any version of the timetable.

    Several feeders are joined by AND, in `feeder` as in `feeder_id`. A blank direction_id means both. `days` are among
    DAY_KINDS, and the hours are those of the service day.
    """

    route_id: str
    route: str
    direction_id: str
    stop_id: str
    stop: str
    feeder_id: str
    feeder: str
    feeder_direction_id: str
    days: tuple[str, ...]
    from_hour: int
    until_hour: int
    wait_minutes: int

    def feeders(self, route_names: Container[str]) -> list[tuple[str, str]]:
        """The id and name of each. Where the two lists differ in length, a scheduler has edited the names."""
        ids, names = self.feeder_id.split(AND), self.feeder.split(AND)
        if self.feeder in route_names and len(ids) == 1:
            return [(self.feeder_id, self.feeder)]
        if len(ids) != len(names):
            ids = names = names if all(name in route_names for name in names) else ids
        return list(zip(ids, names, strict=True))


@dataclass(frozen=True, eq=False)
class Holds:
    """`pairs` holds the HOLD records that the `rules` come to in one timetable, each with its rule's position."""

    rules: tuple[HoldRule, ...] = ()
    pairs: np.ndarray = field(default_factory=NO_HOLDS.copy)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Holds) and np.array_equal(self.pairs, other.pairs)

    def __len__(self) -> int:
        return len(self.rules)

    def promised(self, network: Network) -> Self:
        """As `transfers.txt` has them. It cannot name another operator's trip."""
        pairs = self.pairs.copy()
        pairs["promised"] = pairs["feeder_call"] < len(network.own.calls.stop)
        return replace(self, pairs=pairs)

    def ignored(self) -> Self:
        """What is left if no driver waits: riders still plan on those that are promised."""
        pairs = self.pairs[self.pairs["promised"]]
        pairs["longest_seconds"] = NO_WAIT
        return replace(self, pairs=pairs)


def hold_records(meetings: pd.DataFrame, **more: ArrayLike) -> np.ndarray:
    """From those of a table's columns that a HOLD has."""
    return records(HOLD, **{name: meetings[name] for name in HOLD.names or () if name in meetings}, **more)


def pair_keys(pairs: np.ndarray | pd.DataFrame) -> np.ndarray:
    """One number for each row with a feeder_call and a departure_call. They sort by the departure."""
    return np.asarray(pairs["departure_call"], np.int64) << 32 | np.asarray(pairs["feeder_call"])


def printed_gaps(network: Network, shifts: np.ndarray, feeder_call: np.ndarray, call: np.ndarray) -> np.ndarray:
    """The seconds from each feeder's arrival to the departure, under these shifts."""
    moved = shifts[network.of_calls("trip", call)] - shifts[network.of_calls("trip", feeder_call)]
    return network.calls.departure[call] - network.calls.arrival[feeder_call] + 60 * moved
