"""Groups edits into proposals that make sense alone, and ranks them by what each adds to those before it."""

import heapq
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

from optimizer.objectives.riders import Waiting
from optimizer.problem import Constraints, holds

OVERHEAD_EDITS = 0.5
"""A proposal counts as this many edits more than it has, which joins edits that gain much by each other."""
MOST_JOINS = 8
SHORTLIST, SHORTLIST_EDITS = 10, 40
"""The first proposals are those that a scheduler tries first, so together they hold no more edits than fit a page."""
REFRESHED = 4
"""After a proposal is taken, this many of the parts that gain most by it are looked at again."""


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
    rules, moved = constraints.rules, shifts != 0
    first, second = rules["first"], rules["second"]
    ahead, behind = (
        moved[first] & moved[second] & ((alone < rules["least"]) | (alone > rules["most"]))
        for alone in (-shifts[first], shifts[second])
    )
    links = np.hstack([joined, joined[::-1], [first[ahead], second[ahead]], [second[behind], first[behind]]])
    graph = coo_array((np.ones(links.shape[1]), tuple(links)), shape=(len(shifts),) * 2)
    labels, of_trip = connected_components(graph, connection="strong")[1], np.full(len(shifts), -1)
    of_trip[moved] = np.unique(labels[moved], return_inverse=True)[1]
    count = int(of_trip.max(initial=-1)) + 1
    needs: list[list[int]] = [[] for _ in range(count)]
    for part, needed in np.unique(of_trip[links], axis=1).T.tolist():
        needs[part] += [needed] * (part != needed)
    unmet = rules[~holds(rules, 0 * shifts)]
    forced = np.concatenate(
        [unmet["first"], unmet["second"], np.flatnonzero(constraints.lower * constraints.upper > 0)]
    )
    rows, uses = constraints.budgets.uses, np.zeros((count + 1, len(constraints.budgets.limits)), np.int64)
    taken = rows["per_minute"] * shifts[rows["variable"]] + rows["per_move"]
    np.add.at(uses, (of_trip[rows["variable"]], rows["budget"]), taken)
    required = np.setdiff1d(of_trip[forced], -1).tolist()
    return Parts(of_trip, *_gains(waiting, shifts, of_trip), needs, required, uses[:-1], constraints.budgets.limits)


