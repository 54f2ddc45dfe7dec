"""A proposal is one idea, and a route is reprinted only where that pays."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pipeline.proposals.parts import Choice, Parts

IDEA_ROUTES, IDEA_EDITS = 2, 4
"""Two routes that are timed to each other, in both directions, are one idea. A larger set may hold several."""


@dataclass(frozen=True)
class Sizes:
    """Each part's `edits`, and by part and route, whether it retimes that route."""

    edits: np.ndarray
    routes: np.ndarray

    def is_one_idea(self, group: list[int]) -> bool:
        return bool(self.routes[group].any(axis=0).sum() <= IDEA_ROUTES and self.edits[group].sum() <= IDEA_EDITS)


def as_ideas(parts: Parts, groups: list[list[int]], sizes: Sizes, least_gain: float) -> list[list[list[int]]]:
    """Each set cut into pieces, in an order that keeps every rule. Each piece adds more than `least_gain`."""
    choice = Choice(parts)
    found = []
    for number, group in enumerate(groups):
        pieces, rest = [], group
        is_required = bool(parts.required) and number == 0
        while not is_required and not sizes.is_one_idea(rest) and (piece := _piece(choice, rest, sizes, least_gain)):
            choice.take(piece)
            pieces.append(piece)
            rest = [part for part in rest if part not in piece]
        choice.take(rest)
        found.append([*pieces, rest])
    return found


def _piece(choice: Choice, group: list[int], sizes: Sizes, least_gain: float) -> list[int]:
    """Of the sets that pay ahead of the rest and leave it enough, the best for its edits. Those of one idea lead."""
    whole = choice.take(group)
    choice.put_back(group)
    members = set(group)
    best = []
    best_merit = (False, 0.0)
    for part in group:
        partners = [other for other in choice.helped[part].tolist() if other in members and other > part]
        for seeds in ([part], *([part, other] for other in partners)):
            gain = choice.take(piece := choice.with_needs(seeds))
            fits = bool((choice.used <= choice.parts.limits).all())
            choice.put_back(piece)
            merit = (sizes.is_one_idea(piece), gain / sizes.edits[piece].sum())
            if fits and len(piece) < len(group) and min(gain, whole - gain) > least_gain and merit > best_merit:
                best, best_merit = piece, merit
    return best


def worth_reprinting(parts: Parts, sizes: Sizes, cost_share: float, fit: Callable[[np.ndarray], bool]) -> np.ndarray:
    """The parts, less the routes that gain under this share of the mean, even with the parts that need them."""
    choice = Choice(parts)
    required = choice.with_needs(parts.required)
    needed_by: list[list[int]] = [[] for _ in parts.needs]
    for part, needs in enumerate(parts.needs):
        for needed in needs:
            needed_by[needed].append(part)
    price = cost_share * choice.take(list(range(len(parts.gains)))) / max(sizes.routes.any(axis=0).sum(), 1)
    for route in np.argsort(choice.adds @ sizes.routes, kind="stable"):
        group = np.flatnonzero(sizes.routes[:, route] & choice.taken).tolist()
        seen = set(group)
        for part in group:
            more = [other for other in needed_by[part] if other not in seen and choice.taken[other]]
            group += more
            seen.update(more)
        if not group or not seen.isdisjoint(required):
            continue
        choice.put_back(group)
        may_go = (choice.used <= parts.limits).all() and fit(choice.taken)
        if choice.take(group) < price and may_go:
            choice.put_back(group)
    return choice.taken
