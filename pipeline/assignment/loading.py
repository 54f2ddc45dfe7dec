"""Puts riders on their plans, and records what the gaps between their first buses cost them."""

from collections.abc import Sequence

import numpy as np

from optimizer.compiled import inner, tight_loop
from pipeline.assignment.miss_costs import Staircase, blank_staircase, record_miss_costs, thin_out
from pipeline.assignment.tally import FAR_AHEAD_MINUTES, SAFE_MINUTES, Loads, Tally, blank_tally, gap_row, transfer_row
from pipeline.delays.expected import ExpectedDelays
from pipeline.routing.first_stop import (
    LONE_HEADWAY_SECONDS,
    Options,
    blank_options,
    gap_before,
    list_options,
    timed_share,
)
from pipeline.routing.graph import Record
from pipeline.routing.scan import FINISH, STAY, Paths, RoutedDay, Scanner, paths_to, planned_slot
from pipeline.routing.tracing import final_call

WILLING_SHARE = 0.3
"""Of the riders who time their arrival, this share is loaded as if they walked up. They shun a departure with a bad
connection, so without them nothing would show what mending it is worth."""


def load_riders(day: RoutedDay, delays: ExpectedDelays, batches: Sequence[Loads], reach_minutes: int) -> Tally:
    """`delays` are those of the day's calls."""
    room = sum(4 * len(day.events.shift) * len(loads.origins) + 600 * loads.origins.size for loads in batches)
    options = blank_options(day.graph)
    stairs = blank_staircase(day.graph, reach_minutes)
    joining = np.zeros(len(day.events.arrival), np.float32)
    scan = Scanner(day)
    while True:
        tally = blank_tally(room, day)
        for loads in batches:
            _load(day, delays, scan.to(loads.destinations), loads, options, stairs, joining, tally)
        if tally.counts.max() <= room:
            return tally._replace(transfers=tally.transfers[: tally.counts[0]], gaps=tally.gaps[: tally.counts[1]])
        room = tally.counts.max()


@tight_loop
def _load(
    day: RoutedDay,
    delays: ExpectedDelays,
    all_paths: Paths,
    loads: Loads,
    options: Options,
    stairs: Staircase,
    joining: np.ndarray,
    tally: Tally,
) -> None:
    origins = loads.origins
    for index in range(len(origins)):
        paths = paths_to(all_paths, index)
        riders = 0
        for column in range(origins.shape[1]):
            riders += 1
            if column + 1 == origins.shape[1] or origins[index, column + 1] != origins[index, column]:
                count = list_options(day, paths, origins[index, column], options)
                _board_first_buses(day, paths, options, count, riders, loads.start_shares, joining, tally)
                riders = 0
        _carry(day, paths, joining, tally)
        thin_out(day.events, joining, loads.few_riders, loads.seed + index)
        record_miss_costs(day, delays, paths, joining, stairs, tally)


@tight_loop
def _board_first_buses(
    day: RoutedDay,
    paths: Paths,
    options: Options,
    count: int,
    riders: int,
    shares: np.ndarray,
    joining: np.ndarray,
    tally: Tally,
) -> None:
    """Share out the riders of each gap. The service's first and last buses have a published headway beyond them."""
    displacement = day.costs.displacement
    for index in range(count):
        option = options.best[index]
        gap = gap_before(options, count, index)
        bus = _bus(day, option)
        leaves = option["leaves"]
        published = leaves - day.events.shift[bus]
        headway = gap or _published_gap(day, options, count, index - 1)
        timed = riders * (1 - WILLING_SHARE) * timed_share(headway)
        since = leaves - gap if gap else published - headway
        taken, until = option, leaves
        for tie in range(option["first_tie"], options.best[index + 1]["first_tie"] + 1):
            opens = options.ties[tie]["leaves"] if tie < options.best[index + 1]["first_tie"] else since
            walking_up = (riders - timed) * _starting(shares, max(opens, since), until)
            _join(day, taken, walking_up, 1.0, joining, tally)
            taken = options.ties[tie]
            until = opens
        if gap:
            earlier = options.best[index + 1]
            longer = option["value"] - earlier["value"] - gap
            divide = since + min(max(gap / 2 + longer / (2 * displacement), 0), gap)
            _join(day, earlier, timed * _starting(shares, since, divide), -displacement, joining, tally)
            rate = _starting(shares, since - 30, since + 30) / 60
            tally.slopes[_bus(day, earlier)] -= (riders - timed) * rate * (option["value"] - earlier["value"])
            _record_gap(day, paths, options, count, index, rate * riders, tally)
        else:
            divide = published - headway / 2
        _join(day, option, timed * _starting(shares, divide, leaves), displacement, joining, tally)
        if not gap_before(options, count, index - 1):
            headway = _published_gap(day, options, count, index)
            timed = riders * (1 - WILLING_SHARE) * timed_share(headway)
            _join(
                day, option, timed * _starting(shares, leaves, published + headway / 2), -displacement, joining, tally
            )
            tally.slopes[bus] -= (riders - timed) * _starting(shares, leaves - 30, leaves + 30) / 60 * headway


