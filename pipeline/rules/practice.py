"""Today's holds: the timed transfers of `transfers.txt`, and the practice that the settings declare."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pipeline.errors import Flaws
from pipeline.network.holds import DECLARED, IN_THE_FEED, NO_HOLDS, hold_records, printed_gaps
from pipeline.network.meetings import Meetings
from pipeline.network.names import routes_called
from pipeline.network.network import Network
from pipeline.network.periods import days_called, overlaps
from pipeline.network.walks import TIMED, governing_rows
from pipeline.network.zones import Zones, stops_of_zones
from pipeline.plurals import counted
from pipeline.rules.adopted import adopted_holds
from pipeline.rules.limits import CALLS
from pipeline.rules.promises import LONGEST_PROMISE_SECONDS, TIMED_WINDOW_SECONDS, calls_promised, promises
from pipeline.settings import HoldSettings
from pipeline.settings.holds import Practice

REACH_SECONDS = 20 * 60
"""Two buses that are this far from meeting today may come to meet when they move."""


@dataclass(frozen=True)
class PresentHolds:
    """HOLD records, of which some only apply once trips have moved, and what they are in `words`."""

    pairs: np.ndarray = field(default_factory=NO_HOLDS.copy)
    words: tuple[str, ...] = ()


def present_holds(network: Network, zones: Zones, settings: HoldSettings, flaws: Flaws) -> PresentHolds:
    """Riders know of them, and plan on them however tight they are. Declared practice wins over the feed's rows."""
    meetings = Meetings(network, zones.walks)
    found, words, idle = [], [], []
    for number, practice in enumerate(settings.practice, 1):
        key = f"holds.practice[{number}]"
        minutes = practice.wait_minutes or settings.max_wait_minutes
        found.append(
            _declared(meetings, zones, practice, settings, key).assign(longest_seconds=60 * minutes, rule=DECLARED)
        )
        if count := _departures_today(network, found[-1]):
            words.append(f"{_in_words(practice)} up to {minutes} min ({counted(count, 'departure')}).")
        else:
            idle.append(key)
    flaws.note("idle_practice", "a practice does nothing where no feeder is due just before a bus leaves", idle)
    is_timed = (network.transfers.type.to_numpy() == TIMED) & np.isnan(network.transfers.hold_seconds.to_numpy())
    if is_timed.any():
        rows = promises(network).loc[network.transfers.index[is_timed]]
        _note_idle_rows(network, rows, flaws)
        found.append(_timed(meetings, rows).assign(longest_seconds=60 * settings.max_wait_minutes, rule=IN_THE_FEED))
        if count := _departures_today(network, found[-1]):
            wait = f"drivers wait up to {settings.max_wait_minutes} min"
            words.append(f"At the timed transfers of transfers.txt, {wait} ({counted(count, 'departure')}).")
    adopted = _adopted(meetings, flaws)
    if count := len(np.unique(adopted["departure_call"])):
        words.append(f"Drivers wait at the holds that Syncbus wrote to transfers.txt ({counted(count, 'departure')}).")
    if not found:
        return PresentHolds(adopted, tuple(words))
    pairs = pd.concat(found).drop_duplicates(["feeder_call", "departure_call"])
    pairs = pairs[pairs.walk_seconds <= pairs.window_seconds + pairs.longest_seconds]
    return PresentHolds(np.append(hold_records(pairs, promised=True), adopted), tuple(words))


def _adopted(meetings: Meetings, flaws: Flaws) -> np.ndarray:
    network = meetings.network
    rows = network.transfers[network.transfers.hold_seconds.notna()]
    if rows.empty:
        return NO_HOLDS
    holds = adopted_holds(meetings)
    ids = (network.trips.trip_id.array[network.of_calls("trip", holds[end])] for end in CALLS)
    stale = rows[~pd.MultiIndex.from_frame(rows[["from_trip_id", "to_trip_id"]]).isin(list(zip(*ids, strict=True)))]
    message = "holds that Syncbus wrote to transfers.txt no longer fit their trips, so a revised feed leaves them out"
    flaws.note("stale_hold", message, _trip_pairs(stale))
    return holds


