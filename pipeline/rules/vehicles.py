"""Rules that keep a timetable drivable with today's buses: layovers, the fleet, and vehicle hours."""

import numpy as np
import pandas as pd

from pipeline.network.network import DayType, Network
from pipeline.network.timeline import MEETING_SECONDS, following_across
from pipeline.rules.chains import MAP_TOLERANCE, TERMINAL_METRES, DepotEvents, chained_journeys, terminal_events
from pipeline.rules.limits import NO_LIMITS, Pairs, among, by_journey, gap_seconds, joined, limits, stacked, with_first
from pipeline.settings import RuleSettings


def block_limits(network: Network, rules: RuleSettings) -> pd.DataFrame:
    """The layovers of each block, within a day and from one day to another."""
    found = layover_limits(network, rules, block_pairs(network), "layover")
    near = (found.offset.to_numpy() == 0) | (found.least.to_numpy() > -MEETING_SECONDS)
    return joined([found[near], _namesake_limits(network, rules)])


def block_pairs(network: Network) -> pd.DataFrame:
    """Pairs (a, b) of vehicle journeys that a block's bus makes in turn, with their `offset`."""
    within = network.consecutive_journeys("block")
    across = following_across(network, "block", clear=True)
    return pd.DataFrame(stacked([within, _past_overlaps(network, within), across]))


def _namesake_limits(network: Network, rules: RuleSettings) -> pd.DataFrame:
    """Between blocks of different agencies that share an id.

    Validators go by the id alone, so no two of their trips come to overlap. If none do today, one bus may make all.
    """
    block, name = network.column("block"), network.column("block_name")
    if block.max(initial=-1) == name.max(initial=-1):
        return NO_LIMITS
    pairs = network.consecutive_journeys("block_name").assign(offset=0)
    tangled = name[pairs.a[(gap_seconds(network, pairs) < 0) & (block[pairs.a] != block[pairs.b])]]
    pairs = pd.concat([pairs, following_across(network, "block_name", clear=True)])
    handovers = pairs[block[pairs.a] != block[pairs.b]]
    found = [layover_limits(network, rules, handovers[~np.isin(name[handovers.a], tangled)], "layover")]
    for day in network.days:
        own = day.vehicle_journeys[np.isin(name[day.vehicle_journeys], name[handovers.a])]
        pairs = pd.DataFrame({"a": own, "name": name[own]}).merge(pd.DataFrame({"b": own, "name": name[own]}))
        room = gap_seconds(network, pairs, "last_departure", "first_arrival")
        near = (block[pairs.a] != block[pairs.b]) & (room >= 0) & (room < MEETING_SECONDS)
        found.append(limits(network, "layover", pairs[near], -room[near]))
    return joined(found).drop_duplicates()


def _past_overlaps(network: Network, consecutive: pd.DataFrame) -> pd.DataFrame:
    """In blocks whose trips overlap today, pairs (a, b) where b is not next but could come to overlap a."""
    block = network.column("block")
    tangled = np.isin(block, block[consecutive.a][gap_seconds(network, consecutive) < 0])
    if not tangled.any():
        return consecutive.iloc[:0]
    journeys = network.vehicle_journeys[["block", "start", "end"]]
    found = []
    for day in network.days:
        own = journeys.iloc[day.vehicle_journeys[tangled[day.vehicle_journeys]]].reset_index(names="a")
        later = (
            own[["block", "start", "a"]].rename(columns={"a": "b", "start": "end"}).drop_duplicates(["block", "end"])
        )
        # The block's first journey after each one has ended is enough: its consecutive journeys keep their order.
        found.append(pd.merge_asof(own.sort_values("end"), later, on="end", by="block", direction="forward").dropna())
    return pd.concat(found)[["a", "b"]].astype(np.int64).drop_duplicates()


