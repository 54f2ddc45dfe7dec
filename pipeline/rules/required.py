"""Required connections: the partners that could give each its wait, and the least change that meets them all."""

from bisect import bisect_left
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from optimizer.problem import Constraints, holds, records
from pipeline.errors import Flaws, InputError
from pipeline.network.days import DayCalls, all_nights, day_calls
from pipeline.network.network import Network
from pipeline.network.periods import days_called
from pipeline.network.walks import Walks
from pipeline.network.zones import Zones
from pipeline.rules.named_connections import calls_meant
from pipeline.rules.repair import CHOICE, NO_CHOICES, repair
from pipeline.settings.rules import Connection
from pipeline.tables.cells import format_time

Keeping = Callable[[Collection[str]], Constraints]
"""The constraints that remain if only the rules with these titles are kept."""


@dataclass(frozen=True)
class Requirement:
    """`choices` holds the ways to meet each demand, and `demands` says in words whose connection each one is."""

    title: str
    choices: np.ndarray
    demands: list[str]


def find_requirement(
    network: Network,
    zones: Zones,
    connection: Connection,
    key: str,
    bounds: tuple[np.ndarray, np.ndarray],
    flaws: Flaws,
) -> Requirement:
    """Trips outside the other route's hours of service are exempt. Any other that no shift can serve is an error."""
    title, masks = _title(connection, key), calls_meant(network, zones, connection, key)
    served = ("call_a", "call_b")[connection.for_each == "departure"]
    demands: dict[bytes, tuple[str, np.ndarray]] = {}
    exempt: dict[str, None] = {}
    for day in (day for day in days_called(network, connection.days, f"{key}.days") if day.share > 0):
        ends = _ends(network, zones.walks, day_calls(network, day, all_nights(day)), *masks)
        options = _options(network, connection, *ends, bounds)
        choices = records(CHOICE, **{name: options[name] for name in ("first", "second", "least", "most")})
        rows_of_journey = options.groupby(served.replace("call", "vehicle_journey")).indices
        for journey, call, in_hours in _to_serve(connection, *ends, served).itertuples():
            words = _call_words(network, call, connection.for_each)
            if journey in rows_of_journey:
                own = np.unique(choices[rows_of_journey[journey]])
                demands.setdefault(own.tobytes(), (f"{words} on {day.name}", own))
            elif in_hours:
                raise InputError(
                    f"{title} cannot hold for {words} on {day.name}: no shift that is allowed gives it that wait. "
                    "Widen the wait, raise max_shift_minutes, or narrow the connection with between, days or for_each"
                )
            else:
                exempt[words] = None
    if not demands:
        raise InputError(f"{title} cannot hold: no trips of these routes meet there at those times, within a walk")
    flaws.note("exempt_trip", f"{key} leaves out trips outside the other route's hours of service", list(exempt))
    parts = [own for _, own in demands.values()]
    choices = np.concatenate(parts)
    choices["demand"] = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    return Requirement(title, choices, [words for words, _ in demands.values()])


