"""Cuts a plan into ideas. The cost tables suggest them, and the measure keeps those that pay.

The leading proposals each stand alone. What is left comes after them, a corridor at a time.
"""

import heapq
from collections.abc import Sequence

import numpy as np

from pipeline.assignment.sampling import sample_share
from pipeline.planning.listing import Listing, Proposal
from pipeline.planning.parameters import LIST
from pipeline.planning.parts import Parts


def choose_proposals(listing: Listing, parts: Parts, earlier: Sequence[np.ndarray]) -> Listing:
    """`earlier` has the shifts of proposals that are part of the plan, and that stay as they are if they still pay."""
    listing = listing.forcing(parts.shifts_of(parts.with_needs(parts.required, parts.mask([]))), required=True)
    if not listing.terms.constraints.allow(listing.shifts):
        return listing.first(0).forcing(parts.shifts, required=True)
    later = []
    for shifts in earlier:
        proposal = listing.alone(shifts) if _leading(listing) < LIST.leading else None
        if not (longer := proposal and _led_by(listing, proposal, LIST.leading_edits)):
            later.append(shifts)
        listing = longer or listing
    reserved = parts.made_by(sum(later, 0 * parts.shifts))
    listing = _Ideas(listing, parts, reserved).listed()
    if _leading(listing) < LIST.leading:
        return _with_the_rest_folded_in(listing, parts)
    for shifts in later[: LIST.most - len(listing.proposals) - 1]:
        listing = listing.following(shifts) or listing
    return _with_corridors(listing, parts)


def completed(listing: Listing, shifts: np.ndarray) -> Listing:
    """With all these shifts. The last proposal takes in those before it until it pays, or until there are no others."""
    for count in range(min(len(listing.proposals), LIST.most - 1), -1, -1):
        shorter = listing.first(count)
        if not (rest := shifts - shorter.shifts).any():
            return shorter
        whole = shorter.forcing(rest, required=False)
        if whole.terms.gate.pays(whole.proposals[-1].alone) or not _leading(shorter):
            break
    return whole


def _leading(listing: Listing) -> int:
    return sum(not each.required for each in listing.proposals)


def _led_by(listing: Listing, proposal: Proposal, most_edits: int) -> Listing | None:
    """With one more leading proposal, if it stands alone."""
    if listing.edits + proposal.edits > most_edits or listing.terms.gate.objection(proposal.alone):
        return None
    return listing.adding(proposal)


class _Ideas:
    """A queue of the ideas that grow from each part, by their gain for each edit: the measured gain, once known."""

    def __init__(self, listing: Listing, parts: Parts, reserved: np.ndarray) -> None:
        self.listing, self.parts = listing, parts
        self.measure = listing.terms.gate.measure
        self.given = parts.made_by(listing.first(len(listing.proposals) - _leading(listing)).shifts)
        self.used = reserved | parts.made_by(listing.shifts)
        self.alone = parts.gains + parts.together @ self.given
        self.queue = [(-np.inf, int(part)) for part in np.flatnonzero(~self.used)]
        self.measured: dict[frozenset[int], Proposal | None] = {}
        self.spare = round(LIST.spare_trials * sample_share(self.measure.model.router))

    def listed(self) -> Listing:
        """Ideas are chosen for the places that are left, and then listed with the greatest gain first."""
        while chosen := self._chosen():
            for proposal in sorted(chosen, key=lambda each: -each.alone.minutes):
                self.listing = _led_by(self.listing, proposal, LIST.leading_edits) or self.listing
        return self.listing

    def _chosen(self) -> list[Proposal]:
        chosen: list[Proposal] = []
        places = LIST.leading - _leading(self.listing)
        edits = LIST.leading_edits - self.listing.edits
        is_long = self.parts.edits[~self.given].sum() > LIST.leading_edits
        while self.queue and len(chosen) < places:
            seed = heapq.heappop(self.queue)[1]
            room = edits - (LIST.reserved_edits * (places - len(chosen) - 1) if is_long else 0)
            merit, group = self._grown(seed, room)
            if (key := frozenset(group)) in self.measured:
                merit = self._merit(self.measured[key])
            if merit <= 0 or (key not in self.measured and len(self.measured) >= LIST.most_trials):
                continue
            if self.queue and merit < -self.queue[0][0]:
                heapq.heappush(self.queue, (-merit, seed))
                continue
            if key not in self.measured:
                self.measured[key] = self.listing.alone(self.parts.shifts_of(group))
                if (merit := self._merit(self.measured[key])) > 0 and self.spare > 0:
                    self.spare -= 1
                    heapq.heappush(self.queue, (-merit, seed))
                    continue
            if merit > 0 and (proposal := self.measured[key]) and proposal.edits <= room:
                chosen.append(proposal)
                edits -= proposal.edits
                self.used[group] = True
        return chosen

    def _merit(self, proposal: Proposal | None) -> float:
        gate = self.listing.terms.gate
        if proposal is None or gate.objection(proposal.alone):
            return 0
        gain = proposal.alone.weighted - self.measure.model.surprise_minutes * proposal.alone.more_late[0]
        return max(gain, 1e-9) * self.measure.model.journeys / (proposal.edits + LIST.overhead_edits)

    def _grown(self, seed: int, most_edits: int) -> tuple[float, list[int]]:
        """The best set that is found around a part, and its gain for each edit. Only parts that it helps may join."""
        parts = self.parts
        made, more = self.given.copy(), np.zeros(len(self.given))
        group: list[int] = []
        gain, best, size = 0.0, 0.0, 0
        for _ in range(LIST.most_joins):
            new = parts.with_needs([seed], made)
            group += new
            if self.used[new].any() or (edits := parts.edits[group].sum()) > most_edits:
                break
            for part in new:
                gain += self.alone[part] + more[part]
                row = slice(*parts.together.indptr[part : part + 2])
                more[parts.together.indices[row]] += parts.together.data[row]
            made[new] = True
            if (merit := gain / (edits + LIST.overhead_edits)) > best:
                best, size = merit, len(group)
            # One that gains most of that alone is an idea of its own.
            helped = np.flatnonzero((more > np.maximum(self.alone, 0)) & ~made & ~self.used)
            if not len(helped):
                break
            seed = int(helped[((self.alone + more)[helped] / parts.edits[helped]).argmax()])
        return best, group[:size]


