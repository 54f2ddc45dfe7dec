"""A made-up town's rules, in terms of trip ids and minutes."""

import numpy as np

from pipeline.duties.duties import read_duties
from pipeline.rules.breaches import shift_breaches
from pipeline.rules.constraints import as_constraints
from pipeline.rules.rulebook import build_rules
from pipeline.settings import load_settings


class Ruled:
    def __init__(self, town, settings=None, **rules):
        settings = {**(settings or {}), "rules": rules}
        self.network, self.zones = town.zones(settings)
        loaded = load_settings(settings)
        self.duties = read_duties(town.feed(), self.network, loaded.data.duties, loaded.walking)
        self.book = build_rules(self.network, self.zones, loaded.rules, self.duties)
        self.ids = self.network.trips.trip_id.tolist()

    @property
    def bounds(self):
        return dict(zip(self.ids, zip(self.book.lower.tolist(), self.book.upper.tolist(), strict=True), strict=True))

    @property
    def fixed(self):
        return {trip for trip, bounds in self.bounds.items() if bounds == (0, 0)}

    @property
    def start(self):
        return self.moved(self.book.start)

    def moved(self, shifts):
        return {trip: shift for trip, shift in zip(self.ids, shifts.tolist(), strict=True) if shift}

    def shifts(self, moves):
        return np.array([moves.get(trip, 0) for trip in self.ids], np.int32)

    def room(self, rule, first, second):
        """The least and most minutes by which the second trip may move more than the first; None for no limit."""
        limits, (a, b) = self.book.limits[self.book.limits.rule == rule], map(self.ids.index, (first, second))
        ahead = limits[(limits["first"] == a) & (limits["second"] == b)]
        back = limits[(limits["first"] == b) & (limits["second"] == a)]
        least, most = max([-np.inf, *ahead.least, *-back.most]), min([np.inf, *ahead.most, *-back.least])
        return tuple(round(seconds / 60, 2) if np.isfinite(seconds) else None for seconds in (least, most))

    def broken(self, moves):
        """The rules that these moves break. The search's form of the rules must agree."""
        rules = {breach.rule for breach in shift_breaches(self.network, self.book, 60 * self.shifts(moves))}
        assert as_constraints(self.network, self.book).allow(self.shifts(moves)) == (not rules)
        return rules
