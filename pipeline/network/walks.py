"""Where riders can change vehicles, and how long each transfer takes."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from optimizer.problem import records
from pipeline.arrays import Columns, equal_pairs, picked
from pipeline.network.names import stops_called
from pipeline.network.network import Network
from pipeline.network.streets import Streets, read_streets
from pipeline.settings import WalkingSettings
from pipeline.settings.holds import LONGEST_WAIT_MINUTES
from pipeline.tables.limits import MOST_WALKS, check_limit
from pipeline.tables.table import Table

TIMED, NEEDS_TIME, FORBIDDEN, IN_SEAT, RE_BOARD = 1, 2, 3, 4, 5
"""Values of `transfer_type`."""

HOLD_COLUMN = "syncbus_hold_seconds"
"""In `transfers.txt`, the driver's longest wait. It tells the timed transfers that Syncbus wrote from the agency's."""

UNKNOWN_PATHWAY_SECONDS = 15
"""The least for a pathway with neither time nor length, such as a lift between two stops in one position."""

WAY = np.dtype([("from_stop", "i8"), ("to_stop", "i8"), ("reason", "i1"), ("seconds", "f8")])
STATED, INDOORS, NEAR, GROUPED, NAMED = range(5)
"""Why there is a way between two stops. Only the first two reasons come with seconds."""


@dataclass(frozen=True)
class Walks:
    """Transfers run between platforms: a stop, split where `transfers.txt` has rules for single routes or trips there.

    `transfers`, sorted, has source and target (platforms), walk_seconds, and transfer_seconds, which adds the margin.
    Its stated_seconds are what the feed or the user says that the change takes, or 0 where the walk is an estimate.

    `between_stops` has from_stop, to_stop, the metres on foot, the seconds, and their source: "settings", "transfers",
    "pathways", "streets" or "straight_line". Where the feed has rules for single routes, it gives the walk of the rest.
    """

    platform_of_call: np.ndarray
    stop_of_platform: np.ndarray
    transfers: pd.DataFrame
    between_stops: pd.DataFrame
    streets: Streets | None = None


def find_walks(network: Network, walking: WalkingSettings, group: np.ndarray, closed: np.ndarray) -> Walks:
    """Stops that share a `group` (-1 for none) are joined whatever the distance. Nobody changes at a `closed` stop."""
    rules = _agencys_rules(network)
    rules = rules[~_only_holds(network, rules, walking)]
    platform_of_call, platforms = _platforms(network, rules)
    served = np.unique(platforms["stop"])
    is_named = np.isin(rules.type.to_numpy(), [TIMED, NEEDS_TIME]) | ~np.isnan(rules.seconds.to_numpy())
    named = records(WAY, from_stop=rules.from_stop, to_stop=rules.to_stop, reason=NAMED)[is_named]
    known = _stated_walks(network, walking), _through_pathways(network, served, walking)
    ways = np.concatenate([*known, *_on_foot(network, served, walking, group), named])
    streets = read_streets(walking.streets, network) if walking.streets else None
    measured = _measured(network, ways[~closed[ways["from_stop"]] & ~closed[ways["to_stop"]]], walking, streets)
    way, source = equal_pairs(measured["from_stop"], platforms["stop"])
    pair, target = equal_pairs(measured["to_stop"][way], platforms["stop"])
    way, source = way[pair], source[pair]
    transfers = picked(measured, way)
    ends = {f"from_{name}": cells[source] for name, cells in platforms.items()}
    ends |= {f"to_{name}": cells[target] for name, cells in platforms.items()}
    rule = np.where(transfers["reason"] == STATED, -1, _most_specific(ends, rules))
    kind, given = (np.append(rules[name].to_numpy(), np.nan)[rule] for name in ("type", "seconds"))
    least, is_enough = np.nan_to_num(given).clip(max=86_400).round(), (kind == NEEDS_TIME) & ~np.isnan(given)
    walk = estimate = transfers["seconds"].round()
    stated_seconds = np.maximum(least, np.where((transfers["reason"] <= INDOORS) & ~is_enough, walk, 0))
    # A time that is just the walk and the margin, as `--write-transfers` gives it, leaves the two as they are.
    restates = least == np.maximum(walk + walking.margin_seconds, 1)
    is_stated = is_enough & ~restates
    # GTFS counts the margin as part of min_transfer_time. Only type 2 says that it is also enough.
    transfer = np.maximum(np.where(is_stated, 0, walk + walking.margin_seconds), least).clip(min=1)
    walk = np.maximum(np.where(is_stated, 0, walk), np.where(restates, 0, least))
    allowed = np.flatnonzero((kind != FORBIDDEN) & ((transfers["reason"] != NAMED) | (rule >= 0)))
    order = allowed[np.lexsort((target[allowed], source[allowed]))]
    columns = {"source": source, "target": target, "walk_seconds": walk, "transfer_seconds": transfer}
    table = pd.DataFrame(picked(columns | {"stated_seconds": stated_seconds}, order)).astype(np.int32)
    listed = {name: transfers[name] for name in ("from_stop", "to_stop", "metres")}
    listed |= {"seconds": walk, "source": pd.array(np.where(walk == estimate, transfers["source"], "transfers"), "str")}
    first = allowed[np.unique(way[allowed], return_index=True)[1]]
    between = pd.DataFrame(picked(listed, first[listed["from_stop"][first] != listed["to_stop"][first]]))
    return Walks(platform_of_call, platforms["stop"].astype(np.int32), table, between, streets)


def _measured(network: Network, ways: np.ndarray, walking: WalkingSettings, streets: Streets | None) -> Columns:
    """The first way between each two stops, with its metres, its seconds and their source.

    Two stops that are only NEAR each other have no walk if the streets give none.
    """
    start, end, reason = (np.ascontiguousarray(ways[name]) for name in ("from_stop", "to_stop", "reason"))
    metres = _straight_seconds(network, ways, walking) * walking.speed_kmh / 3.6
    along = streets.metres(start, end) if streets else np.nan * metres
    metres = np.where(np.isfinite(along), along, metres)
    seconds = np.where(reason <= INDOORS, ways["seconds"], metres * 3.6 / walking.speed_kmh)
    sources = np.array(["settings", "pathways", "streets", "straight_line"], object)
    source = sources[np.where(reason <= INDOORS, reason, np.where(np.isfinite(along), 2, 3))]
    found = np.flatnonzero(~(np.isinf(along) & (reason == NEAR)))
    columns = {"from_stop": start, "to_stop": end, "reason": reason, "metres": metres, "seconds": seconds}
    return picked(columns | {"source": source}, found[~pd.Index((start << 32 | end)[found]).duplicated()])


def pairs_within(
    these: np.ndarray, those: np.ndarray, radius_metres: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows of two tables of positions that lie within the radius of each other, in order, and their distances."""
    rows = [np.flatnonzero(np.isfinite(positions).all(axis=1)) for positions in (these, those)]
    trees = KDTree(these[rows[0]]), KDTree(those[rows[1]])
    if len(rows[0]) * len(rows[1]) > MOST_WALKS:
        _check_walks(trees[0].count_neighbors(trees[1], radius_metres))
    near = trees[0].sparse_distance_matrix(trees[1], radius_metres, output_type="ndarray")
    near = near[np.lexsort((near["j"], near["i"]))]
    return rows[0][near["i"]], rows[1][near["j"]], near["v"]