def _corridor(parts: Parts, made: np.ndarray, free: np.ndarray, edits: float) -> list[int]:
    """The `free` parts of the route that adds most, and of those that gain most with it, until they have such edits."""
    group: list[int] = []
    while parts.edits[group].sum() < max(edits, 1) and (left := free & ~parts.mask(group)).any():
        chosen = parts.mask(group)
        pull = parts.together @ chosen if group else parts.gains + parts.together @ (made + free / 2)
        routes = np.unique(parts.route[left])
        route = routes[np.bincount(parts.route[left], pull[left])[routes].argmax()]
        group += parts.with_needs(np.flatnonzero(left & (parts.route == route)), made | chosen)
    return group


def _with_corridors(listing: Listing, parts: Parts) -> Listing:
    """Those that do not pay one at a time may do so together, as the last proposal."""
    made = parts.made_by(listing.shifts)
    free = ~made
    share = sample_share(listing.terms.gate.measure.model.router)
    count = min(int(np.ceil(LIST.corridors * share)), LIST.most - len(listing.proposals) - 1)
    for left in range(count, 0, -1):
        if not (group := _corridor(parts, made, free, parts.edits[free].sum() / left)):
            break
        free[group] = False
        listing = listing.following(parts.shifts_of(group)) or listing
        made = parts.made_by(listing.shifts)
    return (not made.all() and listing.following(parts.shifts_of(np.flatnonzero(~made)))) or listing


def _with_the_rest_folded_in(listing: Listing, parts: Parts) -> Listing:
    """A list that ends among the leading places has no room for a proposal that needs another, so the two join."""
    free = ~parts.made_by(listing.shifts)
    start = len(listing.proposals) - _leading(listing)
    given = parts.made_by(listing.first(start).shifts)
    while group := _corridor(parts, parts.made_by(listing.shifts), free, 1):
        free[group] = False
        needed = parts.mask(parts.with_needs(group, given))
        owned = [parts.made_by(each.shifts) for each in listing.proposals]
        hosts = [at for at in range(start, len(owned)) if needed[owned[at]].any()]
        pull = parts.together @ parts.mask(group)
        hosts = hosts or sorted(range(start, len(owned)), key=lambda at: -pull[owned[at]].sum())[:1]
        shifts = parts.shifts_of(group) + sum(listing.proposals[at].shifts for at in hosts)
        if listing.edits + parts.edits[group].sum() > LIST.leading_edits or not (joined := listing.alone(shifts)):
            continue
        others = [each for at, each in enumerate(listing.proposals) if at >= start and at not in hosts]
        longer = listing.first(start)
        if not longer.terms.gate.objection(joined.alone):
            for proposal in sorted([joined, *others], key=lambda each: -each.alone.minutes):
                longer = _led_by(longer, proposal, LIST.leading_edits) or longer
        listing = max(listing, longer, key=lambda each: each.terms.gate.minutes(each.effect))
    return listing
