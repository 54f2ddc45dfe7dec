"""A hold as a way to mend a connection: the bus need only be due to leave once the feeder is due in."""

from functools import partial

import numpy as np
import pandas as pd

from pipeline.network.holds import WINDOW_SECONDS, HoldRule, printed_gaps
from pipeline.network.meetings import metres_between
from pipeline.network.words import TripWords, span
from pipeline.rules.adopted import can_be_promised
from pipeline.rules.holdable import Holdable, places_at
from pipeline.rules.required import Shortest, shortest_wait
from pipeline.settings import HoldSettings
from pipeline.settings.rules import Connection


def shortest_with_a_hold(connection: Connection, settings: HoldSettings) -> Shortest:
    """The driver then waits out the walk, as far as the longest hold allows. A time that is stated must be printed."""
    return partial(_shortest, connection, 60 * settings.max_wait_minutes)


def _shortest(connection: Connection, hold_seconds: int, pairs: pd.DataFrame) -> pd.Series:
    waited = (pairs.walk_seconds - pairs.stated_seconds).clip(upper=hold_seconds)
    return np.minimum(shortest_wait(connection, pairs), -waited)


def holds_for(holdable: Holdable, tight: pd.DataFrame, shifts: np.ndarray) -> tuple[HoldRule, ...] | str:
    """The rules that cover each feeder_call with its departure_call, or else why no driver can be asked to wait."""
    network = holdable.network
    tight = tight.drop_duplicates(["feeder_call", "departure_call"])
    if tight.empty:
        return "a hold cannot shorten a wait, and the least retiming leaves none too short"
    feeder_call, call = tight.feeder_call.to_numpy(), tight.departure_call.to_numpy()
    places = places_at(network, feeder_call, call).drop_duplicates(ignore_index=True)
    pairs = holdable.pairs(places, shifts)
    pairs = pairs[pairs.short_seconds <= pairs.room_seconds]
    wanted = pd.MultiIndex.from_arrays([network.calls.vehicle_journey[feeder_call], call])
    possible = pd.MultiIndex.from_arrays([network.calls.vehicle_journey[pairs.feeder_call], pairs.departure_call])
    if len(lacking := np.flatnonzero(~wanted.isin(possible))):
        return _obstacle(holdable, int(feeder_call[lacking[0]]), int(call[lacking[0]]), shifts)
    minutes = holdable.settings.max_wait_minutes
    rules = [holdable.rule_for(rows, minutes) for _, rows in pairs[possible.isin(wanted)].groupby("group")]
    return tuple(rules)


def _obstacle(holdable: Holdable, feeder_call: int, call: int, shifts: np.ndarray) -> str:
    network, settings = holdable.network, holdable.settings
    words = TripWords(network)
    calls = np.array([feeder_call, call])
    bus = words.departure(call)
    feeder = words.arrival(feeder_call)
    metres = metres_between(network, network.calls.stop[calls[:1]], network.calls.stop[calls[1:]])[0]
    blocks = network.of_calls("block", calls)
    gap = printed_gaps(network, shifts, calls[:1], calls[1:])[0]
    if not network.trips.movable.iloc[network.of_calls("trip", calls)[1]]:
        return f"{bus} is not one of this feed's buses that can be asked to wait"
    if metres > settings.sight_metres:
        return f"the driver of {bus} cannot see {feeder} (holds.sight_metres is {settings.sight_metres:g})"
    if holdable.next_bus_seconds[call] <= 60 * settings.next_bus_minutes:
        return f"the next bus follows {bus} after {span(holdable.next_bus_seconds[call])} (holds.next_bus_minutes)"
    if blocks[0] == blocks[1] >= 0:
        return f"{feeder} and {bus} are one bus"
    if not 0 <= gap <= WINDOW_SECONDS or not network.of_calls("timetabled", calls).all():
        return f"a hold joins two timetabled trips of one service day, due within {span(WINDOW_SECONDS)} of each other"
    if call in holdable.practice["departure_call"]:
        return f"{bus} waits there today already"
    if not can_be_promised(network, holdable.walks, calls[:1], calls[1:], np.array([gap]))[0]:
        return f"transfers.txt cannot promise that {bus} waits: it has a row for the two, or one calls there twice"
    return f"{bus} cannot wait: it is a school trip, or it would be late for a break, a duty or a connection"