def stops_named(network: Network) -> pd.DataFrame:
    """For each stop or station that a rule may name (`named`), the stops that it means (`stop`)."""
    stop = np.arange(len(network.stops))
    return pd.DataFrame({"named": np.append(stop, network.stops.station), "stop": np.tile(stop, 2)}).drop_duplicates()


def promised_rows(network: Network) -> pd.DataFrame:
    """Timed transfers, and rows that give two trips a `min_transfer_time`. `paired` marks those that name two trips."""
    rows = network.transfers
    rows = rows.assign(paired=(rows.from_trip_id != "") & (rows.to_trip_id != ""))
    return rows[(rows.type == TIMED) | ((rows.type < FORBIDDEN) & rows.paired & rows.seconds.notna())]


def hold_seconds(transfers: Table) -> np.ndarray:
    """For each row of `transfers.txt`, the wait of the hold that Syncbus wrote it for. NaN for the agency's rows."""
    is_paired = (transfers.text("from_trip_id").to_numpy() != "") & (transfers.text("to_trip_id").to_numpy() != "")
    is_timed = transfers.numbers("transfer_type", blank=0) == TIMED
    seconds = transfers.numbers(HOLD_COLUMN)
    return np.where(is_paired & is_timed & (seconds > 0), np.minimum(seconds, 60 * LONGEST_WAIT_MINUTES), np.nan)


