"""Chooses the rules for drivers to wait, one after another, each for what it adds to those before it."""

import heapq
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.assignment.delay_costs import DelayCosts
from pipeline.network.holds import ADOPTED, WINDOW_SECONDS, HoldRule, Holds, pair_keys, printed_gaps
from pipeline.network.meetings import metres_between
from pipeline.planning.hold_terms import HoldTerms
from pipeline.planning.hold_values import Scope, best_scope, gains_of, hold_days, pair_records
from pipeline.rules.holdable import PLACES, Holdable, is_first_wait, is_meant, places_at

FEEDER_SHARE = 0.2
"""One more feeder on a rule must add this share of what a rule must gain."""


@dataclass(frozen=True)
class HoldChoice:
    """`gains` are what the rules add in turn, in rider-minutes of an average day, as the search reckons.

    `unfit` are taken rules that name no pair of trips of this timetable.
    """

    holds: Holds = field(default_factory=Holds)
    gains: tuple[float, ...] = ()
    unfit: tuple[HoldRule, ...] = ()


def choose_holds(holdable: Holdable, costs: DelayCosts, terms: HoldTerms) -> HoldChoice:
    """`costs` are those of a plan without holds. Standing rules come first, and keep their places for themselves.

    Holds that Syncbus wrote to the feed stand too: where no such rule covers them, they get one.
    """
    settings = terms.settings
    price = settings.price_minutes + terms.change_minutes
    standing = list(dict.fromkeys([*terms.taken, *terms.published]))
    adopted = holdable.practice[holdable.practice["rule"] == ADOPTED]
    reserved = pd.concat(
        [
            holdable.places_of([*standing, *terms.left])[PLACES],
            places_at(holdable.network, adopted["feeder_call"], adopted["departure_call"]),
        ]
    ).drop_duplicates()
    free = reserved[:0] if terms.closed else _promising(holdable, costs, price)
    earlier = [] if terms.closed else [rule for rule in terms.earlier if rule not in standing]
    places = pd.concat([reserved, free, holdable.places_of(earlier)[PLACES]]).drop_duplicates(ignore_index=True)
    chooser = _Chooser(holdable, costs, places, price)
    left = chooser.groups_of(*terms.left)
    for rule in terms.rejected:
        chooser.records["barred"][chooser.rows_of(rule, chooser.groups_of(rule))] = True
    unfit = []
    for rule in standing:
        groups = chooser.groups_of(rule)
        rows = chooser.rows_of(rule, groups)
        if rule in terms.taken and len(rows):
            chooser.take(rule, rows)
        elif rule in terms.taken:
            unfit.append(rule)
        elif len(rows) and len(chooser.rules) < settings.most_holds and not np.isin(groups, left).any():
            is_allowed = rule.wait_minutes <= settings.max_wait_minutes and not terms.closed
            if is_allowed and chooser.gain(rule, rows) > -terms.change_minutes:
                chooser.take(rule, rows)
    chooser.take_adopted(adopted)
    open_places = places[len(reserved) :]
    for rule in earlier:
        groups = chooser.groups_of(rule)
        rows = chooser.rows_of(rule, groups)
        has_room = len(chooser.rules) < settings.most_holds and np.isin(groups, open_places.index).all()
        if (
            len(rows)
            and has_room
            and rule.wait_minutes <= settings.max_wait_minutes
            and chooser.gain(rule, rows) > price
        ):
            chooser.take(rule, rows)
            open_places = open_places.drop(groups)
    chooser.add_best(open_places)
    return HoldChoice(holdable.holds_of(chooser.rules, costs.plan.shifts), tuple(chooser.gains), tuple(unfit))


def _promising(holdable: Holdable, costs: DelayCosts, price: float) -> pd.DataFrame:
    """The PLACES at which riders lose more than a rule must gain, by missing buses that could wait for them."""
    network, stakes = holdable.network, costs.stakes
    feeder_call, call = stakes.feeder_call.to_numpy(), stakes.departure_call.to_numpy()
    rows = places_at(network, feeder_call, call).assign(lost=(stakes.minutes * stakes.missed).to_numpy())
    gaps = printed_gaps(network, costs.plan.shifts, feeder_call, call)
    metres = metres_between(network, network.calls.stop[feeder_call], network.calls.stop[call])
    could_wait = (gaps >= 0) & (gaps <= WINDOW_SECONDS) & (metres <= holdable.settings.sight_metres)
    rows = rows[could_wait & (rows.route != rows.feeder) & network.calls.timepoint[call]]
    lost = rows.groupby(PLACES).lost.sum()
    lost = lost[lost > FEEDER_SHARE * price]
    return lost[lost.groupby(["route", "stop"]).transform("sum") > price].reset_index()[PLACES]


class _Candidate(NamedTuple):
    """A rule for one route at one stop. Its `groups` are positions of places, one for each feeder."""

    scope: Scope
    groups: tuple[int, ...]
    feeder_direction: int = 0


