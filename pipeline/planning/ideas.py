"""Cuts a plan into ideas. The cost tables suggest them, and the measure keeps those that pay.

The leading proposals each stand alone. What is left comes after them, a corridor at a time.
"""

import heapq
from collections.abc import Callable, Sequence

import numpy as np

from pipeline.assignment.sampling import sample_share
from pipeline.planning.effort import smallness
from pipeline.planning.listing import Listing, Proposal
from pipeline.planning.parameters import LIST
from pipeline.planning.parts import Parts


def choose_proposals(listing: Listing, cut: Callable[[int], Parts], earlier: Sequence[np.ndarray]) -> Listing:
    """`cut` gives the plan's parts, with no edit that reaches across a band of so many hours.

    `earlier` has the shifts of proposals that are part of the plan, and that stay as they are if they still pay.
    """
    parts = cut(LIST.band_hours[0])
    listing = listing.forcing(parts.shifts_of(parts.with_needs(parts.required, parts.mask([]))), required=True)
    if not listing.terms.constraints.allow(listing.shifts):
        return listing.first(0).forcing(parts.shifts, required=True)
    is_long = parts.edits[~parts.made_by(listing.shifts)].sum() > LIST.leading_edits
    later = []
    for shifts in earlier:
        proposal = listing.alone(shifts) if _leading(listing) < LIST.leading else None
        if not (longer := proposal and _led_by(listing, proposal)):
            later.append(shifts)
        listing = longer or listing
    for hours in LIST.band_hours if is_long else LIST.band_hours[:1]:
        if _leading(listing) < LIST.leading:
            parts = cut(hours)
            listing = _Ideas(listing, parts, parts.made_by(sum(later, 0 * parts.shifts)), is_long).listed()
    if _leading(listing) < LIST.leading and not later:
        folded = _with_the_rest_folded_in(listing, parts, parts.made_by(sum(earlier, 0 * parts.shifts)))
        if not is_long or folded.effect.minutes >= LIST.folded_share * listing.effect_of(parts.shifts).minutes:
            return folded
    start = len(listing.proposals) - _leading(listing)
    ranked = _led_by_some(listing.first(start), listing.proposals[start:])
    if len(ranked.proposals) == len(listing.proposals):
        listing = ranked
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


def _led_by(listing: Listing, proposal: Proposal) -> Listing | None:
    """With one more leading proposal, if it stands alone."""
    if listing.edits + proposal.edits > LIST.leading_edits or listing.terms.gate.objection(proposal.alone):
        return None
    return listing.adding(proposal)


def _led_by_some(listing: Listing, proposals: Sequence[Proposal]) -> Listing:
    """The greatest gain comes first. One that would make too many riders late waits for those that make room."""
    waiting = sorted(proposals, key=lambda each: -each.alone.minutes)
    while waiting:
        proposal = next((each for each in waiting if listing.has_room_for(each)), None)
        if proposal is None:
            break
        waiting = [each for each in waiting if each is not proposal]
        listing = _led_by(listing, proposal) or listing
    return listing


