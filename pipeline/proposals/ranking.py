"""Groups edits into proposals that make sense alone, and ranks them by what each adds to those before it."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, eye_array
from scipy.sparse.csgraph import connected_components

from pipeline.proposals.parts import Choice, Parts

OVERHEAD_EDITS = 0.5
"""A proposal counts as this many edits more than it has, which joins edits that gain much by each other."""
MOST_JOINS = 8
SHORTLIST, SHORTLIST_EDITS = 10, 40
"""The first proposals are those that a scheduler tries first, so together they hold no more edits than fit a page."""
REFRESHED = 4
"""After a proposal is taken, this many of the parts that gain most by it are looked at again."""


@dataclass(frozen=True)
class Terms:
    """Each part's `edits`, what a proposal must gain, the most edits in all, and whether the parts taken `fit`."""

    edits: np.ndarray
    least_gain: float
    most_edits: float
    fit: Callable[[np.ndarray], bool]

    def met(self, choice: Choice, gain: float) -> bool:
        """Whether a set that has just been taken may stay."""
        return gain > self.least_gain and self.edits[choice.taken].sum() <= self.most_edits and self.fit(choice.taken)


def group_parts(parts: Parts, terms: Terms) -> list[list[int]]:
    """Sets of parts that meet the terms, in an order that keeps every rule."""
    choice = Choice(parts)
    groups = []
    if parts.required:
        choice.take(required := choice.with_needs(parts.required))
        groups.append(required + choice.take_savers()[0])
    while _take_groups(choice, groups, terms, shortlisting=True):
        continue
    while _take_groups(choice, groups, terms, shortlisting=False) or _take_clusters(choice, groups, terms):
        continue
    return groups


def _take_groups(choice: Choice, groups: list[list[int]], terms: Terms, shortlisting: bool) -> bool:
    """Go once through the parts that are left, the best for their edits first. Returns whether `groups` grew."""
    count = len(groups)
    queue = [(-np.inf, int(seed)) for seed in np.flatnonzero(~choice.taken)]
    edited = terms.edits[choice.taken].sum()
    while queue and not (shortlisting and len(groups) >= SHORTLIST):
        if choice.taken[seed := heapq.heappop(queue)[1]]:
            continue
        most = min(terms.most_edits, SHORTLIST_EDITS - (SHORTLIST - len(groups) - 1) if shortlisting else np.inf)
        merit, group = _grown(choice, terms.edits, seed, most - edited)
        if not group:
            continue
        if queue and merit < -queue[0][0] - 1e-9:
            heapq.heappush(queue, (-merit, seed))
        elif terms.met(choice, choice.take(group)):
            groups.append(group)
            edited += terms.edits[group].sum()
            others, amounts = choice.partners[seed]
            for other in others[np.argsort(amounts * choice.taken[others] - amounts)[:REFRESHED]].tolist():
                heapq.heappush(queue, (-np.inf, other))
        else:
            choice.put_back(group)
    return len(groups) > count


def _take_clusters(choice: Choice, groups: list[list[int]], terms: Terms) -> bool:
    """Parts that pay only all together, such as the routes of a hub. Returns whether `groups` grew."""
    count = len(groups)
    left = np.flatnonzero(~choice.taken)
    labels = connected_components(choice.parts.together[left][:, left] > 0)[1] if len(left) else left
    for label in np.flatnonzero(np.bincount(labels) > 1):
        gain = choice.take(group := choice.with_needs(left[labels == label].tolist()))
        while needless := _needless(choice, group, terms.least_gain):
            choice.put_back(needless)
            gain -= choice.adds[needless[0]]
            group.remove(needless[0])
        savers, their_gain = choice.take_savers()
        if group and terms.met(choice, gain + their_gain):
            groups.append(group + savers)
        else:
            choice.put_back(group + savers)
    return len(groups) > count


def _needless(choice: Choice, group: list[int], least_gain: float) -> list[int]:
    """Of these taken parts, the one that falls furthest short of the least gain and that no other needs, if any."""
    free = np.setdiff1d(group, [needed for part in group for needed in choice.parts.needs[part]]).astype(int)
    short = least_gain - choice.adds[free]
    return [int(free[short.argmax()])] if short.max(initial=0) > 0 else []


def _grown(choice: Choice, edits: np.ndarray, seed: int, most_edits: float) -> tuple[float, list[int]]:
    """The best set found around a part, if any is small enough, and its gain for each edit."""
    group: list[int] = []
    gain = 0.0
    best = -np.inf
    size = 0
    edited = 0
    helped = np.zeros(0, np.int64)
    for _ in range(MOST_JOINS):
        gain += choice.take(more := choice.with_needs([seed]))
        savers, their_gain = choice.take_savers()
        group, gain = group + more + savers, gain + their_gain
        edited += sum(map(edits.item, more + savers))
        merit = gain / (edited + OVERHEAD_EDITS)
        if (merit <= best and best > 0) or edited > most_edits:
            break
        if merit > best:
            best = merit
            size = len(group)
        helped = np.concatenate([helped, *(choice.helped[part] for part in more)])
        if not len(helped := helped[~choice.taken[helped]]):
            break
        seed = int(helped[(choice.adds[helped] / edits[helped]).argmax()])
        # One that gains as much alone is a proposal of its own.
        if best > 0 and choice.adds[seed] / edits[seed] <= best:
            break
    choice.put_back(group)
    return best, group[:size]


def ranked(parts: Parts, groups: list[list[int]], shortlisted: int) -> list[tuple[list[int], float]]:
    """The sets with what each adds, the greatest first. One that others need counts with those, by their mean.

    A required set leads, and the shortlist is filled from the first `shortlisted` sets.
    """
    if not groups:
        return []
    choice = Choice(parts)
    left = np.ones(len(groups), bool)
    found: list[tuple[list[int], float]] = []
    members = _membership(groups, len(parts.gains))
    together = members @ parts.together @ members.T
    needs = csr_array(_membership([choice.with_needs(group) for group in groups], len(parts.gains)) @ members.T > 0)
    needs = csr_array(needs.astype(float) - eye_array(len(groups)))
    gains_with_needs, uses = needs * together, members @ parts.uses
    while left.any():
        listed = left & ((np.arange(len(groups)) < shortlisted) | (len(found) >= SHORTLIST))
        waiting = needs @ left
        ready = listed & (waiting == 0) & (choice.used + uses <= parts.limits).all(axis=1)
        if not ready.any():  # Taken out of turn, they have spent a budget that the rest needs.
            choice = Choice(parts)
            return [(group, choice.take(group)) for group in groups]
        adds = members @ choice.adds + together.diagonal() / 2
        mean = (adds + needs @ (adds * left) + gains_with_needs @ left) / (1 + waiting)
        paying = ready & (adds > 0)
        aim = int(np.where(ready | listed & (needs @ paying > 0), mean, -np.inf).argmax())
        if parts.required and not found:
            index = 0
        elif ready[aim]:
            index = aim
        else:
            index = int(np.where(paying & (needs[[aim]].toarray()[0] > 0), adds, -np.inf).argmax())
        found.append((groups[index], choice.take(groups[index])))
        left[index] = False
    return found


def _membership(groups: list[list[int]], parts: int) -> csr_array:
    """By set and part."""
    rows = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    return csr_array((np.ones(len(rows)), (rows, np.concatenate(groups))), shape=(len(groups), parts))