class _Chooser:
    """The rules so far, and the typical days as they run with those. A row is a position in the table of pairs."""

    def __init__(self, holdable: Holdable, costs: DelayCosts, places: pd.DataFrame, price: float) -> None:
        self.holdable = holdable
        self.places = places
        self.price = price
        self.table = holdable.pairs(places, costs.plan.shifts).sort_values(["hour", "departure_call"], kind="stable")
        self.records = pair_records(costs, self.table)
        self.rows_by_group = self.table.groupby("group").indices
        self.is_taken = np.zeros(len(self.table), bool)
        self.days = hold_days(costs)
        self.rules: list[HoldRule] = []
        self.gains: list[float] = []

    def groups_of(self, *rules: HoldRule) -> np.ndarray:
        return self.places.reset_index(names="group").merge(self.holdable.places_of(rules)).group.to_numpy()

    def rows_of(self, rule: HoldRule, groups: tuple[int, ...] | np.ndarray) -> np.ndarray:
        """Those that it adds to the rules so far."""
        rows = self._rows(groups)
        return rows[is_meant(rule, self.table.iloc[rows]) & ~self.is_taken[rows]]

    def gain(self, rule: HoldRule, rows: np.ndarray) -> float:
        pairs = self.records[rows]
        return -np.inf if pairs["barred"].any() else gains_of(self.days, pairs, 60 * rule.wait_minutes, False).sum()

    def take(self, rule: HoldRule, rows: np.ndarray) -> None:
        """Its trips wait at no other stop from now on."""
        pairs, every = self.records[rows], self.records
        self.rules.append(rule)
        self.gains.append(float(gains_of(self.days, pairs, 60 * rule.wait_minutes, True).sum()))
        self.is_taken[rows] = True
        elsewhere = ~np.isin(every["departure_call"], pairs["departure_call"])
        every["barred"] |= np.isin(every["journey"], pairs["journey"]) & elsewhere

    def take_adopted(self, adopted: np.ndarray) -> None:
        seconds = pd.Series(adopted["longest_seconds"], pair_keys(adopted)).reindex(pair_keys(self.records))
        table = self.table.assign(minutes=np.ceil(seconds.to_numpy() / 60)).join(self.places, on="group")
        for _, pairs in table[table.minutes.notna() & ~self.is_taken].groupby(["route", "stop"]):
            rule = self.holdable.rule_for(pairs, int(pairs.minutes.max()))
            if len(rows := self.rows_of(rule, self.groups_of(rule))):
                self.take(rule, rows)

    def add_best(self, places: pd.DataFrame) -> None:
        """One rule for a route at a stop. A trip waits only once, so each is valued anew when its turn comes."""
        stops = [tuple(groups) for groups in places.groupby(["route", "stop"]).groups.values()]
        queue = [(-self._most_gain(groups), groups) for groups in stops]
        heapq.heapify(queue)
        while queue and -queue[0][0] > self.price and len(self.rules) < self.holdable.settings.most_holds:
            groups = heapq.heappop(queue)[1]
            scope, chosen, feeder_direction = self._best(groups)
            if scope.gain <= self.price:
                continue
            if queue and scope.gain < -queue[0][0]:
                heapq.heappush(queue, (-scope.gain, groups))
                continue
            ways, hours = (scope.direction, feeder_direction), (scope.from_hour, scope.until_hour)
            rule = self.holdable.rule_at(self.places.loc[list(chosen)], ways, scope.kinds, hours, scope.minutes)
            self.take(rule, self.rows_of(rule, chosen))

    def _most_gain(self, groups: tuple[int, ...]) -> float:
        """No rule there gains more than the longest wait for every feeder would, if nobody minded waiting."""
        pairs = self.records.take(self._rows(groups))
        pairs["cost_a_second"] = 0
        return float(gains_of(self.days, pairs, 60 * self.holdable.settings.max_wait_minutes, False).sum())

    def _best(self, groups: tuple[int, ...]) -> _Candidate:
        """Feeders join the best one in the order of what each gains alone. Only a single one can have a direction."""
        alone = sorted((self._valued((group,)) for group in groups), key=lambda each: -each.scope.gain)
        best = alone[0]
        for other in alone[1:]:
            joined = self._valued(best.groups + other.groups)
            if joined.scope.gain > best.scope.gain + FEEDER_SHARE * self.price:
                best = joined
        one_way = [self._valued((group,), way) for group in groups for way in self._ways(group)]
        return max([best, *one_way], key=lambda each: each.scope.gain)

    def _ways(self, group: int) -> list[int]:
        """The directions that leave out some of its feeders."""
        ways = set(self.records["feeder_direction"][self._rows((group,))].tolist())
        return sorted(ways - {0}) if len(ways) > 1 else []

    def _valued(self, groups: tuple[int, ...], feeder_direction: int = 0) -> _Candidate:
        pairs = self.records.take(self._rows(groups))
        if feeder_direction:
            pairs = pairs.compress(pairs["feeder_direction"] == feeder_direction)
        pairs = pairs.compress(pairs["barred"] | is_first_wait(pairs["journey"], pairs["departure_call"]))
        scope = best_scope(self.days, pairs, self.holdable.settings.max_wait_minutes)
        return _Candidate(scope, groups, feeder_direction)

    def _rows(self, groups: tuple[int, ...] | np.ndarray) -> np.ndarray:
        none = np.zeros(0, np.int64)
        return np.sort(np.concatenate([none, *(self.rows_by_group.get(group, none) for group in set(groups))]))
