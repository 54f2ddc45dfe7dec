"""Rules that keep a timetable drivable with today's buses: layovers, the fleet, and vehicle hours."""

import numpy as np
import pandas as pd

from pipeline.network.network import DayType, Network
from pipeline.rules.chains import MAP_TOLERANCE, TERMINAL_METRES, chained_journeys
from pipeline.rules.limits import NO_LIMITS, by_journey, gap_seconds, limits, overnight_pairs
from pipeline.settings import RuleSettings


def block_limits(network: Network, rules: RuleSettings) -> pd.DataFrame:
    """The layovers of each block, and from a block's end to its next day's start."""
    overnight = overnight_pairs(network, "block", "end")
    pairs = [network.consecutive_journeys("block"), journeys_past_overlaps(network), overnight]
    return pd.concat([layover_limits(network, rules, each, "layover") for each in pairs])


def journeys_past_overlaps(network: Network) -> pd.DataFrame:
    """In blocks whose trips overlap today, pairs (a, b) where b is not next but could come to overlap a."""
    journeys, pairs = network.vehicle_journeys[["block", "start", "end"]], network.consecutive_journeys("block")
    tangled = journeys.block.isin(journeys.block.to_numpy()[pairs.a[gap_seconds(network, pairs) < 0]]).to_numpy()
    if not tangled.any():
        return pairs.iloc[:0]
    found = []
    for day in network.days:
        own = journeys.iloc[day.vehicle_journeys[tangled[day.vehicle_journeys]]].reset_index(names="a")
        later = (
            own[["block", "start", "a"]].rename(columns={"a": "b", "start": "end"}).drop_duplicates(["block", "end"])
        )
        # The block's first journey after each one has ended is enough: its consecutive journeys keep their order.
        found.append(pd.merge_asof(own.sort_values("end"), later, on="end", by="block", direction="forward").dropna())
    return pd.concat(found)[["a", "b"]].astype(np.int64).drop_duplicates()


def layover_limits(network: Network, rules: RuleSettings, pairs: pd.DataFrame, rule: str) -> pd.DataFrame:
    """Between vehicle journeys of one bus, the gap stays at least the smaller of today's and the layover plus deadhead.

    Between two routes, the longer of their layovers holds.
    """
    minutes = by_journey(network, rules, "layover_minutes")
    if pairs.empty:
        return NO_LIMITS
    arrives_at, leaves_from = (network.column("last_stop")[pairs.a], network.column("first_stop")[pairs.b])
    metres = np.linalg.norm(network.positions[arrives_at] - network.positions[leaves_from], axis=1)
    metres = np.where(arrives_at == leaves_from, 0, np.nan_to_num(metres, nan=np.inf)) * (1 + MAP_TOLERANCE)
    deadhead = np.where(metres > TERMINAL_METRES, metres * 3.6 / rules.deadhead_kmh, 0)
    gap = gap_seconds(network, pairs)
    layover = 60 * np.maximum(minutes[pairs.a], minutes[pairs.b])
    return limits(network, rule, pairs, np.minimum(gap, layover + deadhead) - gap)


def fleet_limits(network: Network, rules: RuleSettings) -> pd.DataFrame:
    """Chained journeys get the layover rule. A bus never goes on as a train, so those two only keep their order."""
    pairs, is_bus = chained_journeys(network), network.routes.is_bus.to_numpy()[network.vehicle_journeys.route]
    alike = is_bus[pairs.a] == is_bus[pairs.b]
    in_order = limits(network, "fleet", pairs[~alike], -gap_seconds(network, pairs[~alike]))
    return pd.concat([layover_limits(network, rules, pairs[alike], "fleet"), in_order])


def fleet_size(network: Network, day: DayType, terminal: np.ndarray, shift_seconds: np.ndarray) -> int:
    """Vehicles needed on a day: one for each block, and each terminal's greatest deficit for the other journeys."""
    journeys, block = network.vehicle_journeys, network.column("block")[day.vehicle_journeys]
    loose = day.vehicle_journeys[(block < 0) & network.exact_journeys()[day.vehicle_journeys]]
    stop, time = (
        np.append(journeys[arrives].to_numpy()[loose], journeys[leaves].to_numpy()[loose])
        for arrives, leaves in (("last_stop", "first_stop"), ("end", "start"))
    )
    mode = np.tile(network.routes.route_type.to_numpy()[journeys.route.to_numpy()[loose]], 2)
    depot, need = terminal[stop] + len(terminal) * mode, np.repeat([-1, 1], len(loose))
    order = np.lexsort((need, time + np.tile(shift_seconds[loose], 2), depot))
    opens, total = np.unique(depot[order], return_index=True)[1], np.cumsum(need[order])
    deficits = np.maximum.reduceat(total, opens) - np.append(0, total)[opens]
    return int(np.maximum(deficits, 0).sum()) + len(np.unique(block[block >= 0]))


def block_ends(network: Network, day: DayType) -> pd.DataFrame:
    """For each of a day's blocks, the vehicle journey that starts it (a) and the one that ends it (b)."""
    journeys, opens = _by_block(network, day)
    block = network.column("block")[journeys]
    latest_first = journeys[np.lexsort((-network.column("end")[journeys], block))]
    return pd.DataFrame({"a": journeys[opens], "b": latest_first[opens]}, index=block[opens])


def span_limits(network: Network) -> pd.DataFrame:
    """The journey that ends a block still does. Layovers see to that, except in blocks whose trips overlap today."""
    pairs = [pd.DataFrame({"a": [], "b": []}, dtype=np.int64)]
    for day in network.days:
        journeys, opens = _by_block(network, day)
        last = np.repeat(block_ends(network, day).b.to_numpy(), np.diff(opens, append=len(journeys)))
        pairs.append(pd.DataFrame({"a": journeys, "b": last}))
    ends = pd.concat(pairs).drop_duplicates()
    return limits(network, "vehicle hours", ends, -gap_seconds(network, ends, "end", "end"))


def vehicle_seconds(network: Network, day: DayType, shift_seconds: np.ndarray) -> int:
    """The spans of a day's blocks, summed."""
    journeys, opens = _by_block(network, day)
    start, end = (network.column(moment)[journeys] + shift_seconds[journeys] for moment in ("start", "end"))
    return int((np.maximum.reduceat(end, opens) - np.minimum.reduceat(start, opens)).sum())


def _by_block(network: Network, day: DayType) -> tuple[np.ndarray, np.ndarray]:
    """The day's journeys that have a block, by block and departure, and the positions at which the blocks open."""
    block = network.column("block")
    journeys = day.vehicle_journeys[block[day.vehicle_journeys] >= 0]
    journeys = journeys[np.argsort(block[journeys], kind="stable")]
    return journeys, np.flatnonzero(np.diff(block[journeys], prepend=-1))
