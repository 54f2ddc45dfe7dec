"""Rules that keep a timetable drivable with today's buses: layovers, the fleet, and vehicle hours."""

import numpy as np
import pandas as pd

from pipeline.network.network import DayType, Network
from pipeline.rules.chains import MAP_TOLERANCE, TERMINAL_METRES, chained_runs
from pipeline.rules.limits import NO_LIMITS, gap_seconds, limits, overnight_pairs
from pipeline.rules.routes import by_run
from pipeline.settings import RuleSettings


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