@inner
def _record_gap(
    day: RoutedDay, paths: Paths, options: Options, count: int, index: int, riders_a_second: float, tally: Tally
) -> None:
    """The gap before this option costs by its square, until the option overtakes the one before it.

    If it leaves first, its riders take that other one, and not the next. If it arrives first, it draws the other's.
    """
    later, earlier = options.best[index], options.best[index + 1]
    before, after = gap_before(options, count, index + 1), gap_before(options, count, index - 1)
    gap = later["leaves"] - earlier["leaves"]
    row = gap_row(tally, _bus(day, earlier), _bus(day, later), gap)
    row["riders_a_second"] += riders_a_second * _felt_share(day, gap)
    if row["lead"] < FAR_AHEAD_MINUTES and after:
        sooner = options.best[index - 1]["value"] - earlier["value"]
        row["switching"] += riders_a_second * _felt_share(day, after) * sooner
    lead = later["value"] - earlier["value"]
    if lead + 30 < 60 * FAR_AHEAD_MINUTES and before:
        first = day.events.vehicle_journey[final_call(day, paths, earlier["slot"])]
        second = day.events.vehicle_journey[final_call(day, paths, later["slot"])]
        gap_row(tally, first, second, lead)["switching"] += riders_a_second * _felt_share(day, before) * before


@inner
def _felt_share(day: RoutedDay, gap_seconds: int) -> float:
    """Of what a gap would cost if all its riders walked up."""
    return 1 - (1 - WILLING_SHARE) * timed_share(gap_seconds) * (1 - day.costs.displacement / 2)


@inner
def _join(day: RoutedDay, option: Record, riders: float, slope: float, joining: np.ndarray, tally: Tally) -> None:
    """`slope` is what each of these riders loses if this bus and all that they take after it run a minute later."""
    call = day.graph.slot_call[option["slot"]]
    joining[call] += riders
    tally.boardings[call] += riders
    tally.slopes[day.events.vehicle_journey[call]] += slope * riders


@inner
def _bus(day: RoutedDay, option: Record) -> int:
    return day.events.vehicle_journey[day.graph.slot_call[option["slot"]]]


@inner
def _published_gap(day: RoutedDay, options: Options, count: int, index: int) -> int:
    gap = gap_before(options, count, index)
    if gap == 0:
        return LONE_HEADWAY_SECONDS
    shift = day.events.shift
    return max(gap - shift[_bus(day, options.best[index])] + shift[_bus(day, options.best[index + 1])], 1)


@inner
def _starting(shares: np.ndarray, since: float, until: float) -> float:
    """The share of the day's riders who wish to set out between two times."""
    return max(_started_by(shares, until) - _started_by(shares, since), 0.0)


@inner
def _started_by(shares: np.ndarray, seconds: float) -> float:
    minute = min(max(seconds / 60, 0.0), len(shares) - 1.001)
    return shares[int(minute)] + (minute - int(minute)) * (shares[int(minute) + 1] - shares[int(minute)])


@tight_loop
def _carry(day: RoutedDay, paths: Paths, joining: np.ndarray, tally: Tally) -> None:
    """Move the riders forward through the day, leaving in `joining` all who start a ride at each call."""
    events, graph = day.events, day.graph
    for call in events.hops:
        riders = joining[np.uint32(call)]
        if riders == 0:
            continue
        last = STAY - paths.choice[call] if paths.choice[call] <= STAY else call
        bus, choice = events.vehicle_journey[call], paths.choice[last]
        if events.vehicle_journey[last] != bus:
            while events.onward[call] == call:
                call += 1
            joining[events.onward[call]] += riders
            tally.slopes[events.vehicle_journey[events.onward[call]]] += riders
            tally.slopes[bus] -= riders
        elif choice == FINISH:
            tally.arrivals[last + 1] += riders
        else:
            slot = planned_slot(graph, paths, choice)
            joining[graph.slot_call[slot]] += riders
            tally.boardings[graph.slot_call[slot]] += riders
            transfer_row(tally, choice, slot, SAFE_MINUTES)["riders"] += riders