def governing_rows(network: Network, feeder_call: np.ndarray, call: np.ndarray) -> pd.DataFrame:
    """For each pair of calls, the type of the agency's most specific row, or NaN, and whether that is `paired`."""
    ends = {}
    for end, calls in (("from", feeder_call), ("to", call)):
        ends[f"{end}_stop"] = network.calls.stop[calls]
        ends[f"{end}_route"] = network.of_calls("route", calls)
        ends[f"{end}_trip_id"] = network.trips.trip_id.array[network.of_calls("trip", calls)]
    rules = _agencys_rules(network)
    rule, paired = _most_specific(ends, rules), (rules.from_trip_id.array != "") & (rules.to_trip_id.array != "")
    return pd.DataFrame({"type": np.append(rules.type, np.nan)[rule], "paired": np.append(paired, False)[rule]})


def _agencys_rules(network: Network) -> pd.DataFrame:
    """The timed transfers that Syncbus wrote say who waits, and change no walk."""
    rows = network.transfers
    return _at_stops(network, rows[(rows.type.to_numpy() <= FORBIDDEN) & np.isnan(rows.hold_seconds.to_numpy())])


def _check_walks(count: float) -> None:
    remedy = "check the stops' positions and stations, or lower walking.radius_metres"
    check_limit(count, MOST_WALKS, "the feed", "pairs of stops within a walk of each other", remedy)


def _at_stops(network: Network, rules: pd.DataFrame) -> pd.DataFrame:
    """Rules with stations replaced by their stops, and with a rank: GTFS puts trips before routes before stops."""
    if rules.empty:
        return rules
    rank = np.zeros(len(rules))
    for end in ("from", "to"):
        rank += np.where(rules[f"{end}_trip_id"] != "", 12, np.where(rules[f"{end}_route"] >= 0, 4, 0))
    rules = rules.assign(rank=rank)
    for end in ("from_stop", "to_stop"):
        rules = rules.merge(stops_named(network), left_on=end, right_on="named")
        rules = rules.assign(rank=rules["rank"] + (rules.named == rules.stop), **{end: rules.stop})
        rules = rules.drop(columns=["named", "stop"])
    return rules


def _only_holds(network: Network, rules: pd.DataFrame, walking: WalkingSettings) -> np.ndarray:
    """Timed transfers that change no walk. To split a stop for them would hide its other buses from a waiting rider."""
    if rules.empty:
        return np.zeros(0, bool)
    is_plain = (rules.type == TIMED) & rules.seconds.isna()
    pairs = pd.MultiIndex.from_frame(rules[["from_stop", "to_stop"]])
    overrules = pairs.isin(pairs[(rules.type > TIMED) | rules.seconds.notna()])
    return is_plain.to_numpy() & ~overrules & (_metres(network, rules) <= walking.radius_metres)


def _platforms(network: Network, rules: pd.DataFrame) -> tuple[np.ndarray, Columns]:
    """Each call's platform, and the platforms: stop, and the route and trip_id where a rule names them."""
    calls = network.calls
    route, trip = (network.of_calls("route"), network.of_calls("trip"))
    id_codes, ids = pd.factorize(network.trips.trip_id)
    trip = id_codes[trip]
    stop = calls.stop.astype(np.int64)
    own_route, own_trip = np.zeros((2, len(stop)), bool)
    for end in ("from", "to") if len(rules) else ():
        by_route, by_trip = rules[rules[f"{end}_route"] >= 0], rules[ids.get_indexer(rules[f"{end}_trip_id"]) >= 0]
        if by_route.empty and by_trip.empty:
            continue
        size = len(network.routes)
        own_route |= np.isin(stop * size + route, by_route[f"{end}_stop"] * size + by_route[f"{end}_route"])
        named = by_trip[f"{end}_stop"] * len(ids) + ids.get_indexer(by_trip[f"{end}_trip_id"])
        own_trip |= np.isin(stop * len(ids) + trip, named)
    route, trip = np.where(own_route | own_trip, route, -1), np.where(own_trip, trip, -1)
    key = (stop * (len(network.routes) + 1) + route + 1) * (len(ids) + 1) + trip + 1
    platform_of_call, keys = pd.factorize(key, sort=True)
    first = np.empty(len(keys), np.int64)
    first[platform_of_call] = np.arange(len(key))
    trip_ids = np.append(ids.to_numpy(object), "")[trip[first]]
    return platform_of_call.astype(np.int32), {"stop": stop[first], "route": route[first], "trip_id": trip_ids}


