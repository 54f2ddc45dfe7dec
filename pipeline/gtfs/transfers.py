"""Planned connections as rows of `transfers.txt`."""

import numpy as np
import pandas as pd

from pipeline.gtfs.appending import append_rows
from pipeline.gtfs.feed import Feed
from pipeline.network.days import DAY_SECONDS
from pipeline.network.network import Network
from pipeline.network.walks import FORBIDDEN, NEEDS_TIME, Walks, stops_named

LONGEST_WAIT_SECONDS = 15 * 60
"""A change with a longer wait than this is no planned connection."""


def with_transfers(feed: Feed, network: Network, walks: Walks, shifts: np.ndarray, planned: pd.DataFrame) -> Feed:
    """The revised feed, with a row for each pair of stops where riders plan a close connection.

    `planned` has feeder_call and departure_call. The rows are of type 2: type 1 would promise that a bus is held.
    Their time includes the margin, as GTFS asks. Pairs that the agency has a rule for get no row.
    """
    calls, feeder, departure = network.calls, planned.feeder_call.to_numpy(), planned.departure_call.to_numpy()
    moved = 60 * (shifts[network.trip_of_calls(departure)] - shifts[network.trip_of_calls(feeder)])
    ends = {"source": walks.platform_of_call[feeder], "target": walks.platform_of_call[departure]}
    gap = (calls.departure[departure] - calls.arrival[feeder] + moved) % DAY_SECONDS
    changes = pd.DataFrame({**ends, "from_stop": calls.stop[feeder], "to_stop": calls.stop[departure], "gap": gap})
    changes = changes.merge(walks.changes)
    is_own = np.maximum(changes.from_stop, changes.to_stop) < len(network.own.stops)
    changes = changes[is_own & (changes.gap - changes.change_seconds).between(0, LONGEST_WAIT_SECONDS)]
    pairs = changes.groupby(["from_stop", "to_stop"]).change_seconds.max()
    pairs = pairs[~pairs.index.isin(_ruled_pairs(network))].reset_index()
    ids = network.stops.stop_id.array
    rows = {"from_stop_id": ids[pairs.from_stop.to_numpy()], "to_stop_id": ids[pairs.to_stop.to_numpy()]}
    return append_rows(
        feed,
        "transfers",
        pd.DataFrame({**rows, "transfer_type": NEEDS_TIME, "min_transfer_time": pairs.change_seconds}),
    )


def _ruled_pairs(network: Network) -> pd.MultiIndex:
    """Pairs of stops that a row of the agency's covers, by themselves or by their stations."""
    rules = network.transfers.loc[network.transfers.type <= FORBIDDEN, ["from_stop", "to_stop"]]
    meant = stops_named(network)
    rules = rules.merge(meant, left_on="from_stop", right_on="named").merge(meant, left_on="to_stop", right_on="named")
    return pd.MultiIndex.from_frame(rules[["stop_x", "stop_y"]])
