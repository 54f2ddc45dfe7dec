"""Trips into vehicle journeys: one for a timetabled trip, and one for each departure of a frequency window."""

import numpy as np
import pandas as pd

from optimizer.problem import row_starts, spread
from pipeline.errors import Flaws
from pipeline.network.network import Calls
from pipeline.network.timeline import DAY_SECONDS
from pipeline.tables.limits import MOST_ROWS, check_limit
from pipeline.tables.table import Table


def spell_out(
    listed: pd.DataFrame, calls: pd.DataFrame, frequencies: Table, flaws: Flaws
) -> tuple[pd.DataFrame, pd.DataFrame, Calls]:
    """The trips, vehicle journeys and calls that `Network` describes, from the rows of `trips.txt` and their calls."""
    first_row = row_starts(calls.trip.to_numpy(), len(listed))
    strays = frequencies.rows.index[pd.Index(listed.trip_id).get_indexer(frequencies.text("trip_id")) < 0]
    flaws.note(
        "stray_window", "frequencies of a trip that is not listed are left alone", strays, "frequencies.txt line "
    )
    trips = _with_windows(listed[np.diff(first_row) > 0].rename_axis("listed").reset_index(), frequencies, flaws)
    timetabled = (trips.window_line < 0).to_numpy()
    interval = trips.pop("interval").to_numpy()
    counts = np.where(timetabled, 1, np.ceil((trips.window_end - trips.window_start) / interval)).astype(np.int64)
    lengths = np.diff(first_row)[trips.listed]
    check_limit(counts @ lengths, MOST_ROWS, "the feed", "stop times with its frequencies spelled out")
    trip, ordinal = spread(np.zeros(len(trips), np.int64), counts)
    source = trips.pop("listed").to_numpy()[trip]
    first = first_row[source]
    last = first_row[source + 1] - 1
    stop, arrival, departure, line = (calls[name].to_numpy() for name in ("stop", "arrival", "departure", "line"))
    leaves = trips.window_start.to_numpy()[trip] + ordinal * interval[trip]
    offset = np.where(timetabled[trip], 0, leaves - departure[first]).astype(np.int64)
    journey, row = spread(first, last + 1)
    first_call = row_starts(journey, len(trip))
    route = trips.route.to_numpy()[trip]
    sequences = [stop[a : b + 1].tobytes() for a, b in zip(first.tolist(), last.tolist(), strict=True)]
    names = pd.factorize(trips.block_id.where((trips.block_id != "") & timetabled))[0]
    blocks = pd.Series((trips.pop("agency") + 1) * len(trips) + names).where(names >= 0)
    journeys = pd.DataFrame(
        {
            "trip": trip,
            "route": route,
            "line": _labels(route, _directions(trips.direction_id.to_numpy()[trip], stop[first], stop[last])),
            "pattern": _labels(route, sequences),
            "block": pd.factorize(blocks)[0][trip],
            "block_name": names[trip],
            "timetabled": timetabled[trip],
            "routable": trips.pop("routable").to_numpy()[trip],
            "start": departure[first] + offset,
            "end": np.maximum(arrival[last], departure[first]) + offset,
            "first_arrival": arrival[first] + offset,
            "last_departure": departure[last] + offset,
            "first_stop": stop[first],
            "last_stop": stop[last],
            "first_call": first_call[:-1],
            "last_call": first_call[1:] - 1,
            "first_line": line[first],
            "last_line": line[last],
        }
    )
    usable = journeys.routable.to_numpy()[journey]
    spelled = Calls(
        journey.astype(np.int32),
        stop[row].astype(np.int32),
        (arrival[row] + offset[journey]).astype(np.int32),
        (departure[row] + offset[journey]).astype(np.int32),
        calls.boards.to_numpy()[row] & usable & (row != last[journey]),
        calls.alights.to_numpy()[row] & usable & (row != first[journey]),
        *(calls[name].to_numpy()[row] for name in ("skew", "sequence", "timepoint")),
    )
    return trips, journeys, spelled


def _with_windows(trips: pd.DataFrame, table: Table, flaws: Flaws) -> pd.DataFrame:
    """Each frequency trip once for each of its windows, in order of trip_id, so that row order changes nothing."""
    if not len(table):
        none = {"window_line": -1, "window_start": 0, "window_end": 0, "interval": 1, "headway_seconds": 0}
        return trips.assign(**none).sort_values("trip_id", kind="stable", ignore_index=True)
    windows = pd.DataFrame(
        {
            "trip_id": table.text("trip_id"),
            "window_line": table.rows.index,
            "window_start": table.seconds("start_time"),
            "window_end": table.seconds("end_time"),
            "interval": table.numbers("headway_secs", blank=None),
            "exact": table.codes("exact_times") == "1",
        }
    )
    table.refuse(windows.interval < 1, "headway_secs", "is not a headway; write the seconds between two departures")
    wraps = windows.window_start - windows.window_end > DAY_SECONDS / 2
    windows["window_end"] += DAY_SECONDS * wraps
    message = "frequency windows that end before they start are read as ending the next day, and stay as they are"
    flaws.note("wrapped_window", message, table.rows.index[wraps], "frequencies.txt line ")
    empty = ~(windows.window_end > windows.window_start)
    message = "frequency windows with no length are left alone"
    flaws.note("empty_window", message, table.rows.index[empty], "frequencies.txt line ")
    repeated = windows.duplicated(["trip_id", "window_start"], keep=False)
    message = "frequency windows that are given twice stay as they are"
    flaws.note("repeated_window", message, table.rows.index[repeated], "frequencies.txt line ")
    trips = trips.assign(movable=trips.movable & ~trips.trip_id.isin(windows.trip_id[repeated | empty | wraps]))
    trips = trips.merge(windows, on="trip_id", how="left")
    is_window = trips.window_line.notna()
    trips = trips[~is_window | (trips.window_end > trips.window_start)]
    trips = trips.fillna({"window_line": -1, "window_start": 0, "window_end": 0, "interval": 1, "exact": True})
    exact = trips.pop("exact").astype(bool)
    trips = trips.assign(headway_seconds=trips.interval.where(~exact, 0), movable=trips.movable & exact)
    whole = dict.fromkeys(["window_line", "window_start", "window_end", "headway_seconds"], np.int64)
    return trips.astype(whole).sort_values(["trip_id", "window_start"], kind="stable", ignore_index=True)


def _directions(given: np.ndarray, first_stop: np.ndarray, last_stop: np.ndarray) -> list[object]:
    """Where a feed gives no direction, a trip's two ends stand for it."""
    ends = zip(first_stop.tolist(), last_stop.tolist(), strict=True)
    return [direction or both for direction, both in zip(given, ends, strict=True)]


def _labels(route: np.ndarray, keys: list) -> np.ndarray:
    seen: dict[object, int] = {}
    return np.array([seen.setdefault(key, len(seen)) for key in zip(route.tolist(), keys, strict=True)], np.int64)
