"""Rules that keep a timetable drivable with today's buses: layovers, the fleet, and vehicle hours."""

from collections import defaultdict, deque

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from pipeline.network.network import DayType, Network
from pipeline.network.walks import pairs_within
from pipeline.rules.limits import NO_LIMITS, gap_seconds, limits, overnight_pairs
from pipeline.rules.routes import by_run
from pipeline.settings import RuleSettings

TERMINAL_METRES = 400
MAP_TOLERANCE = 0.01
"""Distances differ by up to this share between maps. The rules hold at either end of that range."""


def block_limits(network: Network, rules: RuleSettings) -> pd.DataFrame:
    """The layovers of each block, and from a block's end to its next day's start."""
    pairs = [network.consecutive_runs("block"), runs_past_overlaps(network), overnight_pairs(network, "block", "end")]
    return pd.concat([layover_limits(network, rules, each, "layover") for each in pairs])


def runs_past_overlaps(network: Network) -> pd.DataFrame:
    """In blocks whose trips overlap today, pairs (a, b) where b is not next but could come to overlap a."""
    runs, pairs = network.runs[["block", "start", "end"]], network.consecutive_runs("block")
    tangled = runs.block.isin(runs.block.to_numpy()[pairs.a[gap_seconds(network, pairs) < 0]]).to_numpy()
    if not tangled.any():
        return pairs.iloc[:0]
    found = []
    for day in network.days:
        own = runs.iloc[day.runs[tangled[day.runs]]].reset_index(names="a")
        later = (
            own[["block", "start", "a"]].rename(columns={"a": "b", "start": "end"}).drop_duplicates(["block", "end"])
        )
        # The block's first run after each one has ended is enough: its consecutive runs keep their order.
        found.append(pd.merge_asof(own.sort_values("end"), later, on="end", by="block", direction="forward").dropna())
    return pd.concat(found)[["a", "b"]].astype(np.int64).drop_duplicates()


def layover_limits(network: Network, rules: RuleSettings, pairs: pd.DataFrame, rule: str) -> pd.DataFrame:
    """Between runs of one bus, the gap stays at least the smaller of today's and the layover plus deadhead.

    Between two routes, the longer of their layovers holds.
    """
    minutes = by_run(network, rules, "layover_minutes")
    if pairs.empty:
        return NO_LIMITS
    arrives_at, leaves_from = network.runs.last_stop.to_numpy()[pairs.a], network.runs.first_stop.to_numpy()[pairs.b]
    metres = np.linalg.norm(network.positions[arrives_at] - network.positions[leaves_from], axis=1)
    metres = np.where(arrives_at == leaves_from, 0, np.nan_to_num(metres, nan=np.inf)) * (1 + MAP_TOLERANCE)
    deadhead = np.where(metres > TERMINAL_METRES, metres * 3.6 / rules.deadhead_kmh, 0)
    gap = gap_seconds(network, pairs)
    layover = 60 * np.maximum(minutes[pairs.a], minutes[pairs.b])
    return limits(network, rule, pairs, np.minimum(gap, layover + deadhead) - gap)


def fleet_limits(network: Network, rules: RuleSettings) -> pd.DataFrame:
    """Chained runs get the layover rule. A bus never goes on as a train, so those two only keep their order."""
    pairs, is_bus = chained_runs(network), network.routes.is_bus.to_numpy()[network.runs.route]
    alike = is_bus[pairs.a] == is_bus[pairs.b]
    in_order = limits(network, "fleet", pairs[~alike], -gap_seconds(network, pairs[~alike]))
    return pd.concat([layover_limits(network, rules, pairs[alike], "fleet"), in_order])


def terminals(network: Network, metres: float = TERMINAL_METRES) -> np.ndarray:
    """A label for each stop, shared by first and last stops that short distances link."""
    ends = np.union1d(network.runs.first_stop, network.runs.last_stop)
    # Stops with no position may all be one place. The widest reading takes them so, and the others as apart.
    positions = np.nan_to_num(network.positions[ends], nan=1e9 if metres > TERMINAL_METRES else np.nan)
    first, second, _ = pairs_within(positions, positions, metres)
    graph = coo_array((np.ones(len(first)), (ends[first], ends[second])), shape=(len(network.stops),) * 2)
    return connected_components(graph)[1]


