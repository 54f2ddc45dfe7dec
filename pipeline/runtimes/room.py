"""The room that the rules leave for slack, and each trip's slack within it.

Every trip starts as it does today. Its segments take a time between today's and their band's: the band's, unless a
layover, a headway, a connection or a meet stands in the way.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from optimizer.problem import row_starts, spread
from pipeline.duties.duties import Duties
from pipeline.network.network import Network
from pipeline.network.zones import Zones
from pipeline.rules.limit_calls import limit_calls
from pipeline.rules.limits import gap_seconds
from pipeline.rules.meets import meet_calls
from pipeline.rules.rulebook import build_rules
from pipeline.rules.vehicles import block_ends, block_pairs
from pipeline.runtimes.segments import Segments
from pipeline.settings import Settings


@dataclass(frozen=True)
class Rules:
    """In minutes of slack: each call's `lower` and `upper` bound, and `pairs` of calls with `least <= b - a`.

    `headways` has such pairs of vehicle journeys, for which that holds at each timepoint.
    """

    lower: np.ndarray
    upper: np.ndarray
    pairs: pd.DataFrame
    headways: pd.DataFrame

    @classmethod
    def of(cls, network: Network, zones: Zones, duties: Duties | None, settings: Settings) -> Self:
        """No block and no duty ends later. A trip that serves a requirement, or is listed twice, keeps its times."""
        most = settings.running_times.max_change_minutes
        rules = settings.rules
        changes = {"max_shift_minutes": max(most, rules.max_shift_minutes), "free_form": True}  # Starts stay anyway.
        changes |= {"spread_growth_minutes": 0, "paid_growth_minutes": 0}
        rulebook = build_rules(network, zones, rules.model_copy(update=changes), duties)
        limits = pd.concat([rulebook.limits, rulebook.shape.limits], ignore_index=True)
        is_fixed = limits.rule.isin(["same bus", *(each.rule for each in rulebook.requirements)])
        free = rulebook.movable & (network.trips.window_line < 0).to_numpy()
        free[[*limits["first"][is_fixed], *limits["second"][is_fixed], *rulebook.pinned]] = False
        trip = network.of_calls("trip")
        lower, upper = (
            free[trip] * bound[trip] for bound in (rulebook.lower.clip(-most, 0), rulebook.upper.clip(0, most))
        )
        pinned = [meet_calls(network.own)] if rules.keep_meets and not rules.free_form else []
        for calls in [*pinned, *([duties.relief_calls(network)] if duties else [])]:
            lower[calls] = upper[calls] = 0
        ends = rulebook.duty_ends[rulebook.duty_ends.trip >= 0]
        journeys = np.searchsorted(network.column("trip"), ends.trip)
        np.minimum.at(upper, network.column("last_call")[journeys], (ends.seconds.clip(0, 60 * most) // 60).astype(int))
        _leave_ends(network.own, lower, upper)
        limits = limits[~is_fixed]
        pairs = _one_sided(*limit_calls(network, limits), limits)
        np.minimum.at(upper, pairs.a, -pairs.least)
        np.maximum.at(lower, pairs.b, pairs.least)
        limits = limits[limits.rule == "headway"]
        a, b = (np.searchsorted(network.column("trip"), limits[end]) for end in ("first", "second"))
        headways = _one_sided(a, b, limits)
        timetabled = network.column("timetabled")
        return cls(lower, upper, pairs, headways[timetabled[headways.a] & timetabled[headways.b]])


def _one_sided(a: np.ndarray, b: np.ndarray, limits: pd.DataFrame) -> pd.DataFrame:
    least = np.ceil(np.append(limits.least, -limits.most) / 60)
    pairs = pd.DataFrame({"a": np.append(a, b), "b": np.append(b, a), "least": np.minimum(least, 0)})
    return pairs[np.isfinite(least)].astype(np.int64)


def _leave_ends(network: Network, lower: np.ndarray, upper: np.ndarray) -> None:
    """Narrows the bounds at the end of each block, and where a trip's last dwell would reach into the next trip."""
    last = network.column("last_call")
    for day in network.days:
        upper[last[block_ends(network, day).b]] = 0
    pairs = block_pairs(network)
    room = gap_seconds(network, pairs, "last_departure", "first_arrival")
    np.minimum.at(upper, last[pairs.a], np.maximum(room, 0) // 60)
    lower[last[pairs.a[room < 0]]] = 0


class Steps(NamedTuple):
    """A row for each trip and a column for each of its segments, with more that stay at zero where it has fewer.

    In minutes: the `least` that a segment's time may change by, and the bounds on the slack at its end.
    """

    band: np.ndarray
    least: np.ndarray
    lower: np.ndarray
    upper: np.ndarray

    def slack(self, wanted: np.ndarray) -> np.ndarray:
        """At the end of each segment, where their times should change so. A first axis may hold alternatives."""
        wanted = np.maximum(wanted, self.least)
        lower, upper = self.lower + 0 * wanted, self.upper + 0 * wanted
        for step in reversed(range(1, wanted.shape[-1])):
            lower[..., step - 1] = np.maximum(lower[..., step - 1], lower[..., step] - wanted[..., step].clip(0))
            upper[..., step - 1] = np.minimum(upper[..., step - 1], upper[..., step] + (-wanted[..., step]).clip(0))
        slack = np.zeros_like(wanted)
        for step in range(wanted.shape[-1]):
            slack[..., step] = np.clip(slack[..., step - 1] + wanted[..., step], lower[..., step], upper[..., step])
        return slack


@dataclass(frozen=True)
class Room:
    """`steps` has a row for each vehicle journey.

    By call: the `step` in which it lies, and how far `along` that it is, out of the step's `length`. Both count the
    whole minutes between written times, so that no change by whole minutes makes a time run backwards.
    """

    network: Network
    rules: Rules
    steps: Steps
    step: np.ndarray
    along: np.ndarray
    length: np.ndarray
    marked: np.ndarray

    @classmethod
    def of(cls, segments: Segments, rules: Rules, marked: np.ndarray, timed: np.ndarray) -> Self:
        """`timed` marks the calls for which the feed writes a time."""
        network, table, calls = segments.network, segments.table, segments.network.calls
        journey, opens, closes = (table[name].to_numpy() for name in ("journey", "opens", "closes"))
        number = np.arange(len(table)) - row_starts(journey, len(network.vehicle_journeys))[journey]
        written = np.flatnonzero(timed | marked)
        clock = np.zeros(len(marked), np.int64)
        clock[written[1:]] = np.maximum(calls.arrival[written[1:]] - calls.departure[written[:-1]], 0) // 60
        clock = np.cumsum(clock)
        minutes = clock[closes] - clock[opens]
        segment, call = spread(opens + 1, closes + 1)
        step, along, length = np.zeros((3, len(marked)), np.int16)
        step[call], length[call] = number[segment], np.maximum(minutes, 1)[segment]
        along[call] = clock[call] - clock[opens][segment]
        along[closes] = length[closes]
        shape = (len(network.vehicle_journeys), number.max(initial=0) + 1)
        most = np.iinfo(np.int8).max
        steps = Steps(np.full(shape, -1), *(np.full(shape, each, np.int16) for each in (0, -most, most)))
        steps.band[journey, number] = table.band
        steps.least[journey, number] = -np.minimum(minutes, table.printed // 120)
        room = cls(network, rules, steps, step, along, np.maximum(length, 1), marked)
        for end in room.ends_around(call):
            within = end >= 0
            np.maximum.at(steps.lower.reshape(-1), end[within], rules.lower[call][within].astype(np.int16))
            np.minimum.at(steps.upper.reshape(-1), end[within], rules.upper[call][within].astype(np.int16))
        return room

    def ends_around(self, calls: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cells of `steps` for the timepoints between whose slack that of each call lies; -1 where it is zero."""
        journey = self.network.calls.vehicle_journey[calls].astype(np.int64)
        changes = self.marked[self.network.column("first_call")[journey]]
        changes &= calls != self.network.column("first_call")[journey]
        after = np.where(changes, journey * self.steps.band.shape[1] + self.step[calls], -1)
        return np.where(self.marked[calls], after, np.where(self.step[calls] > 0, after - 1, -1)), after

    def seconds_at(self, calls: np.ndarray, slack: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """The slack of calls, from that of the `rows` of steps that they belong to. It rounds towards the earlier."""
        step = self.step[calls]
        after = slack[..., rows, step]
        before = slack[..., rows, step - 1] * (step > 0)
        return 60 * (before + (after - before) * self.along[calls] // self.length[calls])

    def slack(self, change: np.ndarray) -> np.ndarray:
        """Each call's in seconds, where the bands' times are to `change` by so many minutes, and all rules hold."""
        steps = Steps(*(each.copy() for each in self.steps))
        wanted = np.append(change, 0).astype(np.int16)[steps.band]
        a, b, least = self._pairs()
        lower, upper = steps.lower.reshape(-1), steps.upper.reshape(-1)
        while True:
            slack = steps.slack(wanted)
            at = np.append(slack, np.int16(0))
            if not (broken := at[b] - at[a] < least).any():
                break
            # Today's times keep every rule, so both give way towards them: the earlier one first.
            first, second, gap = a[broken], b[broken], least[broken]
            raised = np.minimum(at[first] + gap, 0)
            np.maximum.at(lower, second[second >= 0], raised[second >= 0])
            np.minimum.at(upper, first[first >= 0], (np.maximum(at[second], raised) - gap).clip(0)[first >= 0])
        calls = self.network.calls
        return self.seconds_at(np.arange(len(calls.stop)), slack, calls.vehicle_journey).astype(np.int32)

    def unbound(self, journeys: np.ndarray, most: int) -> "Room":
        """With no rule for these vehicle journeys."""
        lower, upper = self.steps.lower.copy(), self.steps.upper.copy()
        lower[journeys], upper[journeys] = -most, most
        return replace(self, steps=self.steps._replace(lower=lower, upper=upper))

    def _pairs(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The rules between two trips, as pairs of cells of `steps`."""
        headways, first = self.rules.headways, self.network.column("first_call")
        row, call = spread(first[headways.a], self.network.column("last_call")[headways.a] + 1)
        other = call + (first[headways.b] - first[headways.a])[row]
        at_timepoints = pd.DataFrame({"a": call, "b": other, "least": headways.least.to_numpy()[row]})
        pairs = pd.concat([self.rules.pairs, at_timepoints[self.marked[call] | self.marked[other]]])
        a, b = (self.ends_around(pairs[end].to_numpy()) for end in "ab")
        least = np.tile(pairs.least.clip(-2 * np.iinfo(np.int8).max).to_numpy(np.int16), 4)
        return np.concatenate([a[0], a[0], a[1], a[1]]), np.concatenate([*b, *b]), least
