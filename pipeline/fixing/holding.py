"""A hold as a way to mend a connection: the bus need only be due to leave once the feeder is due in."""

from functools import partial

import numpy as np
import pandas as pd

from pipeline.network.holds import Holds, printed_gaps
from pipeline.network.meetings import metres_between
from pipeline.network.words import TripWords, span
from pipeline.rules.holdable import WINDOW_SECONDS, Holdable, places_at
from pipeline.rules.required import Shortest, shortest_wait
from pipeline.settings import HoldSettings
from pipeline.settings.rules import Connection


def shortest_with_a_hold(connection: Connection, settings: HoldSettings) -> Shortest:
    """The driver then waits out the walk, as far as the longest hold allows."""
    return partial(_shortest, connection, 60 * settings.max_wait_minutes)


def _shortest(connection: Connection, hold_seconds: int, pairs: pd.DataFrame) -> pd.Series:
    return np.minimum(shortest_wait(connection, pairs), -pairs.walk_seconds.clip(upper=hold_seconds))


def holds_for(holdable: Holdable, waits: pd.DataFrame, shifts: np.ndarray) -> Holds | str:
    """The rules that cover the tight ones among these waits, or else why no driver can be asked to wait."""
    network = holdable.network
    tight = waits[waits.is_tight].drop_duplicates(["feeder_call", "departure_call"])
    if tight.empty:
        return "a hold cannot shorten a wait, and the least retiming leaves none too short"
    feeder_call, call = tight.feeder_call.to_numpy(), tight.departure_call.to_numpy()
    places = places_at(network, feeder_call, call).drop_duplicates(ignore_index=True)
    pairs = holdable.pairs(places, shifts)
    wanted = pd.MultiIndex.from_arrays([network.calls.vehicle_journey[feeder_call], call])
    possible = pd.MultiIndex.from_arrays([network.calls.vehicle_journey[pairs.feeder_call], pairs.departure_call])
    if len(lacking := np.flatnonzero(~wanted.isin(possible))):
        return _obstacle(holdable, int(feeder_call[lacking[0]]), int(call[lacking[0]]), shifts)
    rules = [
        holdable.rule_at(
            places.loc[group].tolist(),
            [rows[name].iloc[0] if rows[name].nunique() == 1 else 0 for name in ("direction", "feeder_direction")],
            int(np.bitwise_or.reduce(rows.kinds)),
            (rows.hour.min(), rows.hour.max() + 1),
            holdable.settings.max_wait_minutes,
        )
        for group, rows in pairs[possible.isin(wanted)].groupby("group")
    ]
    return holdable.holds_of(rules, shifts)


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
    return f"{bus} cannot wait: it is a school trip, or the wait would cut into its driver's break"
