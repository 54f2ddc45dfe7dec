"""A `holds.csv`, read back: the drivers who wait in the timetable that is compared."""

from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.errors import Flaws
from pipeline.network.holds import DECLARED, hold_records, printed_gaps
from pipeline.network.network import Network
from pipeline.network.walks import Walks
from pipeline.rules.practice import PresentHolds
from pipeline.settings.holds import LONGEST_WAIT_MINUTES
from pipeline.tables.files import read_table, without_guard
from pipeline.tables.table import Table

COLUMNS = ("from_trip_id", "from_stop_sequence", "to_trip_id", "to_stop_sequence", "max_hold_seconds")


def listed_holds(path: Path, network: Network, walks: Walks, flaws: Flaws) -> PresentHolds:
    """Riders do not plan on these, as no trip planner knows of them."""
    table = read_table(path, COLUMNS)
    longest = table.numbers("max_hold_seconds", blank=None)
    limit = 60 * LONGEST_WAIT_MINUTES
    table.refuse((longest < 0) | (longest > limit), "max_hold_seconds", f"is not from 0 to {limit}; write seconds")
    feeder_call, call = (_calls(table, network, end) for end in ("from", "to"))
    gaps = printed_gaps(network, np.zeros(len(network.trips), np.int32), feeder_call, call)
    ends = pd.DataFrame({"source": walks.platform_of_call[feeder_call], "target": walks.platform_of_call[call]})
    walk = ends.merge(walks.transfers, how="left").walk_seconds.to_numpy(float)
    fits = (gaps >= 0) & ~np.isnan(walk)
    message = "a hold is left out if its feeder is due after the bus leaves, or if riders cannot walk between the two"
    flaws.note("unfit_hold", message, table.rows.index[~fits], f"{table.name} line ")
    columns = {"feeder_call": feeder_call, "departure_call": call, "walk_seconds": walk}
    rows = pd.DataFrame({**columns, "longest_seconds": longest, "window_seconds": gaps})[fits]
    words = f"Drivers wait as {path.name} lists ({rows.departure_call.nunique():,} departures)."
    return PresentHolds(hold_records(rows, rule=DECLARED), (words,))


def _calls(table: Table, network: Network, end: str) -> np.ndarray:
    known = network.trips.trip_id
    ids = table.text(f"{end}_trip_id")
    ids = ids.where(ids.isin(known), without_guard(ids))
    table.refuse(~ids.isin(known), f"{end}_trip_id", "is no trip of the second feed; give the holds of that feed")
    calls = np.flatnonzero(known.isin(ids).to_numpy()[network.of_calls("trip")] & network.of_calls("timetabled"))
    keys = [known.to_numpy()[network.of_calls("trip", calls)], network.calls.sequence[calls].astype(float)]
    by_key = pd.Series(calls, pd.MultiIndex.from_arrays(keys))
    wanted = pd.MultiIndex.from_arrays([ids.to_numpy(object), table.numbers(f"{end}_stop_sequence", blank=None)])
    found = by_key[~by_key.index.duplicated()].reindex(wanted)
    table.refuse(found.isna(), f"{end}_stop_sequence", "is no stop of that trip; copy it from stop_times.txt")
    return found.to_numpy(np.int64)
