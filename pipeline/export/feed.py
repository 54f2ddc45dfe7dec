"""The revised feed: moved times and, on request, holds and connections in `transfers.txt`."""

import numpy as np
import pandas as pd

from pipeline.arrays import rows_of
from pipeline.gtfs.feed import Feed
from pipeline.gtfs.rewriting import append_rows, without_rows
from pipeline.gtfs.writer import Change, as_gtfs
from pipeline.network.days import DAY_SECONDS
from pipeline.network.network import Network
from pipeline.network.plan import Plan
from pipeline.network.walks import FORBIDDEN, HOLD_COLUMN, NEEDS_TIME, TIMED, Walks, hold_seconds, stops_named
from pipeline.rules.dwell import dwell_cuts
from pipeline.tables.cells import format_time
from pipeline.tables.table import Table

LONGEST_WAIT_SECONDS = 15 * 60
"""A transfer with a longer wait than this is no planned connection."""


def revise_feed(feed: Feed, network: Network, plan: Plan) -> Feed:
    """The feed as GTFS text, with each of `network.trips` moved by its shift, in minutes."""
    network = network.own
    shifts = plan.shifts[: len(network.trips)]
    if not shifts.any():
        return as_gtfs(feed)
    changes: dict[str, Change] = {
        "stop_times": lambda table: _stop_time_edits(table, network, shifts),
        "frequencies": lambda table: _window_edits(table, network, shifts),
    }
    return as_gtfs(feed, changes)


def with_holds(feed: Feed, network: Network, holds: np.ndarray) -> Feed:
    """The revised feed, whose timed transfers of Syncbus's own are those of these HOLD records, and no others.

    Some trip planners ignore a row's trips, and give its time to all who change between its stops. So the time is that
    of any rider's change there, and never blank.
    """
    ends = {"from": holds["feeder_call"], "to": holds["departure_call"]}
    stops = {f"{end}_stop_id": network.stops.stop_id.array[network.calls.stop[call]] for end, call in ends.items()}
    trips = {
        f"{end}_trip_id": network.trips.trip_id.array[network.of_calls("trip", call)] for end, call in ends.items()
    }
    seconds = {"min_transfer_time": _change_seconds(holds), HOLD_COLUMN: holds["longest_seconds"]}
    rows = pd.DataFrame({**stops, **trips, "transfer_type": TIMED, **seconds}).astype("str")
    present = feed.table("transfers")
    ours = present.where(~np.isnan(hold_seconds(present)))
    old, new = pd.MultiIndex.from_arrays([ours.text(name) for name in rows]), pd.MultiIndex.from_frame(rows)
    return append_rows(
        without_rows(feed, "transfers", ours.rows.index[~old.isin(new)]), "transfers", rows[~new.isin(old)]
    )


def _change_seconds(holds: np.ndarray) -> np.ndarray:
    return holds["walk_seconds"] + holds["margin_seconds"]


def with_transfers(feed: Feed, network: Network, walks: Walks, plan: Plan, planned: pd.DataFrame) -> Feed:
    """The revised feed, with a row for each pair of stops where riders plan a close connection.

    `planned` has feeder_call and departure_call. The rows are of type 2: type 1 would promise that a bus is held.
    Their time includes the margin, as GTFS asks. Pairs of stops that the feed has a row for get no other.
    """
    calls = network.calls
    feeder = planned.feeder_call.to_numpy()
    departure = planned.departure_call.to_numpy()
    moved = 60 * (plan.shifts[network.of_calls("trip", departure)] - plan.shifts[network.of_calls("trip", feeder)])
    ends = {"source": walks.platform_of_call[feeder], "target": walks.platform_of_call[departure]}
    gap = (calls.departure[departure] - calls.arrival[feeder] + moved) % DAY_SECONDS
    transfers = pd.DataFrame({**ends, "from_stop": calls.stop[feeder], "to_stop": calls.stop[departure], "gap": gap})
    transfers = transfers.merge(walks.transfers)
    is_own = np.maximum(transfers.from_stop, transfers.to_stop) < len(network.own.stops)
    transfers = transfers[is_own & (transfers.gap - transfers.transfer_seconds).between(0, LONGEST_WAIT_SECONDS)]
    pairs = transfers.groupby(["from_stop", "to_stop"]).transfer_seconds.max()
    pairs = pairs[~pairs.index.isin(_ruled_pairs(feed, network))].reset_index()
    ids = network.stops.stop_id.array
    rows = {"from_stop_id": ids[pairs.from_stop.to_numpy()], "to_stop_id": ids[pairs.to_stop.to_numpy()]}
    rows |= {"transfer_type": NEEDS_TIME, "min_transfer_time": pairs.transfer_seconds}
    return append_rows(feed, "transfers", pd.DataFrame(rows))


def _ruled_pairs(feed: Feed, network: Network) -> pd.MultiIndex:
    """Pairs of stops that a row covers, by themselves or by their stations."""
    table, ids = feed.table("transfers"), pd.Index(network.stops.stop_id)
    table = table.where(table.numbers("transfer_type", blank=0) <= FORBIDDEN)
    rules = pd.DataFrame({end: ids.get_indexer(table.text(f"{end}_id")) for end in ("from_stop", "to_stop")})
    meant = stops_named(network)
    rules = rules.merge(meant, left_on="from_stop", right_on="named").merge(meant, left_on="to_stop", right_on="named")
    return pd.MultiIndex.from_frame(rules[["stop_x", "stop_y"]])


def _stop_time_edits(table: Table, network: Network, shifts: np.ndarray) -> dict[str, dict[int, str]]:
    timetabled = (network.trips.window_line < 0).to_numpy()
    trip = rows_of(table.text("trip_id"), network.trips.trip_id.array[timetabled])
    moves = np.append(60 * shifts[timetabled], 0)[trip]
    later_arrivals, earlier_departures = dwell_cuts(network, shifts)
    return {
        "arrival_time": _moved(table, "arrival_time", moves + _by_row(table, later_arrivals)),
        "departure_time": _moved(table, "departure_time", moves - _by_row(table, earlier_departures)),
    }


def _window_edits(table: Table, network: Network, shifts: np.ndarray) -> dict[str, dict[int, str]]:
    windows = (network.trips.window_line >= 0).to_numpy()
    moves = pd.Series(60 * shifts[windows], index=network.trips.window_line[windows])
    return {column: moved_times(table, column, moves) for column in ("start_time", "end_time")}


def moved_times(table: Table, column: str, seconds_by_line: pd.Series) -> dict[int, str]:
    return _moved(table, column, _by_row(table, seconds_by_line))


def _by_row(table: Table, by_line: pd.Series) -> np.ndarray:
    return by_line.reindex(table.rows.index, fill_value=0).to_numpy()


def _moved(table: Table, column: str, moves: np.ndarray) -> dict[int, str]:
    times = table.seconds(column) + moves
    changed = (moves != 0) & ~np.isnan(times)
    codes, distinct = pd.factorize(times[changed])
    texts = np.array([format_time(seconds) for seconds in distinct.tolist()], object)[codes].tolist()
    return dict(zip(table.rows.index[changed].tolist(), texts, strict=True))
