"""What a day's journeys between two places cost, summed over every moment at which a rider may wish to set out.

A scan leaves each origin a profile of departures. Between two of them, the cost of those who walk up and of those who
time their arrival is a straight line in the wished time, so its sum is a formula.
"""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import inner, tight_loop
from pipeline.routing.first_stop import (
    EARLY_SECONDS,
    LONE_HEADWAY_SECONDS,
    LONGEST_HEADWAY_SECONDS,
    Options,
    blank_options,
    gap_before,
    list_options,
    timed_share,
)
from pipeline.routing.graph import NEVER, Record
from pipeline.routing.prospects import PLANNED, SETTING_OUT, Risks, Totals, add_prospects
from pipeline.routing.scan import Paths, RoutedDay, lane_of

SPAN = np.dtype([("first", "i4"), ("last", "i4"), ("opening", "i4"), ("closing", "i4"), ("timed", "f4")])
"""Today's service between two pauses, the headways at its ends, and the share of riders who time their arrival.

Riders keep these habits under any plan. Counting those beyond the hours of service would reward a longer day.
"""
MOST_SPANS = 8
TRANSFERS_A_JOURNEY = 30
"""On average, far more than any network's riders plan. Room that stays empty takes no memory."""


class Pairs(NamedTuple):
    """Lane l's pairs of places are `start[l]:start[l + 1]`. Each has an origin, and a row of `spans`.

    `wishes[0]` is the share of riders who have set out by each minute, and `wishes[1]` their summed seconds.
    """

    start: np.ndarray
    origin: np.ndarray
    spans: np.ndarray
    wishes: np.ndarray


def wishes_of(start_shares: np.ndarray) -> np.ndarray:
    middles = 60 * np.arange(len(start_shares) - 1) + 30
    return np.array([start_shares, np.append(0, np.cumsum(np.diff(start_shares) * middles))])


class Habits(NamedTuple):
    """Riders form their spans in today's timetable. In another, all their wishes are `drift` seconds later."""

    form_now: bool
    drift: int


class Profile(NamedTuple):
    """Room for one pair's options, their riders and those that are worth timing, and for all who set out."""

    options: Options
    riders: np.ndarray
    kept: np.ndarray
    setting_out: np.ndarray


def journey_totals(day: RoutedDay, lanes: Paths, risks: Risks, pairs: Pairs, habits: Habits) -> Totals:
    """Riders are followed hour by hour, and not pair by pair, so that what they need stays in the processor's cache."""
    options = blank_options(day.graph)
    size = len(options.best)
    reached = np.add.reduceat(np.append(np.diff(day.graph.slot_start)[day.access.platform], 0), day.access.start[:-1])
    rows = np.empty(reached[pairs.origin].sum(), SETTING_OUT)
    profile = Profile(options, np.zeros(size), np.zeros(size, np.int32), rows)
    shape = len(pairs.origin), risks.delays.shape[1]
    totals = Totals(np.zeros(shape[0]), np.zeros(shape[0]), np.zeros(shape), np.zeros(shape), np.empty(0, PLANNED))
    rows = rows[: _set_out(day, lanes, risks, pairs, profile, habits, totals)]
    by_hour = rows.take(np.argsort(rows["hour"], kind="stable"))
    totals = totals._replace(planned=np.empty(TRANSFERS_A_JOURNEY * len(rows), PLANNED))
    listed = add_prospects(day, lanes, risks, by_hour, totals, np.zeros(shape[1]))
    return totals._replace(planned=totals.planned[:listed].copy())


@tight_loop
def _set_out(
    day: RoutedDay, lanes: Paths, risks: Risks, pairs: Pairs, profile: Profile, habits: Habits, totals: Totals
) -> int:
    """Adds the printed costs. Returns the number of SETTING_OUT records."""
    options, riders, kept, setting_out = profile
    rows = 0
    for lane in range(len(pairs.start) - 1):
        paths = lane_of(lanes, lane)
        for pair in range(pairs.start[lane], pairs.start[lane + 1]):
            count = list_options(day, paths, pairs.origin[pair], options)
            for index in range(count if habits.drift else 0):
                options.best[index]["leaves"] -= habits.drift
                options.best[index]["value"] -= habits.drift
            if habits.form_now:
                _find_spans(options, count, pairs.spans[pair])
            timed = _worth_timing(options, count, day.costs.displacement, kept)
            seconds = 0.0
            for span in pairs.spans[pair]:
                seconds += _walk_up(options, count, span, pairs.wishes, riders) if span["opening"] else 0.0
            _forgive_first_delay(day, risks, options, riders[:count], totals.seconds[pair])
            for span in pairs.spans[pair]:
                if span["opening"]:
                    seconds += _time_arrival(options, kept[:timed], day.costs.displacement, span, pairs.wishes, riders)
            for assumption in range(totals.seconds.shape[1]):
                totals.seconds[pair, assumption] += seconds
            for index in range(count):
                if riders[index] > 0:
                    row, option = setting_out[rows], options.best[index]
                    row["pair"], row["lane"], row["slot"] = pair, lane, option["slot"]
                    row["hour"], row["riders"] = option["leaves"] // 3600, riders[index]
                    totals.riders[pair] += riders[index]
                    riders[index], rows = 0, rows + 1
    return rows