def chained_runs(network: Network) -> pd.DataFrame:
    """Pairs (a, b) of runs without a block that one vehicle makes in turn, first in, first out.

    A feed does not say which vehicles can stand in for which, so the runs are chained both within each mode and
    all together. The fleet then grows in neither reading.
    """
    runs = network.runs
    exact = network.exact_runs()
    mode = network.routes.route_type.to_numpy()[runs.route]
    blockless = (runs.block < 0).to_numpy()
    readings = {}
    for metres in (TERMINAL_METRES * (1 - MAP_TOLERANCE), TERMINAL_METRES, TERMINAL_METRES * (1 + MAP_TOLERANCE)):
        terminal = terminals(network, metres)
        for counted, fleet in (
            (blockless & runs.timetabled.to_numpy(), 0 * mode),
            (blockless & exact, pd.factorize(mode)[0]),
        ):
            depots = [
                np.where(counted, terminal[runs[end]] + len(terminal) * fleet, -1)
                for end in ("first_stop", "last_stop")
            ]
            readings[np.array(depots).tobytes()] = depots
    pairs = {
        pair for depots in readings.values() for day in network.days for pair in _first_in_first_out(runs, day, *depots)
    }
    return pd.DataFrame(sorted(pairs), columns=["a", "b"], dtype=np.int64)


def _first_in_first_out(
    runs: pd.DataFrame, day: DayType, leaves: np.ndarray, arrives: np.ndarray
) -> list[tuple[int, int]]:
    own = day.runs[leaves[day.runs] >= 0]
    times = np.append(runs.end.to_numpy()[own], runs.start.to_numpy()[own])
    order = np.argsort(times, kind="stable")
    depots = np.append(arrives[own], leaves[own])[order].tolist()
    waiting: dict[int, deque[int]] = defaultdict(deque)
    pairs = []
    for run, depot, is_arrival in zip(
        np.tile(own, 2)[order].tolist(), depots, (order < len(own)).tolist(), strict=True
    ):
        if is_arrival:
            waiting[depot].append(run)
        elif waiting[depot]:
            pairs.append((waiting[depot].popleft(), run))
    return pairs


def fleet_size(network: Network, day: DayType, terminal: np.ndarray, run_shift_seconds: np.ndarray) -> int:
    """Vehicles needed on a day: one for each block, and each terminal's greatest deficit for the other runs."""
    runs, block = network.runs, network.runs.block.to_numpy()[day.runs]
    loose = day.runs[(block < 0) & network.exact_runs()[day.runs]]
    stop, time = (
        np.append(runs[arrives].to_numpy()[loose], runs[leaves].to_numpy()[loose])
        for arrives, leaves in (("last_stop", "first_stop"), ("end", "start"))
    )
    mode = np.tile(network.routes.route_type.to_numpy()[runs.route.to_numpy()[loose]], 2)
    depot, need = terminal[stop] + len(terminal) * mode, np.repeat([-1, 1], len(loose))
    order = np.lexsort((need, time + np.tile(run_shift_seconds[loose], 2), depot))
    opens, total = np.unique(depot[order], return_index=True)[1], np.cumsum(need[order])
    deficits = np.maximum.reduceat(total, opens) - np.append(0, total)[opens]
    return int(np.maximum(deficits, 0).sum()) + len(np.unique(block[block >= 0]))


def block_ends(network: Network, day: DayType) -> pd.DataFrame:
    """For each of a day's blocks, the run that starts it (a) and the one that ends it (b)."""
    runs, opens = _by_block(network, day)
    block = network.runs.block.to_numpy()[runs]
    latest_first = runs[np.lexsort((-network.runs.end.to_numpy()[runs], block))]
    return pd.DataFrame({"a": runs[opens], "b": latest_first[opens]}, index=block[opens])


def span_limits(network: Network) -> pd.DataFrame:
    """The run that ends a block still does. Layovers see to that, except in blocks whose trips overlap today."""
    pairs = [pd.DataFrame({"a": [], "b": []}, dtype=np.int64)]
    for day in network.days:
        runs, opens = _by_block(network, day)
        last = np.repeat(block_ends(network, day).b.to_numpy(), np.diff(opens, append=len(runs)))
        pairs.append(pd.DataFrame({"a": runs, "b": last}))
    ends = pd.concat(pairs).drop_duplicates()
    return limits(network, "vehicle hours", ends, -gap_seconds(network, ends, "end", "end"))


def vehicle_seconds(network: Network, day: DayType, run_shift_seconds: np.ndarray) -> int:
    """The spans of a day's blocks, summed."""
    runs, opens = _by_block(network, day)
    start, end = (network.runs[moment].to_numpy()[runs] + run_shift_seconds[runs] for moment in ("start", "end"))
    return int((np.maximum.reduceat(end, opens) - np.minimum.reduceat(start, opens)).sum())


def _by_block(network: Network, day: DayType) -> tuple[np.ndarray, np.ndarray]:
    """The day's runs that have a block, by block and departure, and the positions at which the blocks open."""
    block = network.runs.block.to_numpy()
    runs = day.runs[block[day.runs] >= 0]
    runs = runs[np.argsort(block[runs], kind="stable")]
    return runs, np.flatnonzero(np.diff(block[runs], prepend=-1))
