"""Required connections: the arrivals or departures that need a partner, and the partners that could be theirs."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from optimizer.problem import records
from pipeline.errors import Flaws, InputError
from pipeline.network.days import DayCalls, all_nights, day_calls
from pipeline.network.network import DayType, Network
from pipeline.network.periods import days_called
from pipeline.network.walks import Walks
from pipeline.network.words import TripWords
from pipeline.network.zones import Zones
from pipeline.rules.named_connections import calls_meant
from pipeline.rules.repair import CHOICE
from pipeline.rules.requirements import Requirement
from pipeline.settings.rules import Connection

REQUIRED_CONNECTION = "required connection"
REMEDY = "Widen the wait, raise max_shift_minutes, or narrow the connection with between, days or for_each"

Shortest = Callable[[pd.DataFrame], pd.Series]
"""For rows that join one of a `Meeting`'s feeders to an onward bus, the shortest wait that will do, in seconds."""


class Meeting(NamedTuple):
    """A day's arrivals, once for each platform (`target`) that their riders can walk to, and the departures there.

    Each has its vehicle_journey (a position in the day's), call, time, and whether it is the day's `own`. These end in
    _a for `feeders` and in _b for `onward`. A feeder's time is when the walk ends.
    """

    day: DayType
    feeders: pd.DataFrame
    onward: pd.DataFrame


def meetings(network: Network, zones: Zones, connection: Connection, key: str) -> Iterator[Meeting]:
    """One for each of the connection's days that is to be improved."""
    masks = calls_meant(network, zones, connection, key)
    for day in days_called(network, connection.days, f"{key}.days"):
        if day.share > 0:
            yield Meeting(day, *_ends(network, zones.walks, day_calls(network, day, all_nights(day)), *masks))


def find_requirement(
    network: Network,
    zones: Zones,
    connection: Connection,
    key: str,
    bounds: tuple[np.ndarray, np.ndarray],
    flaws: Flaws,
    *,
    remedy: str = REMEDY,
    shortest: Shortest | None = None,
) -> Requirement:
    """Trips outside the other route's hours of service are exempt. Any other that no shift can serve is an error.

    A trip that calls at the place twice needs its partner once.
    """
    title = _title(connection, key)
    for_arrivals = connection.for_each == "arrival"
    words = TripWords(network).arrival if for_arrivals else TripWords(network).departure
    demands: list[tuple[str, np.ndarray]] = []
    exempt: dict[str, None] = {}
    for day, feeders, onward in meetings(network, zones, connection, key):
        options = _options(network, connection, feeders, onward, bounds, shortest)
        choices = records(CHOICE, **{name: options[name] for name in ("first", "second", "least", "most")})
        rows_of_journey = options.groupby("vehicle_journey_a" if for_arrivals else "vehicle_journey_b").indices
        for journey, call, in_hours in _to_serve(connection, feeders, onward).itertuples():
            if journey in rows_of_journey:
                demands.append((f"{words(call)} on {day.name}", choices[rows_of_journey[journey]]))
            elif in_hours:
                raise InputError(
                    f"{title} cannot hold for {words(call)} on {day.name}: "
                    f"no shift that is allowed gives it that wait. {remedy}"
                )
            else:
                exempt[words(call)] = None
    if not demands:
        raise InputError(f"{title} cannot hold: no trips of these routes meet there at those times, within a walk")
    flaws.note("exempt_trip", f"{key} leaves out trips outside the other route's hours of service", list(exempt))
    partner = (
        f"departure of route {connection.to_route}" if for_arrivals else f"arrival of route {connection.from_route}"
    )
    return Requirement.of(REQUIRED_CONNECTION, title, f"has no {partner} with a wait of {_wait(connection)}", demands)


def pairs_that_meet(
    network: Network, connection: Connection, meeting: Meeting, shifts: np.ndarray, shortest: Shortest | None = None
) -> pd.DataFrame:
    """The meeting's feeders joined to the onward buses that give them the wait, with its `day` and wait_seconds."""
    pairs = _options(network, connection, meeting.feeders, meeting.onward, (shifts, shifts), shortest)
    wait = pairs.time_b - pairs.time_a + 60 * (shifts[pairs["second"]] - shifts[pairs["first"]])
    is_served = pairs.own_a if connection.for_each == "arrival" else pairs.own_b
    return pairs.assign(day=meeting.day.name, wait_seconds=wait)[is_served]


