"""Trips into vehicle journeys: one for a timetabled trip, and one for each departure of a frequency window."""

from collections import Counter

import numpy as np
import pandas as pd

from optimizer.problem import row_starts, spread
from pipeline.arrays import Columns, picked, rows_of
from pipeline.errors import Flaws
from pipeline.network.network import Calls
from pipeline.network.timeline import DAY_SECONDS
from pipeline.tables.limits import MOST_ROWS, check_limit
from pipeline.tables.table import Table


def spell_out(
    listed: Columns, calls: Columns, frequencies: Table, flaws: Flaws
) -> tuple[pd.DataFrame, pd.DataFrame, Calls]:
    """The trips, vehicle journeys and calls that `Network` describes, from the rows of `trips.txt` and their calls."""
    first_row = row_starts(calls["trip"], len(listed["trip_id"]))
    trips = _with_windows(listed, np.diff(first_row) > 0, frequencies, flaws)
    source, interval, timetabled = trips.pop("listed"), trips.pop("interval"), trips["window_line"] < 0
    counts = np.where(timetabled, 1, np.ceil((trips["window_end"] - trips["window_start"]) / interval)).astype(np.int64)
    lengths = np.diff(first_row)[source]
    check_limit(int(counts @ lengths), MOST_ROWS, "the feed", "stop times with its frequencies spelled out")
    trip, ordinal = spread(np.zeros(len(source), np.int64), counts)
    first, last = first_row[source[trip]], first_row[source[trip] + 1] - 1
    stop, arrival, departure, line = (calls[name] for name in ("stop", "arrival", "departure", "line"))
    leaves = trips["window_start"][trip] + ordinal * interval[trip]
    offset = np.where(timetabled[trip], 0, leaves - departure[first]).astype(np.int64)
    journey, row = spread(first, last + 1)
    first_call = row_starts(journey, len(trip))
    route, routable = trips["route"][trip], trips.pop("routable")[trip]
    sequences = [stop[a : b + 1].tobytes() for a, b in zip(first.tolist(), last.tolist(), strict=True)]
    names, blocks = np.full((2, len(source)), -1)
    in_block = (trips["block_id"] != "") & timetabled
    names[in_block] = trips["block_id"][in_block].factorize()[0]
    blocks[in_block] = pd.factorize((trips.pop("agency") * len(source) + names)[in_block])[0]
    journeys = pd.DataFrame(
        {
            "trip": trip,
            "route": route,
            "line": _labels(route, _directions(trips["direction_id"].to_numpy()[trip], stop[first], stop[last])),
            "pattern": _labels(route, sequences),
            "block": blocks[trip],
            "block_name": names[trip],
            "timetabled": timetabled[trip],
            "routable": routable,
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
    usable = routable[journey]
    spelled = Calls(
        journey.astype(np.int32),
        stop[row].astype(np.int32),
        (arrival[row] + offset[journey]).astype(np.int32),
        (departure[row] + offset[journey]).astype(np.int32),
        calls["boards"][row] & usable & (row != last[journey]),
        calls["alights"][row] & usable & (row != first[journey]),
        *(calls[name][row] for name in ("skew", "sequence", "timepoint")),
    )
    return pd.DataFrame(trips), journeys, spelled


def _with_windows(listed: Columns, has_calls: np.ndarray, table: Table, flaws: Flaws) -> Columns:
    """Each frequency trip once for each of its windows, in order of trip_id, so that row order changes nothing."""
    ids, lines, place = table.text("trip_id"), table.rows.index.to_numpy(np.int64), "frequencies.txt line "
    trip = rows_of(ids, listed["trip_id"])
    flaws.note("stray_window", "frequencies of a trip that is not listed are left alone", lines[trip < 0], place)
    start, end = table.seconds("start_time"), table.seconds("end_time")
    interval, exact = table.numbers("headway_secs", blank=None), table.codes("exact_times").to_numpy() == "1"
    table.refuse(interval < 1, "headway_secs", "is not a headway; write the seconds between two departures")
    wraps = start - end > DAY_SECONDS / 2
    end[wraps] += DAY_SECONDS
    message = "frequency windows that end before they start are read as ending the next day, and stay as they are"
    flaws.note("wrapped_window", message, lines[wraps], place)
    empty = ~(end > start)
    flaws.note("empty_window", "frequency windows with no length are left alone", lines[empty], place)
    given = Counter(keys := list(zip(ids.tolist(), np.fmax(start, -1).tolist(), strict=True)))
    repeated = np.array([given[key] > 1 for key in keys], bool)
    flaws.note("repeated_window", "frequency windows that are given twice stay as they are", lines[repeated], place)
    timetabled = np.flatnonzero(has_calls & ~np.isin(np.arange(len(has_calls)), trip))
    windows = np.flatnonzero(np.append(has_calls, False)[trip] & ~empty)
    source, window = np.append(timetabled, trip[windows]), np.append(np.full(len(timetabled), -1), windows)
    order = np.lexsort((np.append(start, 0)[window], np.argsort(listed["trip_id"].argsort())[source]))
    source, window = source[order], window[order]
    trips = picked(listed, source) | {"listed": source, "interval": np.append(interval, 1)[window]}
    trips["movable"] &= np.append(exact, True)[window] & ~np.isin(source, trip[repeated | empty | wraps])
    trips["window_line"] = np.append(lines, -1)[window]
    seconds = {"window_start": start, "window_end": end, "headway_seconds": np.where(exact, 0, interval)}
    return trips | {name: np.append(cells, 0)[window].astype(np.int64) for name, cells in seconds.items()}


def _directions(given: np.ndarray, first_stop: np.ndarray, last_stop: np.ndarray) -> list[object]:
    """Where a feed gives no direction, a trip's two ends stand for it."""
    ends = zip(first_stop.tolist(), last_stop.tolist(), strict=True)
    return [direction or both for direction, both in zip(given, ends, strict=True)]


def _labels(route: np.ndarray, keys: list) -> np.ndarray:
    seen: dict[object, int] = {}
    return np.array([seen.setdefault(key, len(seen)) for key in zip(route.tolist(), keys, strict=True)], np.int64)