def _ends(
    network: Network, walks: Walks, day: DayCalls, arrivals: np.ndarray, departures: np.ndarray, place: np.ndarray
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Arrivals, once for each platform (`target`) that their riders can walk to, and the departures from those.

    Each has its vehicle journey (a position in the day's journeys), call, time, and whether it is the day's `own`.
    """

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
) -> pd.DataFrame:
    """Pairs that some shifts give the wait, with the least and most minutes by which the second must move more."""
    (lower, upper), longest = bounds, round(60 * (connection.max_wait_minutes or 0))
    width = longest + 60 * int(upper.max() - lower.min()) + 1
    feeders = pd.concat([feeders.assign(slot=feeders.time_a // width + step) for step in (-1, 0, 1)])
    pairs = feeders.merge(onward.assign(slot=onward.time_b // width), on=["target", "slot"])
    margin = np.minimum(pairs.transfer_seconds - pairs.walk_seconds, longest)
    shortest = margin if connection.min_wait_minutes is None else round(60 * connection.min_wait_minutes)
    first, second = (network.of_calls("trip", pairs[call].to_numpy()) for call in ("call_a", "call_b"))
    wait = pairs.time_b - pairs.time_a
    pairs = pairs.assign(first=first, second=second, least=-((wait - shortest) // 60), most=(longest - wait) // 60)
    low = np.maximum(pairs.least, lower[second] - upper[first])
    high = np.minimum(pairs.most, upper[second] - lower[first])
    return pairs[(low <= high) & (first != second)]


def _to_serve(connection: Connection, feeders: pd.DataFrame, onward: pd.DataFrame, served: str) -> pd.DataFrame:
    """For each of the day's journeys that needs a partner: a call, and whether it has partners before and after it."""
    end, other = ("_a", "_b") if connection.for_each == "arrival" else ("_b", "_a")
    these, those = (feeders, onward) if connection.for_each == "arrival" else (onward, feeders)
    these, hours = these[these[f"own{end}"]], those.loc[those[f"own{other}"], f"time{other}"]
    journeys = these.assign(in_hours=these[f"time{end}"].between(hours.min(), hours.max())).groupby(
        f"vehicle_journey{end}"
    )
    return journeys.agg({served: "first", "in_hours": "all"})


def _title(connection: Connection, key: str) -> str:
    place = f" at {', '.join(connection.at)}" if connection.at else ""
    least = "up" if connection.min_wait_minutes is None else f"{connection.min_wait_minutes:g}"
    wait = f"wait {least} to {connection.max_wait_minutes:g} min"
    return f"{key} ({connection.from_route} to {connection.to_route}{place}, {wait})"


def _call_words(network: Network, call: int, kind: str) -> str:
    trip_id = network.trips.trip_id.iloc[network.of_calls("trip", np.array([call]))[0]]
    return f"the {format_time(getattr(network.calls, kind)[call])} {kind} of trip {trip_id}"


def meet_requirements(
    requirements: Sequence[Requirement], titles: Sequence[str], keeping: Keeping
) -> tuple[np.ndarray, pd.DataFrame]:
    """The shifts nearest to none that meet every requirement, and limits that keep the partners that they chose."""
    choices = _all_choices(requirements)
    if (start := _solve(keeping(titles), choices)) is None:
        raise InputError(_conflict(list(requirements), list(titles), keeping))
    chosen = pd.DataFrame(choices[holds(choices, start)]).drop_duplicates("demand").drop(columns="demand")
    return start, chosen.assign(rule="required connection", least=60.0 * chosen.least, most=60.0 * chosen.most)


def _all_choices(requirements: Sequence[Requirement]) -> np.ndarray:
    parts, count = [NO_CHOICES], 0
    for requirement in requirements:
        parts.append(requirement.choices.copy())
        parts[-1]["demand"] += count
        count += len(requirement.demands)
    return np.concatenate(parts)


def _solve(constraints: Constraints, choices: np.ndarray) -> np.ndarray | None:
    return repair(constraints, np.zeros(len(constraints.lower), np.int32), choices)


def _conflict(requirements: list[Requirement], titles: list[str], keeping: Keeping) -> str:
    """Leaves out each rule and requirement in turn, for good if the rest still cannot hold."""
    choices = _all_choices(requirements)
    for title in list(titles):
        if _solve(keeping(rest := [other for other in titles if other != title]), choices) is None:
            titles = rest
    constraints = keeping(titles)
    for requirement in list(requirements):
        if (
            _solve(constraints, _all_choices(others := [each for each in requirements if each is not requirement]))
            is None
        ):
            requirements = others
    choices, demands = _all_choices(requirements), [words for each in requirements for words in each.demands]
    first = bisect_left(
        range(len(demands) - 1), True, key=lambda last: _solve(constraints, choices[choices["demand"] <= last]) is None
    )
    names = [*(requirement.title for requirement in requirements), *titles]
    return (
        f"these cannot all hold within the greatest shift: {'; '.join(names)}. "
        f"They first clash at {demands[first]}. Loosen or remove one of them"
    )
