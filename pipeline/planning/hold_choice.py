"""Chooses the rules for drivers to wait, one after another, each for what it adds to those before it."""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from optimizer.problem import row_starts
from pipeline.assignment.delay_costs import DelayCosts
from pipeline.network.holds import HoldRule, Holds, printed_gaps
from pipeline.network.meetings import metres_between
from pipeline.planning.hold_terms import HoldTerms
from pipeline.planning.hold_values import Scope, best_scope, gain_of, hold_days, pair_records
from pipeline.rules.holdable import PLACES, WINDOW_SECONDS, Holdable, is_meant, places_at


@dataclass(frozen=True)
class HoldChoice:
    """`gains` are what the rules add in turn, in rider-minutes of an average day, as the search reckons.

    `unfit` are taken rules that name no pair of trips of this timetable.
    """

    holds: Holds = field(default_factory=Holds)
    gains: tuple[float, ...] = ()
    unfit: tuple[HoldRule, ...] = ()


def choose_holds(holdable: Holdable, costs: DelayCosts, terms: HoldTerms) -> HoldChoice:
    """`costs` are those of a plan without holds. Standing rules come first, and keep their places for themselves."""
    settings = terms.settings
    price = settings.price_minutes + terms.change_minutes
    standing = list(dict.fromkeys([*terms.taken, *terms.published]))
    reserved = holdable.places_of([*standing, *terms.left])
    own = reserved[reserved.rule < len(standing)]
    free = own[:0] if terms.closed else _promising(holdable, costs, price)
    free = free[~pd.MultiIndex.from_frame(free[PLACES]).isin(pd.MultiIndex.from_frame(reserved[PLACES]))]
    chooser = _Chooser(holdable, costs, pd.concat([own[PLACES], free[PLACES]], ignore_index=True))
    most = math.inf if settings.max_holds is None else settings.max_holds
    barred = {tuple(place) for place in reserved.loc[reserved.rule >= len(standing), PLACES].to_numpy()}
    unfit = []
    for number, rule in enumerate(standing):
        groups = np.flatnonzero(own.rule == number)
        pairs = chooser.pairs_of(rule, groups)
        if rule in terms.taken and len(pairs):
            chooser.take(rule, pairs)
        elif rule in terms.taken:
            unfit.append(rule)
        elif len(pairs) and len(chooser.rules) < most and barred.isdisjoint(map(tuple, chooser.places[groups])):
            is_allowed = rule.wait_minutes <= settings.max_wait_minutes and not terms.closed
            if is_allowed and chooser.gain(rule, pairs) > -terms.change_minutes:
                chooser.take(rule, pairs)
    chooser.add_best(range(len(own), len(own) + len(free)), price, most)
    return HoldChoice(holdable.holds_of(chooser.rules, costs.plan.shifts), tuple(chooser.gains), tuple(unfit))


def _promising(holdable: Holdable, costs: DelayCosts, price: float) -> pd.DataFrame:
    """The PLACES at which riders lose more than a rule must gain, by missing buses that could wait for them."""
    network, stakes = holdable.network, costs.stakes
    feeder_call, call = stakes.feeder_call.to_numpy(), stakes.departure_call.to_numpy()
    rows = places_at(network, feeder_call, call).assign(lost=(stakes.minutes * stakes.missed).to_numpy())
    gaps = printed_gaps(network, costs.plan.shifts, feeder_call, call)
    metres = metres_between(network, network.calls.stop[feeder_call], network.calls.stop[call])
    could_wait = (gaps >= 0) & (gaps <= WINDOW_SECONDS) & (metres <= holdable.settings.sight_metres)
    lost = rows[could_wait & (rows.route != rows.feeder)].groupby(PLACES).lost.sum()
    return lost[lost > price].reset_index()


class _Chooser:
    """The rules so far, and the typical days as they run with those."""

    def __init__(self, holdable: Holdable, costs: DelayCosts, places: pd.DataFrame) -> None:
        self.holdable = holdable
        self.places = places.to_numpy()
        self.table = table = holdable.pairs(places, costs.plan.shifts)
        ends = table.feeder_call.to_numpy(), table.departure_call.to_numpy()
        self.records = pair_records(costs, table, printed_gaps(holdable.network, costs.plan.shifts, *ends))
        self.starts = row_starts(table.group.to_numpy(), len(places))
        self.days = hold_days(costs)
        self.rules: list[HoldRule] = []
        self.gains: list[float] = []

    def pairs_of(self, rule: HoldRule, groups: Sequence[int] | np.ndarray) -> np.ndarray:
        rows = np.array([row for group in groups for row in range(*self.starts[group : group + 2])], np.int64)
        return self.records[rows[is_meant(rule, self.table.iloc[rows])]]

    def gain(self, rule: HoldRule, pairs: np.ndarray) -> float:
        return gain_of(self.days, pairs, 60 * rule.wait_minutes, False)

    def take(self, rule: HoldRule, pairs: np.ndarray) -> None:
        self.rules.append(rule)
        self.gains.append(gain_of(self.days, pairs, 60 * rule.wait_minutes, True))

    def add_best(self, groups: range, price: float, most: float) -> None:
        """One rule for each place. Holds at one departure share their gains and their cost, so each is valued anew."""
        queue = [(-self._best(group).gain, group) for group in groups]
        heapq.heapify(queue)
        while queue and len(self.rules) < most:
            group = heapq.heappop(queue)[1]
            scope = self._best(group)
            if scope.gain <= price:
                continue
            if queue and scope.gain < -queue[0][0]:
                heapq.heappush(queue, (-scope.gain, group))
                continue
            rule = self.holdable.rule_at(self.places[group], scope[1:3], scope.kinds, scope[4:6], scope.minutes)
            self.take(rule, self.pairs_of(rule, [group]))

    def _best(self, group: int) -> Scope:
        pairs = self.records[self.starts[group] : self.starts[group + 1]]
        return best_scope(self.days, pairs, self.holdable.settings.max_wait_minutes)
