"""Naming trips as a scheduler does, in as few words as tell them from all others: the inverse of `lookup.py`."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter

import numpy as np

from pipeline.arrays import members
from pipeline.decisions.decisions import TripDecision
from pipeline.decisions.lookup import Departures
from pipeline.network.days import weekday_words
from pipeline.network.network import Network
from pipeline.planning.edits import find_edits, patterns_of
from pipeline.tables.cells import format_time


def name_trips(network: Network, groups: np.ndarray, shifts: np.ndarray) -> dict[int, list[TripDecision]]:
    """For each group above 0, the decisions that give just its trips their shifts. A shift of 0 leaves a trip."""
    if not groups.any():
        return {}
    labels = np.where(groups > 0, np.unique([groups, shifts], axis=1, return_inverse=True)[1].ravel() + 1, 0)
    rows = find_edits(network, patterns_of(network), labels)
    trips, days = rows.trip.to_numpy(), rows.day.to_numpy()
    namer = _Namer(Departures(network), labels, shifts)
    named: dict[int, list[TripDecision]] = defaultdict(list)
    # The larger edits come first, since their words may take in the smaller ones.
    for edit in sorted(members(rows.edit.to_numpy()), key=lambda edit: -len(edit)):
        named[int(groups[trips[edit[0]]])] += namer.decisions(trips[edit], days[edit])
    for decisions in named.values():
        decisions.sort(key=lambda each: (each.route, bool(each.running_on), each.weekdays, each.minutes))
    return named


class _Namer:
    """Trips with the same label may share a decision."""

    def __init__(self, departures: Departures, labels: np.ndarray, shifts: np.ndarray) -> None:
        self.departures = departures
        self.labels = labels
        self.shifts = shifts
        self.named = np.zeros(len(labels), bool)
        dates = [np.bincount([date.weekday() for date in day.dates], minlength=7) for day in departures.network.days]
        self.dates = np.reshape(dates, (-1, 7))

    def decisions(self, trips: np.ndarray, days: np.ndarray) -> Iterator[TripDecision]:
        """For the rows of one edit."""
        if self.named[trips].all():
            return
        route = self._route(trips[0])
        days_of: dict[TripDecision, list[int]] = defaultdict(list)
        minutes = self.departures.minute[trips]
        beside = self.departures.within(self.departures.on_way(route), minutes.min(), minutes.max())
        alike: dict[tuple, list[int]] = defaultdict(list)
        runs = self.departures.runs[:, beside]
        for day, rows in groupby(zip(days.tolist(), trips.tolist(), strict=True), itemgetter(0)):
            alike[runs[day].tobytes(), *map(itemgetter(1), rows)].append(day)
        for own in alike.values():
            for piece in self._pieces(route, trips[days == own[0]], own[0]):
                days_of[piece] += own
        for piece, its_days in days_of.items():
            for decision in self._with_days(piece, sorted(its_days), trips[0]):
                found = self.departures.find(decision)
                is_exact = (self.labels[found.trips] == self.labels[trips[0]]).all() and not len(found.adopted)
                if is_exact and not self.named[found.trips].all():
                    self.named[found.trips] = True
                    yield decision
                if self.named[trips].all():
                    return

    def _route(self, trip: int) -> TripDecision:
        departures = self.departures
        shift = int(self.shifts[trip])
        stops, route = departures.stops_of[departures.pattern[trip]], departures.route[trip]
        return TripDecision.model_validate(
            {
                "decision": "take" if shift else "leave",
                "route": departures.route_names[route] or departures.network.routes.route_id[route],
                "from": departures.stop_names[stops[0]] or None,
                "to": departures.stop_names[stops[-1]] or None,
                "shift_minutes": shift,
            }
        )

    def _pieces(self, route: TripDecision, trips: np.ndarray, day: int) -> Iterator[TripDecision]:
        """One day's trips of one pattern, cut where others come between that no stop tells from them."""
        minute = self.departures.minute
        if not len(others := self._others(route, trips, day)):
            yield self._with_hours(route, trips, day)
            return
        way = self._with_stops(route, trips[0], others)
        cuts = np.unique(minute[self._others(way, trips, day)])
        has_double = np.isin(minute[trips], cuts)
        piece = np.searchsorted(cuts, minute[trips])
        for number in np.unique(piece[~has_double]):
            yield self._with_hours(way, trips[(piece == number) & ~has_double], day)
        if has_double.any():
            ids = tuple(self.departures.network.trips.trip_id.iloc[trips[has_double]].str.strip())
            yield self._with_hours(way.model_copy(update={"trip_ids": ids}), trips[has_double], day)

    def _beside(self, way: TripDecision, trips: np.ndarray, day: int) -> np.ndarray:
        """All trips of the way from the first of these to the last."""
        minutes = self.departures.minute[trips]
        found = self.departures.within(self.departures.on_way(way), minutes.min(), minutes.max())
        return found[self.departures.runs[day, found]]

    def _others(self, way: TripDecision, trips: np.ndarray, day: int) -> np.ndarray:
        found = self._beside(way, trips, day)
        return found[self.labels[found] != self.labels[trips[0]]]

    def _with_stops(self, route: TripDecision, trip: int, others: np.ndarray) -> TripDecision:
        """With stops that this trip serves and the others do not, or the reverse."""
        own = self._stop_names(self.departures.pattern[trip])
        differences = [own ^ self._stop_names(each) for each in np.unique(self.departures.pattern[others])]
        chosen: list[str] = []
        while counts := Counter(stop for stops in differences if stops.isdisjoint(chosen) for stop in sorted(stops)):
            chosen.append(max(counts, key=lambda stop: (counts[stop], stop in own)))
        via = tuple(stop for stop in chosen if stop in own)
        return route.model_copy(update={"via": via, "not_via": tuple(stop for stop in chosen if stop not in own)})

    def _stop_names(self, pattern: int) -> set[str]:
        return {self.departures.stop_names[stop] for stop in self.departures.stops_of[pattern]} - {""}

    def _with_hours(self, way: TripDecision, trips: np.ndarray, day: int) -> TripDecision:
        minutes = set(self.departures.minute[self._beside(way, trips, day)].tolist())
        between = format_time(60 * min(minutes)), format_time(60 * max(minutes))
        return way.model_copy(update={"between": between, "departures": len(minutes)})

    def _with_days(self, piece: TripDecision, days: list[int], trip: int) -> Iterator[TripDecision]:
        """By the weekdays on which this is the route's usual timetable, and then by a date for what is left.

        A holiday must not go by its weekday: once it is past, the decision would fall on the usual trips.
        """
        departures = self.departures
        others = departures.served[:, departures.route[trip]].copy()
        others[days] = False
        is_usual = (self.dates[days].sum(axis=0) >= self.dates[others].max(axis=0, initial=0)).tolist()
        if weekdays := {weekday for day in days for weekday in departures.weekdays[day] if is_usual[weekday]}:
            yield piece.model_copy(update={"days": weekday_words(sorted(weekdays))})
        for day in days:
            yield piece.model_copy(update={"running_on": (departures.network.days[day].dates[-1],)})
