"""Names that last: "5-K7M" for a proposal that is mostly about route 5, and "H5-K7M" for a hold of that route."""

import hashlib
import re
from collections import Counter
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Self

import numpy as np

from pipeline.decisions.binding import Ruling
from pipeline.network.holds import HoldRule
from pipeline.network.network import Network, once_a_network

LETTERS, DIGITS = "ABCDEFGHJKLMNPRTUVWXYZ", "23456789"
"""None is mistaken for another. A digit between two letters is no word, and to a spreadsheet no number or date."""
ROUTE_LETTERS = 6
FRIDAY = 4


@dataclass(frozen=True)
class Open:
    """The undecided proposals of the last plan, in order: the shifts of each by its name, and the name of each hold."""

    shifts: Mapping[str, np.ndarray] = field(default_factory=dict)
    holds: Mapping[HoldRule, str] = field(default_factory=dict)


NONE_OPEN = Open()


@dataclass(frozen=True)
class Names:
    """For each trip, the name of the proposal that its shift comes from, or a blank. Likewise for each hold."""

    trips: np.ndarray
    holds: Mapping[HoldRule, str] = field(default_factory=dict)
    used: frozenset[str] = frozenset()

    @classmethod
    def decided(cls, network: Network, rulings: Sequence[Ruling]) -> Self:
        """What was taken has the name on its line. No new proposal gets a name that any line has `used`."""
        trips = np.full(len(network.trips), "", object)
        for ruling in rulings:
            trips[ruling.trips] = np.where(ruling.shifts != 0, ruling.decision.name, "")
        holds = {each.hold: each.decision.name for each in rulings if each.hold and each.decision.is_taken}
        return cls(trips, holds, frozenset(each.decision.name.casefold() for each in rulings))

    def of_trips(self, trips: np.ndarray) -> str:
        """What was taken before is one proposal with several names."""
        return " ".join(sorted(set(self.trips[trips]) - {""}))

    def given(
        self, network: Network, proposals: Iterable[np.ndarray], holds: Iterable[HoldRule], earlier: Open = NONE_OPEN
    ) -> Self:
        """With names for these shifts and rules. One that was open keeps its name, whatever the feed has renamed."""
        trips, named, used = self.trips.copy(), dict(self.holds), set(self.used)
        kept = {shifts.tobytes(): name for name, shifts in earlier.shifts.items() if name.casefold() not in used}
        kept_holds = {rule: name for rule, name in earlier.holds.items() if name.casefold() not in used}
        unnamed = [own for each in proposals if (own := np.where(trips == "", each, 0).astype(np.int32)).any()]
        rules = [rule for rule in holds if not named.get(rule)]
        used |= {name.casefold() for name in named.values()}
        used |= {kept.get(shifts.tobytes(), "").casefold() for shifts in unnamed}
        used |= {kept_holds.get(rule, "").casefold() for rule in rules}
        for shifts in unnamed:
            name = trips[shifts != 0] = kept.get(shifts.tobytes()) or proposal_name(network, shifts, used)
            used.add(name.casefold())
        for rule in rules:
            named[rule] = kept_holds.get(rule) or hold_name(rule, used)
            used.add(named[rule].casefold())
        return type(self)(trips, named, frozenset(used))


def proposal_name(network: Network, shifts: np.ndarray, used: Container[str] = ()) -> str:
    """From its departures and their shifts, so neither the trips' ids nor their order count."""
    trips = np.flatnonzero(shifts)
    journeys = np.searchsorted(network.column("trip"), trips)
    routes, stops, starts = (network.column(name)[journeys] for name in ("route", "first_stop", "start"))
    departures = set(
        zip(
            network.routes["name"].str.strip().array[routes].tolist(),
            network.stops["name"].str.strip().array[stops].tolist(),
            _usual_kinds(network)[journeys].tolist(),
            (starts // 60).tolist(),
            shifts[trips].tolist(),
            strict=True,
        )
    )
    ordered = sorted(departures)
    route = Counter(each[0] for each in ordered).most_common(1)[0][0]
    return _name(_short(route), ordered, used)


@once_a_network
def _usual_kinds(network: Network) -> np.ndarray:
    """For each vehicle journey, whether most of its dates are working days (0), Saturdays or Sundays."""
    dates = np.zeros((3, len(network.vehicle_journeys)), int)
    for day in network.days:
        for kind, number in Counter(max(each.weekday() - FRIDAY, 0) for each in day.dates).items():
            dates[kind][day.vehicle_journeys] += number
    return dates.argmax(axis=0)


def hold_name(rule: HoldRule, used: Container[str] = ()) -> str:
    ways, hours = (rule.direction_id, rule.feeder_direction_id), (rule.from_hour, rule.until_hour)
    content = [rule.route.strip(), rule.stop.strip(), rule.feeder.strip(), *ways, *rule.days, *hours, rule.wait_minutes]
    return _name(f"H{_short(rule.route)}", list(map(str, content)), used)


def _short(route: str) -> str:
    return re.sub(r"[\W_]", "", route).upper()[:ROUTE_LETTERS] or "R"


def _name(prefix: str, content: object, used: Container[str]) -> str:
    """`used` names are in lower case."""
    codes = (hashlib.sha256(ascii((content, attempt)).encode()).digest() for attempt in count())
    names = (
        f"{prefix}-{LETTERS[code[0] % len(LETTERS)]}{DIGITS[code[1] % len(DIGITS)]}{LETTERS[code[2] % len(LETTERS)]}"
        for code in codes
    )
    return next(name for name in names if name.casefold() not in used)