@inner
def _find_spans(options: Options, count: int, spans: np.ndarray) -> None:
    first, found = count - 1, 0
    while first >= 0 and found < len(spans):
        last, timed = first, 0.0
        while gap_before(options, count, last - 1):
            last -= 1
            timed += gap_before(options, count, last) * timed_share(gap_before(options, count, last))
        span = spans[found]
        span["first"], span["last"] = options.best[first]["leaves"], options.best[last]["leaves"]
        span["opening"] = gap_before(options, count, first - 1) if last < first else LONE_HEADWAY_SECONDS
        span["closing"] = gap_before(options, count, last) if last < first else LONE_HEADWAY_SECONDS
        timed += span["opening"] * timed_share(span["opening"])
        span["timed"] = timed / (span["last"] - span["first"] + span["opening"])
        first, found = last - 1, found + 1


@inner
def _walk_up(options: Options, count: int, span: Record, wishes: np.ndarray, riders: np.ndarray) -> float:
    """Adds each option's `riders`, and returns their printed seconds.

    Where the last bus now leaves a little before they come, it costs them a headway, as it would at any other hour.
    """
    since, seconds = float(span["first"] - span["opening"]), 0.0
    for index in range(count - 1, -1, -1):
        option = options.best[index]
        leaves = float(option["leaves"])
        come, moments = _wishing(wishes, max(since, leaves - 1.5 * LONGEST_HEADWAY_SECONDS), min(leaves, span["last"]))
        since = max(since, leaves)
        too_long = options.best[index - 1]["leaves"] - 1.5 * LONGEST_HEADWAY_SECONDS if index else float(NEVER)
        too_late, their_moments = _wishing(wishes, since, min(leaves + span["closing"] / 2, too_long, span["last"]))
        riders[index] += (1 - span["timed"]) * (come + too_late)
        seconds += (come + too_late) * option["value"] + too_late * span["closing"] - moments - their_moments
    return (1 - span["timed"]) * seconds


@inner
def _forgive_first_delay(
    day: RoutedDay, risks: Risks, options: Options, riders: np.ndarray, seconds: np.ndarray
) -> None:
    """Those who walk up lose nothing by a bus that comes late: as some wait longer, others no longer just miss it."""
    for index in range(len(riders)):
        call = day.graph.slot_call[options.best[index]["slot"]]
        for assumption in range(len(seconds)):
            seconds[assumption] -= riders[index] * risks.delays[call, assumption, 2]


@inner
def _worth_timing(options: Options, count: int, displacement: float, kept: np.ndarray) -> int:
    """Fills `kept` with the options that are best for some time in mind, the earliest first. Returns their number."""
    size = 0
    for index in range(count - 1, -1, -1):
        option = options.best[index]
        while size:
            earlier = options.best[kept[size - 1]]
            if _divide(earlier, option, displacement) > earlier["leaves"]:
                break
            size -= 1
        if not size or _divide(options.best[kept[size - 1]], option, displacement) < option["leaves"]:
            kept[size] = index
            size += 1
    return size


@inner
def _divide(earlier: Record, later: Record, displacement: float) -> float:
    """The time in mind at which two options cost the same, if it lies between them."""
    longer = later["value"] - later["leaves"] - earlier["value"] + earlier["leaves"]
    return (earlier["leaves"] + later["leaves"] + longer / displacement) / 2


@inner
def _time_arrival(
    options: Options, kept: np.ndarray, displacement: float, span: Record, wishes: np.ndarray, riders: np.ndarray
) -> float:
    """As `_walk_up`."""
    since, closes, seconds = span["first"] - span["opening"] / 2, span["last"] + span["closing"] / 2, 0.0
    for at in range(len(kept)):
        option = options.best[kept[at]]
        leaves = float(option["leaves"])
        until = min(_divide(option, options.best[kept[at + 1]], displacement), closes) if at + 1 < len(kept) else closes
        sooner, sooner_moments = _wishing(wishes, max(since, leaves - 2 * LONGEST_HEADWAY_SECONDS), min(leaves, until))
        later, later_moments = _wishing(wishes, max(since, leaves), min(leaves + 2 * LONGEST_HEADWAY_SECONDS, until))
        riders[kept[at]] += span["timed"] * (sooner + later)
        seconds += (sooner + later) * (option["value"] - leaves + EARLY_SECONDS)
        seconds += displacement * ((sooner - later) * leaves - sooner_moments + later_moments)
        since = max(since, until)
    return span["timed"] * seconds


@inner
def _wishing(wishes: np.ndarray, since: float, until: float) -> tuple[float, float]:
    """The share of riders who wish to set out between two times, and the sum of those times."""
    if until <= since:
        return 0.0, 0.0
    (before, before_moments), (by, by_moments) = _wished_by(wishes, since), _wished_by(wishes, until)
    return by - before, by_moments - before_moments


@inner
def _wished_by(wishes: np.ndarray, seconds: float) -> tuple[float, float]:
    minutes = min(max(seconds * (1 / 60), 0.0), wishes.shape[1] - 1.001)
    minute = np.uint32(minutes)
    more = (minutes - minute) * (wishes[0, minute + np.uint32(1)] - wishes[0, minute])
    return wishes[0, minute] + more, wishes[1, minute] + more * 30 * (minutes + minute)
