"""Beside other programs, in one run: reading against gtfs-kit, routing against cafein, and the search against CP-SAT.

Reading and routing are in CPU seconds, the least of a few turns. docs/benchmarks.md says what is not like for like.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import FunctionType
from typing import Any

import cafein
import gtfs_kit
import numba
import numpy as np

from benchmarks.exact_race import print_race
from benchmarks.runs import print_header, print_row
from pipeline.assignment.model import RiderModel
from pipeline.gtfs.feed import read_feed
from pipeline.gtfs.schema import TABLES
from pipeline.jobs.baseline import model_without_rules
from pipeline.network.build import build_network
from pipeline.network.plan import Plan
from pipeline.network.timeline import TIME_SPAN
from pipeline.routing import scan
from pipeline.routing.graph import NEVER
from pipeline.routing.lanes import WIDTH
from pipeline.routing.scan import Paths, RoutedDay, blank_paths, scan_lanes
from pipeline.settings import load_settings

TURNS = 3
MOST_STOPS = 20 * WIDTH
DEPARTURE_HOUR, WINDOWS_MINUTES = 7, (1, 120, 720)
HORIZON_MINUTES = 720
AS_CAFEIN = {
    "walking.radius_metres": 0,
    "walking.margin_seconds": 0,
    "demand.transfer_penalty_minutes": 0,
    "demand.longest_journey_minutes": HORIZON_MINUTES,
}
"""Without streets it does not walk, a change takes no time, and it looks for the earliest arrival."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("feeds", nargs="+", type=Path, metavar="FEED", help="a GTFS zip")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    options = parser.parse_args()
    for part in options.only:
        PARTS[part](options.feeds)
        print()


def reading(feeds: list[Path]) -> None:
    print_header("Feed", "gtfs-kit, s", "Our tables, s", "Times as fast", "Our network, s", "cafein's network, s")
    for path in feeds:
        ways = (partial(gtfs_kit.read_feed, dist_units="km"), _tables, _network, _cafein)
        theirs, ours, *networks = (_timed(partial(way, path))[0] for way in ways)
        print_row(path.stem, f"{theirs:.3f}", f"{ours:.3f}", f"{theirs / ours:.1f}", *(f"{s:.3f}" for s in networks))


def _tables(path: Path) -> object:
    feed = read_feed(path)
    return [feed.table(name) for name in TABLES]


def _network(path: Path) -> object:
    return build_network(read_feed(path))


def _cafein(path: Path) -> Any:
    with warnings.catch_warnings(action="ignore"):
        return cafein.TransportNetwork.from_gtfs([str(path)], trip_distances=False, leg_geometries=False)


def routing(feeds: list[Path]) -> None:
    """Travel times between the same stops. Over a window, they are the median of a departure in each minute."""
    print_header("Feed", "Stops", "Window, min", "cafein, s", "Ours, s", "Times as fast", "Same answers")
    for path in feeds:
        model, planner = model_without_rules(read_feed(path), load_settings(None, AS_CAFEIN))[0], _cafein(path)
        at_once = model.router.transfers._replace(seconds=0 * model.router.transfers.seconds)
        model = replace(model, router=replace(model.router, transfers=at_once))
        stops = _some_stops(model)
        ids = model.network.stops.stop_id.iloc[stops].tolist()
        position = {stop[0]: index for index, stop in enumerate(planner.stops)}
        day = max(model.network.days, key=lambda day: day.share)
        departure = f"{day.dates[len(day.dates) // 2]} {DEPARTURE_HOUR:02}:00"
        for minutes in WINDOWS_MINUTES:
            window = {"departure_time_window": minutes} if minutes > 1 else {}
            slow, theirs = _timed(partial(planner.travel_time_matrix, ids, departure, workers=1, **window))
            quick, ours = _timed(partial(_travel_times, model, stops, minutes))
            theirs = theirs[:, [position[each] for each in ids]].reshape(ours.shape)
            # Neither has a journey between most pairs of a sparse network, which is no agreement.
            counted = (np.minimum(theirs, ours) <= 60 * HORIZON_MINUTES) & ~np.eye(len(ids), dtype=bool)
            same = f"{np.mean(np.abs(theirs - ours)[counted] < 60):.1%}"
            print_row(path.stem, len(ids), minutes, f"{slow:.3f}", f"{quick:.3f}", f"{slow / quick:.1f}", same)