def _note_idle_rows(network: Network, rows: pd.DataFrame, flaws: Flaws) -> None:
    """The agency's rows between two trips that nobody can rely on. They stay in the feed."""
    rows = rows[rows.paired]
    arrivals, departures = (calls_promised(network, rows, end) for end in ("from", "to"))
    pairs = arrivals.merge(departures, on="row")
    gaps = network.calls.departure[pairs.call_y] - network.calls.arrival[pairs.call_x]
    # A bus of the next service day seems to leave long before its feeder.
    works = pairs.row[(gaps >= 0) | (gaps < -LONGEST_PROMISE_SECONDS)]
    message = "timed rows of transfers.txt fit no call of their trips, or have the feeder due after the bus has left"
    flaws.note("idle_transfer", message, _trip_pairs(rows[~rows.row.isin(works)]))


def _trip_pairs(rows: pd.DataFrame) -> list[str]:
    return [f"trip {first} to trip {second}" for first, second in zip(rows.from_trip_id, rows.to_trip_id, strict=True)]


def _timed(meetings: Meetings, rows: pd.DataFrame) -> pd.DataFrame:
    """A more specific row of another type overrules a timed transfer."""
    network = meetings.network
    arrivals, departures = (
        calls_promised(network, rows, end).rename(columns={"row": "group"}) for end in ("from", "to")
    )
    still = np.zeros(len(network.trips), np.int32)
    found = meetings.between(arrivals, departures, still, (-REACH_SECONDS, 2 * REACH_SECONDS))
    row = rows.loc[found.group]
    found = found.assign(window_seconds=row.window.to_numpy())
    governing = governing_rows(network, found.feeder_call.to_numpy(), found.departure_call.to_numpy())
    stands = (governing.type.fillna(TIMED) == TIMED).to_numpy() & _of_two_routes(network, found)
    return meetings.nearest(found[row.paired.to_numpy() | stands])


def _declared(meetings: Meetings, zones: Zones, practice: Practice, settings: HoldSettings, key: str) -> pd.DataFrame:
    """With no place given, a driver waits wherever the feeder stops within sight."""
    network, calls = meetings.network, meetings.network.calls
    there = stops_of_zones(network, zones, practice.at, f"{key}.at")[calls.stop]
    runs = np.zeros(len(network.vehicle_journeys), bool)
    for day in days_called(network, practice.days, f"{key}.days"):
        runs[day.vehicle_journeys] = True
    waits = runs & network.routes.is_bus.to_numpy()[network.column("route")]
    arrives = there & calls.alights & _of_route(network, practice.from_route, f"{key}.from_route")
    leaves = there & calls.boards & _of_route(network, practice.to_route, f"{key}.to_route")
    leaves &= waits[calls.vehicle_journey] & overlaps(calls.departure, calls.departure, practice.between)
    ends = (pd.DataFrame({"group": 0, "call": np.flatnonzero(mask)}) for mask in (arrives, leaves))
    still = np.zeros(len(network.trips), np.int32)
    found = meetings.between(next(ends), next(ends), still, (-REACH_SECONDS, REACH_SECONDS + TIMED_WINDOW_SECONDS))
    found = found[_of_two_routes(network, found) & ((found.metres <= settings.sight_metres) | bool(practice.at))]
    return meetings.nearest(found).assign(window_seconds=TIMED_WINDOW_SECONDS)


def _of_route(network: Network, name: str | None, key: str) -> np.ndarray:
    routes = routes_called(network, [name], key) if name else np.ones(len(network.routes), bool)
    return routes[network.of_calls("route")]


def _of_two_routes(network: Network, pairs: pd.DataFrame) -> np.ndarray:
    feeder, bus = network.transfer_ends(pairs)
    return network.column("route")[feeder] != network.column("route")[bus]


def _departures_today(network: Network, pairs: pd.DataFrame) -> int:
    still = np.zeros(len(network.trips), np.int32)
    gaps = printed_gaps(network, still, pairs.feeder_call.to_numpy(), pairs.departure_call.to_numpy())
    return pairs.departure_call[(gaps >= 0) & (gaps <= pairs.window_seconds)].nunique()


def _in_words(practice: Practice) -> str:
    when = " ".join([", ".join(practice.days), " to ".join(time[:5] for time in practice.between or ())]).strip()
    place = f"at {' and '.join(practice.at)}" * bool(practice.at)
    bus = f"route {practice.to_route}" if practice.to_route else "every bus"
    feeder = f"route {practice.from_route}" if practice.from_route else "the others"
    words = ", ".join(filter(None, [place, when, f"{bus} waits for {feeder}"]))
    return words[0].upper() + words[1:]