def layover_limits(network: Network, rules: RuleSettings, pairs: Pairs, rule: str) -> pd.DataFrame:
    """Between vehicle journeys of one bus, the gap stays at least the smaller of today's and the layover plus deadhead.

    Between two routes, the longer of their layovers holds.
    """
    minutes = by_journey(network, rules, "layover_minutes")
    a, b = np.asarray(pairs["a"]), np.asarray(pairs["b"])
    if not len(a):
        return NO_LIMITS
    arrives_at, leaves_from = network.column("last_stop")[a], network.column("first_stop")[b]
    metres = np.linalg.norm(np.subtract(*network.positions[[arrives_at, leaves_from]]), axis=1)
    metres = np.where(arrives_at == leaves_from, 0, np.nan_to_num(metres, nan=np.inf)) * (1 + MAP_TOLERANCE)
    deadhead = np.where(metres > TERMINAL_METRES, metres * 3.6 / rules.deadhead_kmh, 0)
    gap = gap_seconds(network, pairs)
    layover = 60 * np.maximum(minutes[a], minutes[b])
    return limits(network, rule, pairs, np.minimum(gap, layover + deadhead) - gap)


def fleet_limits(network: Network, rules: RuleSettings) -> pd.DataFrame:
    """Chained journeys get the layover rule. A bus never goes on as a train, so those two only keep their order."""
    pairs = chained_journeys(network)
    is_bus = network.routes.is_bus.to_numpy()[network.column("route")]
    is_alike = is_bus[pairs.a] == is_bus[pairs.b]
    alike, unlike = among(pairs, is_alike), among(pairs, ~is_alike)
    in_order = limits(network, "fleet", unlike, -gap_seconds(network, unlike))
    return joined([layover_limits(network, rules, alike, "fleet"), in_order])


def fleet_size(network: Network, day: DayType, terminal: np.ndarray, shift_seconds: np.ndarray) -> int:
    """Vehicles needed on a day: one for each block, and each terminal's greatest deficit for the other journeys.

    The deficits are those of the day alone, or with the days around it on the night that needs most.
    """
    block = network.column("block")
    own = block[day.vehicle_journeys]
    blocks = len(pd.unique(own[own >= 0]))
    if block.min(initial=0) >= 0:
        return blocks
    mode = pd.factorize(network.routes.route_type.to_numpy()[network.column("route")])[0]
    leaves, arrives = (
        np.where((block < 0) & network.exact_journeys(), terminal[network.column(end)] + len(terminal) * mode, -1)
        for end in ("first_stop", "last_stop")
    )
    alone, *nights = (_deficits(each, shift_seconds) for each in terminal_events(network, day, leaves, arrives))
    loose = max(sum((alone | night).values()) for night in [alone, *nights])
    return loose + blocks


def _deficits(events: DepotEvents, shift_seconds: np.ndarray) -> dict[int, int]:
    order = np.lexsort((events.leaving, events.time + shift_seconds[events.journey], events.depot))
    depots, opens = np.unique(events.depot[order], return_index=True)
    total = np.cumsum(np.where(events.leaving[order], 1, -1))
    deficits = np.maximum.reduceat(total, opens) - np.append(0, total)[opens]
    return dict(zip(depots.tolist(), np.maximum(deficits, 0).tolist(), strict=True))


def block_ends(network: Network, day: DayType) -> pd.DataFrame:
    """For each of a day's blocks, the vehicle journey that starts it (a) and the one that ends it (b)."""
    journeys, opens = _by_block(network, day)
    ends = {"a": journeys[opens], "b": _with_last(network, journeys)["b"][opens]}
    return pd.DataFrame(ends, index=network.column("block")[journeys[opens]])


def _with_last(network: Network, journeys: np.ndarray) -> Pairs:
    """Each of these (a), which are in order of block, with the one that ends its block (b)."""
    block = network.column("block")[journeys]
    return {"a": journeys, "b": with_first(journeys[np.lexsort((-network.column("end")[journeys], block))], block)["a"]}


def span_limits(network: Network) -> pd.DataFrame:
    """The journey that ends a block still does. Layovers see to that, except in blocks whose trips overlap today."""
    ends = stacked(_with_last(network, _by_block(network, day)[0]) for day in network.days)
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