def shortest_wait(connection: Connection, pairs: pd.DataFrame) -> pd.Series:
    """In seconds. Where the connection names none, it is the margin."""
    if connection.min_wait_minutes is not None:
        return pd.Series(round(60 * connection.min_wait_minutes), pairs.index)
    return (pairs.transfer_seconds - pairs.walk_seconds).clip(upper=longest_wait(connection))


def longest_wait(connection: Connection) -> int:
    return round(60 * (connection.max_wait_minutes or 0))


def _ends(
    network: Network, walks: Walks, day: DayCalls, arrivals: np.ndarray, departures: np.ndarray, place: np.ndarray
) -> tuple[pd.DataFrame, pd.DataFrame]:
    def table(meant: np.ndarray, times: np.ndarray, end: str, platform: str) -> pd.DataFrame:
        rows = np.flatnonzero(meant[day.calls])
        rows = rows[network.exact_journeys()[network.calls.vehicle_journey[day.calls[rows]]]]
        columns = {
            "vehicle_journey": day.vehicle_journey[rows],
            "call": day.calls[rows],
            "time": times[rows],
            "own": day.vehicle_journey[rows] < day.own,
        }
        return pd.DataFrame(columns).add_suffix(end).assign(**{platform: walks.platform_of_call[day.calls[rows]]})

    there = place[walks.stop_of_platform]
    transfers = walks.transfers[there[walks.transfers.source] | there[walks.transfers.target]]
    feeders = table(arrivals, day.arrival, "_a", "source").merge(transfers)
    onward = table(departures, day.departure, "_b", "target")
    feeders = feeders.assign(time_a=feeders.time_a + feeders.walk_seconds)
    return feeders[feeders.target.isin(onward.target)], onward[onward.target.isin(feeders.target)]


def _options(
    network: Network,
    connection: Connection,
    feeders: pd.DataFrame,
    onward: pd.DataFrame,
    bounds: tuple[np.ndarray, np.ndarray],
    shortest: Shortest | None,
) -> pd.DataFrame:
    """Pairs that some shifts give the wait, with the least and most minutes by which the second must move more."""
    lower, upper = bounds
    longest = longest_wait(connection)
    width = longest + 60 * int(upper.max() - lower.min()) + 1
    feeders = pd.concat([feeders.assign(slot=feeders.time_a // width + step) for step in (-1, 0, 1)])
    pairs = feeders.merge(onward.assign(slot=onward.time_b // width), on=["target", "slot"])
    least = shortest(pairs) if shortest else shortest_wait(connection, pairs)
    first, second = (network.of_calls("trip", pairs[call].to_numpy()) for call in ("call_a", "call_b"))
    wait = pairs.time_b - pairs.time_a
    pairs = pairs.assign(first=first, second=second, least=-((wait - least) // 60), most=(longest - wait) // 60)
    low = np.maximum(pairs.least, lower[second] - upper[first])
    high = np.minimum(pairs.most, upper[second] - lower[first])
    return pairs[(low <= high) & (first != second)]


def _to_serve(connection: Connection, feeders: pd.DataFrame, onward: pd.DataFrame) -> pd.DataFrame:
    """For each of the day's journeys that needs a partner: a call, and whether it has partners before and after it."""
    end, other = ("_a", "_b") if connection.for_each == "arrival" else ("_b", "_a")
    these, those = (feeders, onward) if connection.for_each == "arrival" else (onward, feeders)
    these = these[these[f"own{end}"]]
    hours = those.loc[those[f"own{other}"], f"time{other}"]
    these = these.assign(in_hours=these[f"time{end}"].between(hours.min(), hours.max()))
    return these.groupby(f"vehicle_journey{end}").agg({f"call{end}": "first", "in_hours": "all"})


def _title(connection: Connection, key: str) -> str:
    place = f" at {', '.join(connection.at)}" if connection.at else ""
    return f"{key} ({connection.from_route} to {connection.to_route}{place}, wait {_wait(connection)})"


def _wait(connection: Connection) -> str:
    least = "up" if connection.min_wait_minutes is None else f"{connection.min_wait_minutes:g}"
    return f"{least} to {connection.max_wait_minutes:g} min"
