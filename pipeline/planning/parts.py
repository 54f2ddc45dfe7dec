"""A plan in parts: the smallest sets of edits that can be made alone, and what the cost tables say of each."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

from optimizer.objectives.riders import Waiting
from optimizer.problem import Constraints, holds
from pipeline.network.network import Network
from pipeline.planning.edits import Patterns, find_edits


@dataclass(frozen=True)
class Parts:
    """A part keeps the rules once those that it `needs` are made. Gains are rider-minutes of an average day.

    `of_trip` is -1 for a trip that stays. Two parts gain `together` beyond their own `gains`. `route` is that of
    a part's first trip. The rules ask for those that are `required`.
    """

    shifts: np.ndarray
    of_trip: np.ndarray
    gains: np.ndarray
    together: csr_array
    needs: list[list[int]]
    required: list[int]
    edits: np.ndarray
    route: np.ndarray

    def with_needs(self, some: Iterable[int], made: np.ndarray) -> list[int]:
        """These parts and all that they need, less those that are `made`."""
        found = [int(part) for part in some if not made[part]]
        seen = set(found)
        for part in found:
            new = [needed for needed in self.needs[part] if needed not in seen and not made[needed]]
            found += new
            seen.update(new)
        return found

    def mask(self, group: Iterable[int]) -> np.ndarray:
        chosen = np.zeros(len(self.gains), bool)
        chosen[list(group)] = True
        return chosen

    def made_by(self, shifts: np.ndarray) -> np.ndarray:
        """A mask of the parts whose trips these shifts move."""
        return self.mask(self.of_trip[(shifts != 0) & (self.of_trip >= 0)])

    def shifts_of(self, group: Iterable[int]) -> np.ndarray:
        return self.shifts * np.append(self.mask(group), False)[self.of_trip]

    def adds(self, group: list[int], made: np.ndarray) -> float:
        """What these parts gain on top of those that are `made`."""
        return float(self.gains[group].sum() + (self.together @ (made + self.mask(group) / 2))[group].sum())


def find_parts(
    network: Network,
    patterns: Patterns,
    constraints: Constraints,
    waiting: Waiting,
    shifts: np.ndarray,
    apart: np.ndarray,
) -> Parts:
    """Trips with different numbers in `apart` are never one edit."""
    rows = find_edits(network, patterns, shifts)
    leader = rows.groupby([rows.edit, apart[rows.trip]]).trip.transform("first")
    rules = constraints.rules
    moved = shifts != 0
    first, second = rules["first"], rules["second"]
    ahead, behind = (
        moved[first] & moved[second] & ((alone < rules["least"]) | (alone > rules["most"]))
        for alone in (-shifts[first], shifts[second])
    )
    joined = np.array([rows.trip, leader], np.int64)
    links = np.hstack([joined, joined[::-1], [first[ahead], second[ahead]], [second[behind], first[behind]]])
    graph = coo_array((np.ones(links.shape[1]), tuple(links)), shape=(len(shifts),) * 2)
    labels = connected_components(graph, connection="strong")[1]
    of_trip = np.full(len(shifts), -1)
    _, firsts, of_trip[moved] = np.unique(labels[moved], return_index=True, return_inverse=True)
    count = len(firsts)
    needs: list[list[int]] = [[] for _ in range(count)]
    for pair in np.unique(of_trip[links[0]] * count + of_trip[links[1]]).tolist():
        part, needed = divmod(pair, count)
        if part != needed:
            needs[part].append(needed)
    unmet = rules[~holds(rules, 0 * shifts)]
    bound = np.flatnonzero(constraints.lower * constraints.upper > 0)
    required = np.setdiff1d(of_trip[np.concatenate([unmet["first"], unmet["second"], bound])], -1).tolist()
    edits = np.bincount(
        rows.assign(part=of_trip[rows.trip]).drop_duplicates(["part", "edit"]).part, minlength=count
    ).clip(1)
    route = network.trips.route.to_numpy()[moved][firsts]
    return Parts(shifts, of_trip, *_gains(waiting, shifts, of_trip), needs, required, edits, route)


def _gains(waiting: Waiting, shifts: np.ndarray, of_trip: np.ndarray) -> tuple[np.ndarray, csr_array]:
    count = of_trip.max(initial=-1) + 1
    a = of_trip[waiting.first]
    b = of_trip[waiting.second]
    early = shifts[waiting.first]
    late = shifts[waiting.second]
    rows = np.arange(len(a))
    none, first, second, both = (
        waiting.table[rows, waiting.table.shape[1] // 2 + difference] for difference in (0, -early, late, late - early)
    )
    joint = first + second - both - none
    gains = np.zeros(count + 1)
    for part, gain in (
        (of_trip, -waiting.slopes * shifts),
        (a, none - first + joint * (a == b)),
        (b, none - second),
    ):
        np.add.at(gains, part, gain)
    apart = (a != b) & (a >= 0) & (b >= 0)
    together = coo_array((joint[apart], (a[apart], b[apart])), shape=(count, count), dtype=float)
    return gains[:-1], csr_array(together + together.T)