def _some_stops(model: RiderModel) -> np.ndarray:
    served = np.unique(model.network.calls.stop).astype(np.int32)
    return np.random.default_rng(0).permutation(served)[:MOST_STOPS]


def _commonest_day(model: RiderModel) -> RoutedDay:
    day = max(model.network.days, key=lambda day: day.share)
    return model.router.lay_out(day, day.nights[0], Plan.unchanged(model.network), 0).routed


def _travel_times(model: RiderModel, stops: np.ndarray, minutes: int) -> np.ndarray:
    """Seconds by origin and destination. Laying out the day is part of the work."""
    day = _commonest_day(model)
    graph, times = day.graph, (3600 * DEPARTURE_HOUR + 60 * np.arange(minutes)).astype(np.int32)
    platforms = np.arange(len(graph.slot_start) - 1)
    moments = TIME_SPAN * platforms.repeat(np.diff(graph.slot_start)) + np.minimum(graph.slot_time, TIME_SPAN - 1)
    origins = np.searchsorted(model.zones.walks.stop_of_platform, stops)
    slots = np.searchsorted(moments, TIME_SPAN * origins[:, None] + times)
    paths, parts, middle = blank_paths(day), [], minutes // 2
    for first in range(0, len(stops), WIDTH):
        paths.wait.fill(NEVER)  # Here a change takes no time.
        arrivals = scan_lanes(day, stops[first : first + WIDTH], paths).wait[slots].transpose(0, 2, 1)
        seconds = np.subtract(arrivals, times, order="C")
        seconds.partition(middle)
        parts.append(seconds[:, :, middle].copy())
    return np.hstack(parts)[:, : len(stops)].astype(np.int64)


def lanes(feeds: list[Path]) -> None:
    """With default settings. The two scans must give the same values."""
    print_header("Feed", "A destination in lanes, ms", "One at a time, ms", "Times as fast")
    go_back = _without_lanes()
    for path in feeds:
        model = model_without_rules(read_feed(path), load_settings())[0]
        day, stops = _commonest_day(model), _some_stops(model)[:WIDTH]
        quick, paths = _timed(partial(scan_lanes, day, stops, blank_paths(day)))
        slow, waits = _timed(partial(_one_at_a_time, go_back, day, paths))
        if not np.array_equal(waits, paths.wait.T):
            raise SystemExit(f"{path}: the scans differ")
        print_row(path.stem, f"{1000 * quick / WIDTH:.3f}", f"{1000 * slow / WIDTH:.3f}", f"{slow / quick:.1f}")


def _without_lanes() -> Any:
    """The scan's own source, compiled on plain integers."""
    compiled = numba.njit(_nrt=False, forceinline=True)

    def set_row(table: np.ndarray, row: int, value: int) -> None:
        table[np.uint32(row)] = value

    names = vars(scan) | {
        "each": compiled(lambda number: number),
        "least": compiled(lambda left, right: min(left, right)),
        "row_of": compiled(lambda table, row: table[np.uint32(row)]),
        "set_row": compiled(set_row),
        "where": compiled(lambda holds, chosen, otherwise: chosen if holds else otherwise),
    }
    for name in ("_look_ahead", "_ride", "_board", "_go_back"):
        names[name] = compiled(FunctionType(names[name].py_func.__code__, names))
    return names["_go_back"]


def _one_at_a_time(go_back: Any, day: RoutedDay, like: Paths) -> list[np.ndarray]:
    paths, waits = Paths(*(np.zeros(len(table), np.int32) for table in like)), []
    for egress in like.egress.T:
        paths.ride[:], paths.wait[:], paths.egress[:] = NEVER, NEVER, egress
        go_back(day.events, day.graph, day.costs, paths)
        waits.append(paths.wait.copy())
    return waits


def _timed(work: Callable[[], Any]) -> tuple[float, Any]:
    seconds = []
    for _ in range(TURNS):
        began = time.process_time()
        found = work()
        seconds.append(time.process_time() - began)
    return min(seconds), found


PARTS: dict[str, Callable[[list[Path]], None]] = {
    "reading": reading,
    "routing": routing,
    "lanes": lanes,
    "search": lambda feeds: print_race(list(map(str, feeds)), exact_seconds=60, cores=2),
}


if __name__ == "__main__":
    main()