class _Ideas:
    """A queue of the ideas that grow from each part, by their gain for each edit: the measured gain, once known.

    In a plan that `is_long`, each leading place must be filled before the rest can follow, so each has edits kept.
    """

    def __init__(self, listing: Listing, parts: Parts, reserved: np.ndarray, is_long: bool) -> None:
        self.listing, self.parts = listing, parts
        self.measure = listing.terms.gate.measure
        self.reserved, self.reserved_edits = reserved, LIST.reserved_edits if is_long else 0
        self.given = parts.made_by(listing.first(len(listing.proposals) - _leading(listing)).shifts)
        self.used = reserved | parts.made_by(listing.shifts)
        self.alone = parts.gains + parts.together @ self.given
        of_route = np.bincount(parts.route, parts.gains + parts.together.sum(axis=1))[parts.route]
        is_worth_printing = of_route >= listing.terms.route_minutes * self.measure.model.journeys
        self.queue = [(-np.inf, int(part)) for part in np.flatnonzero(~self.used & is_worth_printing)]
        self.measured: dict[frozenset[int], Proposal | None] = {}
        router = self.measure.model.router
        self.spare = round(LIST.spare_trials * sample_share(router))
        self.most_trials = np.interp(smallness(router), (0, 1), LIST.most_trials)

    def listed(self) -> Listing:
        while chosen := self._chosen():
            self.listing = _led_by_some(self.listing, chosen)
            self.used = self.reserved | self.parts.made_by(self.listing.shifts)
        return self.listing

    def _chosen(self) -> list[Proposal]:
        """For the places that are left."""
        chosen: list[Proposal] = []
        places = LIST.leading - _leading(self.listing)
        edits = LIST.leading_edits - self.listing.edits
        while self.queue and len(chosen) < places:
            seed = heapq.heappop(self.queue)[1]
            room = edits - self.reserved_edits * (places - len(chosen) - 1)
            merit, group = self._grown(seed, max(room, min(edits, 1)))
            if (key := frozenset(group)) in self.measured:
                merit = self._merit(self.measured[key])
            if merit <= 0 or (key not in self.measured and len(self.measured) >= self.most_trials):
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
            if merit > 0 and (proposal := self.measured[key]):
                chosen.append(proposal)
                edits -= proposal.edits
                self.used[group] = True
                self.measured[key] = None
        return chosen

    def _merit(self, proposal: Proposal | None) -> float:
        gate = self.listing.terms.gate
        if proposal is None or gate.objection(proposal.alone):
            return 0
        gain = proposal.alone.weighted - self.listing.terms.late_price * proposal.alone.more_late[0]
        return max(gain, 1e-9) * self.measure.model.journeys / (proposal.edits + LIST.overhead_edits)

    def _grown(self, seed: int, most_edits: int) -> tuple[float, list[int]]:
        """The best set that is found around a part, and its gain for each edit.

        Only parts of its routes may join, and those that gain more with it than alone.
        """
        parts = self.parts
        made, more = self.given.copy(), np.zeros(len(self.given))
        group: list[int] = []
        gain, best, size, first = 0.0, 0.0, 0, seed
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
            # A set in which the first part hardly matters grows from another.
            merit = gain / (edits + LIST.overhead_edits)
            if merit > best and self.alone[first] + more[first] >= merit:
                best, size = merit, len(group)
            routes = np.unique(parts.route[group])
            is_helped = (more > np.maximum(self.alone, 0)) & (len(routes) < LIST.idea_routes)
            helped = np.flatnonzero((is_helped | np.isin(parts.route, routes) & (more != 0)) & ~made & ~self.used)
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
        reprints = len(np.setdiff1d(parts.route[group], parts.route[made])) * listing.terms.route_minutes
        listing = listing.following(parts.shifts_of(group), reprints) or listing
        made = parts.made_by(listing.shifts)
    return (not made.all() and listing.following(parts.shifts_of(np.flatnonzero(~made)))) or listing


def _with_the_rest_folded_in(listing: Listing, parts: Parts, kept: np.ndarray) -> Listing:
    """A list that ends among the leading places has no room for a proposal that needs another, so the two join.

    Nothing joins a proposal whose parts are `kept` as they were.
    """
    free = ~parts.made_by(listing.shifts)
    start = len(listing.proposals) - _leading(listing)
    given = parts.made_by(listing.first(start).shifts)
    while group := _corridor(parts, parts.made_by(listing.shifts), free, 1):
        free[group] = False
        needed = parts.mask(parts.with_needs(group, given))
        owned = [parts.made_by(each.shifts) for each in listing.proposals]
        hosts = [at for at in range(start, len(owned)) if needed[owned[at]].any()]
        pull = parts.together @ parts.mask(group)
        touched = [at for at in range(start, len(owned)) if pull[owned[at] & ~kept].any()]
        hosts = hosts or sorted(touched, key=lambda at: -pull[owned[at]].sum())[:1]
        if any(kept[owned[at]].any() for at in hosts):
            continue
        shifts = parts.shifts_of(group) + sum(listing.proposals[at].shifts for at in hosts)
        if listing.edits + parts.edits[group].sum() > LIST.leading_edits or not (joined := listing.alone(shifts)):
            continue
        others = [each for at, each in enumerate(listing.proposals) if at >= start and at not in hosts]
        if not listing.terms.gate.objection(joined.alone):
            longer = _led_by_some(listing.first(start), [joined, *others])
            listing = max(listing, longer, key=lambda each: each.terms.gate.minutes(each.effect))
    return listing
