"""The timed transfers that Syncbus writes: which holds can be promised, and those that a feed already has."""

import numpy as np
import pandas as pd

from pipeline.network.holds import ADOPTED, WINDOW_SECONDS, hold_records, pair_keys, printed_gaps
from pipeline.network.meetings import Meetings
from pipeline.network.network import Network
from pipeline.network.plan import Plan
from pipeline.network.walks import Walks, governing_rows
from pipeline.rules.hold_room import HoldRoom


def can_be_promised(
    network: Network, walks: Walks, feeder_call: np.ndarray, call: np.ndarray, gaps: np.ndarray
) -> np.ndarray:
    """For pairs of calls with these printed gaps, whether a row of `transfers.txt` can say that the bus waits.

    It would mean these very calls, the gap is all that the change is known to take, and the agency has no row of its
    own for the two trips.
    """
    is_meant = np.isin(feeder_call, _calls_meant(network, feeder_call, "from"))
    is_meant &= np.isin(call, _calls_meant(network, call, "to"))
    ends = pd.DataFrame({"source": walks.platform_of_call[feeder_call], "target": walks.platform_of_call[call]})
    has_time = gaps >= ends.merge(walks.transfers, how="left").stated_seconds.to_numpy()
    return is_meant & has_time & ~governing_rows(network, feeder_call, call).paired.to_numpy()


def adopted_holds(meetings: Meetings) -> np.ndarray:
    """HOLD records for the feed's rows that Syncbus wrote, as far as its present times still make them true."""
    network = meetings.network
    rows = network.transfers[network.transfers.hold_seconds.notna()].reset_index(names="group")
    ends = []
    for end in ("from", "to"):
        named = network.trips.trip_id.isin(rows[f"{end}_trip_id"]).to_numpy()
        call = _calls_meant(network, np.flatnonzero(named[network.of_calls("trip")]), end)
        trip_id = network.trips.trip_id.array[network.of_calls("trip", call)]
        calls = pd.DataFrame({"call": call, f"{end}_stop": network.calls.stop[call], f"{end}_trip_id": trip_id})
        ends.append(rows.merge(calls))
    still = np.zeros(len(network.trips), np.int32)
    pairs = meetings.between(ends[0], ends[1], still, (0, WINDOW_SECONDS))
    pairs["longest_seconds"] = network.transfers.hold_seconds.to_numpy()[pairs.group]
    pairs = pairs.drop_duplicates(["feeder_call", "departure_call"])
    records = hold_records(pairs, window_seconds=WINDOW_SECONDS, rule=ADOPTED, promised=True)
    return _true(network, meetings.walks, records, still)


def promised_holds(room: HoldRoom, practice: np.ndarray, plan: Plan) -> np.ndarray:
    """The HOLD records that a revised feed promises: the plan's, and those of today's that still fit its times."""
    adopted = practice[practice["rule"] == ADOPTED]
    if len(adopted):
        most = room.seconds_at(adopted["departure_call"], plan.shifts)
        adopted["longest_seconds"] = np.minimum(adopted["longest_seconds"], most)
    pairs = plan.holds.pairs
    pairs = np.append(pairs[pairs["promised"] | np.isin(pair_keys(pairs), pair_keys(adopted))], adopted)
    pairs = pairs[np.unique(pair_keys(pairs), return_index=True)[1]]
    return _true(room.network, room.walks, pairs, plan.shifts)


def _true(network: Network, walks: Walks, holds: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """Those that a row can promise under these shifts. The wait must cover what the gap leaves of the walk."""
    ends = holds["feeder_call"], holds["departure_call"]
    gaps, longest = printed_gaps(network, shifts, *ends), holds["longest_seconds"]
    meets = (gaps >= 0) & (gaps <= WINDOW_SECONDS) & (longest > 0) & (gaps + longest >= holds["walk_seconds"])
    return holds[meets & can_be_promised(network, walks, *ends, gaps)]


def _calls_meant(network: Network, calls: np.ndarray, end: str) -> np.ndarray:
    """On the trips of these calls. A row names no call: it means the feeder's last at its stop, and the bus's first."""
    usable = network.calls.alights if end == "from" else network.calls.boards
    journey = network.calls.vehicle_journey
    every = np.flatnonzero(usable & np.isin(journey, journey[calls], kind="table"))
    place = journey[every].astype(np.int64) << 32 | network.calls.stop[every]
    return every[~pd.Index(place).duplicated("last" if end == "from" else "first")]