def _gains(waiting: Waiting, shifts: np.ndarray, of_trip: np.ndarray) -> tuple[np.ndarray, csr_array]:
    count, a, b = of_trip.max(initial=-1) + 1, of_trip[waiting.first], of_trip[waiting.second]
    early, late, rows = shifts[waiting.first], shifts[waiting.second], np.arange(len(a))
    none, first, second, both = (
        waiting.table[rows, waiting.table.shape[1] // 2 + difference] for difference in (0, -early, late, late - early)
    )
    joint, gains = first + second - both - none, np.zeros(count + 1)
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
    """Parts taken one set after another. `adds` is what each of the others would add to them."""

    def __init__(self, parts: Parts) -> None:
        self.parts, self.adds = parts, parts.gains.copy()
        self.taken, self.used = np.zeros(len(parts.gains), bool), np.zeros(len(parts.limits), np.int64)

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
            others, amounts = self.partners(part)
            gain += self.adds[part]
            self.adds[others] += amounts
        self.taken[group] = True
        self.used += self.parts.uses[group].sum(axis=0)
        return gain

    def put_back(self, group: list[int]) -> None:
        for others, amounts in map(self.partners, group):
            self.adds[others] -= amounts
        self.taken[group] = False
        self.used -= self.parts.uses[group].sum(axis=0)

    def partners(self, part: int) -> tuple[np.ndarray, np.ndarray]:
        together = self.parts.together
        span = slice(together.indptr[part], together.indptr[part + 1])
        return together.indices[span], together.data[span]

    def take_savers(self) -> tuple[list[int], float]:
        """Take the parts that give back what is overdrawn of a budget, the most useful first, and say what they add."""
        group, gain = [], 0.0
        while (over := self.used > self.parts.limits).any():
            savers = np.flatnonzero((self.parts.uses[:, over.argmax()] < 0) & ~self.taken)
            if not len(savers):
                break
            group += (more := self.with_needs([savers[self.adds[savers].argmax()]]))
            gain += self.take(more)
        return group, gain


def group_parts(
    parts: Parts, edits: np.ndarray, prices: np.ndarray, fits: Callable[[np.ndarray], bool]
) -> list[list[int]]:
    """Sets of parts, in an order that keeps every rule. `edits` and `prices` are those of each part.

    A set is left out if it does not gain its price, or if the parts taken would then no longer `fit`.
    """
    choice, groups = Choice(parts), []
    if parts.required:
        choice.take(required := choice.with_needs(parts.required))
        groups.append(required + choice.take_savers()[0])
    for shortlisting in (True, False):
        while _take_groups(choice, groups, edits, prices, fits, shortlisting) or (
            not shortlisting and _take_clusters(choice, groups, prices, fits)
        ):
            continue
    return groups


def _take_clusters(
    choice: Choice, groups: list[list[int]], prices: np.ndarray, fits: Callable[[np.ndarray], bool]
) -> bool:
    """Parts that pay only all together, such as the routes of a hub. Returns whether `groups` grew."""
    count, left = len(groups), np.flatnonzero(~choice.taken)
    labels = connected_components(choice.parts.together[left][:, left] > 0)[1] if len(left) else left
    for label in np.flatnonzero(np.bincount(labels) > 1):
        gain = choice.take(group := choice.with_needs(left[labels == label].tolist()))
        while needless := _needless(choice, group, prices):
            choice.put_back(needless)
            gain -= choice.adds[needless[0]]
            group.remove(needless[0])
        savers, their_gain = choice.take_savers()
        if group and gain + their_gain >= prices[group + savers].sum() and fits(choice.taken):
            groups.append(group + savers)
        else:
            choice.put_back(group + savers)
    return len(groups) > count


def _needless(choice: Choice, group: list[int], prices: np.ndarray) -> list[int]:
    """Of these taken parts, the one that falls furthest short of its price and that no other needs, if any."""
    free = np.setdiff1d(group, [needed for part in group for needed in choice.parts.needs[part]]).astype(int)
    short = prices[free] - choice.adds[free]
    return [int(free[short.argmax()])] if short.max(initial=0) > 0 else []


def _take_groups(
    choice: Choice,
    groups: list[list[int]],
    edits: np.ndarray,
    prices: np.ndarray,
    fits: Callable[[np.ndarray], bool],
    shortlisting: bool,
) -> bool:
    """Go once through the parts that are left, the best for their edits first. Returns whether `groups` grew."""

    def room() -> float:
        return SHORTLIST_EDITS - edits[choice.taken].sum() - (SHORTLIST - len(groups) - 1) if shortlisting else np.inf

    count, queue = len(groups), [(-np.inf, int(seed)) for seed in np.flatnonzero(~choice.taken)]
    while queue and not (shortlisting and len(groups) >= SHORTLIST):
        if choice.taken[seed := heapq.heappop(queue)[1]]:
            continue
        merit, group = _grown(choice, edits, seed, room())
        if not group:
            continue
        if queue and merit < -queue[0][0] - 1e-9:
            heapq.heappush(queue, (-merit, seed))
        elif choice.take(group) >= prices[group].sum() and fits(choice.taken):
            groups.append(group)
            others, amounts = choice.partners(seed)
            for other in others[np.argsort(amounts * choice.taken[others] - amounts)[:REFRESHED]].tolist():
                heapq.heappush(queue, (-np.inf, other))
        else:
            choice.put_back(group)
    return len(groups) > count


def _grown(choice: Choice, edits: np.ndarray, seed: int, most_edits: float) -> tuple[float, list[int]]:
    """The best set found around a part, if any is small enough, and its gain for each edit."""
    group: list[int] = []
    gain, best, size, helped = 0.0, -np.inf, 0, np.zeros(0, np.int64)
    for _ in range(MOST_JOINS):
        gain += choice.take(more := choice.with_needs([seed]))
        savers, their_gain = choice.take_savers()
        group, gain = group + more + savers, gain + their_gain
        merit = gain / (edits[group].sum() + OVERHEAD_EDITS)
        if (merit <= best and best > 0) or edits[group].sum() > most_edits:
            break
        if merit > best:
            best, size = merit, len(group)
        helped = np.concatenate([helped, *(others[amounts > 0] for others, amounts in map(choice.partners, more))])
        if not len(helped := helped[~choice.taken[helped]]):
            break
        seed = int(helped[(choice.adds[helped] / edits[helped]).argmax()])
        # One that gains as much alone is a proposal of its own.
        if best > 0 and choice.adds[seed] / edits[seed] <= best:
            break
    choice.put_back(group)
    return best, group[:size]


def ranked(parts: Parts, groups: list[list[int]]) -> list[tuple[list[int], float]]:
    """The sets with what each adds, the greatest first of those that can come next.

    A required set leads, and the shortlist stays ahead of the rest.
    """
    choice, left = Choice(parts), np.ones(len(groups), bool)
    found: list[tuple[list[int], float]] = []
    group_of = np.full(len(parts.gains), len(groups))
    for index, group in enumerate(groups):
        group_of[group] = index
    within = coo_array(parts.together)
    same = group_of[within.row] == group_of[within.col]
    inner = np.bincount(group_of[within.row[same]], within.data[same] / 2, len(groups) + 1)[:-1]
    uses = np.array([parts.uses[group].sum(axis=0) for group in groups])
    waits_for = [set(group_of[choice.with_needs(group)]) - {index} for index, group in enumerate(groups)]
    waiting = np.array([len(each) for each in waits_for])
    followers: list[list[int]] = [[] for _ in groups]
    for index, needed in enumerate(waits_for):
        for each in needed:
            followers[each].append(index)
    while left.any():
        ready = left & (waiting == 0) & (choice.used + uses <= parts.limits).all(axis=1)
        ready[SHORTLIST:] &= len(found) >= SHORTLIST
        adds = np.where(ready, np.bincount(group_of, choice.adds, len(groups) + 1)[:-1] + inner, -np.inf)
        if not ready.any():  # Taken out of turn, they have spent a budget that the rest needs.
            choice = Choice(parts)
            return [(group, choice.take(group)) for group in groups]
        index = 0 if parts.required and not found else int(adds.argmax())
        found.append((groups[index], choice.take(groups[index])))
        left[index] = False
        waiting[followers[index]] -= 1
    return found
