"""A revision in parts: the smallest sets of edits that can be made alone, and what each adds to the others."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

from optimizer.objectives.riders import Waiting
from optimizer.problem import Constraints, holds


@dataclass(frozen=True)
class Parts:
    """The smallest sets of edits that can be made alone, once those that they `need` are. Gains are rider-minutes.

    `of_trip` is -1 for a trip that stays. Two parts gain `together` beyond their own `gains`. `uses` is by budget.
    """

    of_trip: np.ndarray
    gains: np.ndarray
    together: csr_array
    needs: list[list[int]]
    required: list[int]
    uses: np.ndarray
    limits: np.ndarray


def find_parts(constraints: Constraints, waiting: Waiting, shifts: np.ndarray, joined: np.ndarray) -> Parts:
    """`joined` holds pairs of trips of one edit, as two rows."""
    rules = constraints.rules
    moved = shifts != 0
    first, second = rules["first"], rules["second"]
    ahead, behind = (
        moved[first] & moved[second] & ((alone < rules["least"]) | (alone > rules["most"]))
        for alone in (-shifts[first], shifts[second])
    )
    links = np.hstack([joined, joined[::-1], [first[ahead], second[ahead]], [second[behind], first[behind]]])
    graph = coo_array((np.ones(links.shape[1]), tuple(links)), shape=(len(shifts),) * 2)
    labels = connected_components(graph, connection="strong")[1]
    of_trip = np.full(len(shifts), -1)
    of_trip[moved] = np.unique(labels[moved], return_inverse=True)[1]
    count = int(of_trip.max(initial=-1)) + 1
    needs: list[list[int]] = [[] for _ in range(count)]
    for pair in np.unique(of_trip[links[0]] * count + of_trip[links[1]]).tolist():
        part, needed = divmod(pair, count)
        needs[part] += [needed] * (part != needed)
    unmet = rules[~holds(rules, 0 * shifts)]
    forced = np.concatenate(
        [unmet["first"], unmet["second"], np.flatnonzero(constraints.lower * constraints.upper > 0)]
    )
    rows = constraints.budgets.uses
    uses = np.zeros((count + 1, len(constraints.budgets.limits)), np.int64)
    taken = rows["per_minute"] * shifts[rows["variable"]] + rows["per_move"]
    np.add.at(uses, (of_trip[rows["variable"]], rows["budget"]), taken)
    required = np.setdiff1d(of_trip[forced], -1).tolist()
    return Parts(of_trip, *_gains(waiting, shifts, of_trip), needs, required, uses[:-1], constraints.budgets.limits)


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


class Choice:
    """Parts taken one set after another. `adds` is what each of the others would add to them.

    For each part, `partners` has the others that it gains or loses with and the amounts, and `helped` those that gain.
    """

    def __init__(self, parts: Parts) -> None:
        self.parts = parts
        self.adds = parts.gains.copy()
        self.taken, self.used = np.zeros(len(parts.gains), bool), np.zeros(len(parts.limits), np.int64)
        others = parts.together.indices.astype(np.intp)
        cuts = parts.together.indptr[1:-1]
        self.partners = list(zip(np.split(others, cuts), np.split(parts.together.data, cuts), strict=True))
        self.helped = [others[amounts > 0] for others, amounts in self.partners]

    def with_needs(self, some: Iterable[int]) -> list[int]:
        """These parts and all that they need, as far as they are not taken."""
        found = [part for part in some if not self.taken[part]]
        seen = set(found)
        for part in found:
            new = [needed for needed in self.parts.needs[part] if needed not in seen and not self.taken[needed]]
            found += new
            seen.update(new)
        return found

    def take(self, group: list[int]) -> float:
        """Returns what the parts add."""
        gain = 0.0
        for part in group:
            others, amounts = self.partners[part]
            gain += self.adds[part]
            self.adds[others] += amounts
            self.taken[part] = True
            self.used += self.parts.uses[part]
        return gain

    def put_back(self, group: list[int]) -> None:
        for part in group:
            others, amounts = self.partners[part]
            self.adds[others] -= amounts
            self.taken[part] = False
            self.used -= self.parts.uses[part]

    def take_savers(self) -> tuple[list[int], float]:
        """Take the parts that give back what is overdrawn of a budget, the most useful first, and say what they add."""
        group, gain = [], 0.0
        while np.count_nonzero(over := self.used > self.parts.limits):
            savers = np.flatnonzero((self.parts.uses[:, over.argmax()] < 0) & ~self.taken)
            if not len(savers):
                break
            group += (more := self.with_needs([savers[self.adds[savers].argmax()]]))
            gain += self.take(more)
        return group, gain