def _most_specific(transfers: Columns, rules: pd.DataFrame) -> np.ndarray:
    """The position of the rule that governs each transfer, or -1."""
    governing = np.full(len(transfers["from_stop"]), -1)
    if rules.empty or not len(governing):
        return governing
    ends = ["from_route", "to_route", "from_trip_id", "to_trip_id"]
    table, found = pd.DataFrame(transfers).assign(transfer=np.arange(len(governing))), []
    given = [rules[end] != (-1 if end.endswith("route") else "") for end in ends]
    for pattern, group in rules.assign(rule=np.arange(len(rules))).groupby(given):
        keys = ["from_stop", "to_stop", *(end for end, named in zip(ends, pattern, strict=True) if named)]
        found.append(table[[*keys, "transfer"]].merge(group, on=keys))
    matches = pd.concat(found).sort_values(["rank", "type"], ascending=False, kind="stable").drop_duplicates("transfer")
    governing[matches.transfer] = matches.rule
    return governing


def _straight_seconds(network: Network, pairs: np.ndarray, walking: WalkingSettings) -> np.ndarray:
    """To or from a stop with no position, it is the longest walk that riders make."""
    metres = np.nan_to_num(_metres(network, pairs), nan=max(walking.radius_metres, WalkingSettings().radius_metres))
    return np.where(pairs["from_stop"] == pairs["to_stop"], 0, metres) * walking.seconds_a_metre


def _metres(network: Network, pairs: pd.DataFrame | np.ndarray) -> np.ndarray:
    return np.linalg.norm(network.positions[pairs["from_stop"]] - network.positions[pairs["to_stop"]], axis=1)


def _stated_walks(network: Network, walking: WalkingSettings) -> np.ndarray:
    """The user's own times, which win over all that the feed says. Of two for one walk, the later comes first."""
    rows = []
    for number, time in enumerate(walking.times, 1):
        these, those = (
            np.flatnonzero(stops_called(network, [getattr(time, end)], f"walking.times[{number}].{end}")).tolist()
            for end in ("from_stop", "to_stop")
        )
        pairs = [*product(these, those), *(product(those, these) if time.both_ways else ())]
        rows += [(*pair, STATED, round(60 * time.minutes)) for pair in pairs]
    return np.array(rows[::-1], WAY)


def _on_foot(network: Network, served: np.ndarray, walking: WalkingSettings, group: np.ndarray) -> list[np.ndarray]:
    """Stops that are within the radius of each other, in one station, or in one group."""
    first, second, _ = pairs_within(network.positions[served], network.positions[served], walking.radius_metres)
    found = [records(WAY, from_stop=served[first], to_stop=served[second], reason=NEAR)]
    for label in (network.stops.station.to_numpy(), group):
        members = served[label[served] >= 0]
        _check_walks(float((np.bincount(label[members]) ** 2).sum()))
        first, second = equal_pairs(label[members], label[members])
        found.append(records(WAY, from_stop=members[first], to_stop=members[second], reason=GROUPED))
    return found


def _through_pathways(network: Network, served: np.ndarray, walking: WalkingSettings) -> np.ndarray:
    """The quickest way between stops that `pathways.txt` joins.

    A way that has a part with neither time nor length takes at least as long as the straight line between its ends.
    """
    if network.pathways.empty:
        return np.zeros(0, WAY)
    ways = network.pathways
    stated = ways.seconds.fillna(ways.metres * 3.6 / walking.speed_kmh).to_numpy()
    guess = np.fmax(_metres(network, ways) * walking.seconds_a_metre, UNKNOWN_PATHWAY_SECONDS)
    stop, guessed = _quickest(network, served, np.where(np.isnan(stated), guess, stated))
    known = _quickest(network, served, np.nan_to_num(stated, nan=np.inf))[1]
    first, second = np.nonzero(np.isfinite(guessed))
    pairs = records(WAY, from_stop=stop[first], to_stop=stop[second], reason=INDOORS)
    at_least = np.maximum(guessed[first, second], _straight_seconds(network, pairs, walking))
    pairs["seconds"] = np.minimum(known[first, second], at_least)
    return pairs


def _quickest(network: Network, served: np.ndarray, seconds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The served stops on pathways, and the seconds between each two. A boarding area counts as its platform."""
    ways = network.pathways
    station = network.stops.station.to_numpy()
    node = np.where(
        np.isin(station, served) & ~np.isin(np.arange(len(station)), served), station, np.arange(len(station))
    )
    edges = pd.Series(seconds).groupby([node[ways.from_stop], node[ways.to_stop]]).min()
    nodes, ends = np.unique([edges.index.get_level_values(level) for level in (0, 1)], return_inverse=True)
    sources = np.flatnonzero(np.isin(nodes, served))
    graph = coo_array((edges.to_numpy(float), tuple(ends.reshape(2, -1))), shape=(len(nodes), len(nodes))).tocsr()
    times = dijkstra(graph, indices=sources)[:, sources] if len(sources) else np.zeros((0, 0))
    return nodes[sources].astype(np.int64), times
