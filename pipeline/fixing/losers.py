"""Who loses by a retiming. Today's routed riders say which transfers matter; the minutes are the printed ones."""

from typing import Any

import numpy as np
import pandas as pd

from optimizer.problem import spread
from pipeline.network.holds import printed_gaps
from pipeline.network.meetings import Meetings
from pipeline.network.network import Network
from pipeline.network.walks import Walks
from pipeline.network.words import TripWords, clock, span
from pipeline.plurals import counted
from pipeline.rules.limits import gap_seconds

MOST_TOLD = 3
NO_BUS_SECONDS = 3600
"""What a lost last bus weighs among the losses."""
SAME_MEETING_SECONDS = 600
"""Two buses that meet at another stop within this time still take a rider the same way."""


def who_loses(network: Network, walks: Walks, transfers: pd.DataFrame | None, shifts: np.ndarray) -> list[str]:
    """The pairs of routes that lose most, each by its worst case, and the gap between two buses that grows most."""
    words = TripWords(network)
    if transfers is None or (losses := _losses(network, walks, transfers, shifts)).empty:
        return _longest_gap(words, shifts)
    keys = [network.of_calls("route", losses[call].to_numpy()) for call in ("feeder_call", "departure_call")]
    groups = losses.assign(feeder=network.calls.vehicle_journey[losses.feeder_call]).groupby(keys)
    cases = losses.assign(total=groups.loss.transform("sum"), trips=groups.feeder.transform("nunique"))
    worst = cases.loc[groups.loss.idxmax()].sort_values("total", ascending=False, kind="stable")
    lines = [_sentence(words, row) for row in worst.head(MOST_TOLD).itertuples()]
    if (more := len(worst) - MOST_TOLD) > 0:
        lines.append(f"Riders lose less between {counted(more, 'more pair')} of routes.")
    return lines + _longest_gap(words, shifts)


def _losses(network: Network, walks: Walks, transfers: pd.DataFrame, shifts: np.ndarray) -> pd.DataFrame:
    """The transfers that fare worse. `before` and `after` are the waits for the same bus, and `then` for the next."""
    rows = transfers.groupby(["feeder_call", "departure_call"], as_index=False).riders.sum()
    feeder_call, call = rows.feeder_call.to_numpy(), rows.departure_call.to_numpy()
    rows = rows.assign(
        source=walks.platform_of_call[feeder_call],
        target=walks.platform_of_call[call],
        gap=printed_gaps(network, 0 * shifts, feeder_call, call),
        new_gap=printed_gaps(network, shifts, feeder_call, call),
    )
    rows = rows[rows.gap != rows.new_gap].merge(walks.transfers)
    rows = rows[rows.gap >= rows.transfer_seconds]
    rows = rows.assign(before=rows.gap - rows.walk_seconds, after=rows.new_gap - rows.walk_seconds)
    is_lost = (rows.new_gap < rows.transfer_seconds).to_numpy()
    soonest = np.array([_soonest(network, row, shifts) for row in rows.itertuples()], float)
    rows = rows.assign(is_lost=is_lost, then=soonest)
    rows = rows[(rows.then > rows.before) & ~(is_lost & _meet_elsewhere(network, walks, rows, shifts))]
    rows = rows[rows.is_lost | (rows.then == rows.after)]
    return rows.assign(loss=rows.riders * np.minimum(rows.then - rows.before, NO_BUS_SECONDS))


def _soonest(network: Network, row: Any, shifts: np.ndarray) -> float:
    """The wait for the first bus of the same line that riders can reach at that stop, on the commonest day of both."""
    calls = network.calls
    ends = calls.vehicle_journey[[row.feeder_call, row.departure_call]]
    day = next((day for day in network.days if np.isin(ends, day.vehicle_journeys).all()), None)
    if day is None:
        return np.nan
    journeys = day.vehicle_journeys[network.column("line")[day.vehicle_journeys] == network.column("line")[ends[1]]]
    there = spread(network.column("first_call")[journeys], network.column("last_call")[journeys] + 1)[1]
    there = there[calls.boards[there] & (calls.stop[there] == calls.stop[row.departure_call])]
    gaps = printed_gaps(network, shifts, np.full(len(there), row.feeder_call), there).astype(float)
    return float(gaps[gaps >= row.transfer_seconds].min(initial=np.inf) - row.walk_seconds)


def _meet_elsewhere(network: Network, walks: Walks, rows: pd.DataFrame, shifts: np.ndarray) -> np.ndarray:
    """Whether riders can still change between the same two buses, a few stops away."""
    calls, ends = network.calls, []
    for own, usable in ((rows.feeder_call.to_numpy(), calls.alights), (rows.departure_call.to_numpy(), calls.boards)):
        group, call = spread(network.of_calls("first_call", own), network.of_calls("last_call", own) + 1)
        is_near = np.abs(calls.arrival[call] - calls.arrival[own[group]]) <= SAME_MEETING_SECONDS
        ends.append(pd.DataFrame({"group": group, "call": call})[usable[call] & is_near])
    met = Meetings(network, walks).between(ends[0], ends[1], shifts, (0, NO_BUS_SECONDS))
    gaps = printed_gaps(network, shifts, met.feeder_call.to_numpy(), met.departure_call.to_numpy())
    return np.isin(np.arange(len(rows)), met.group[gaps >= met.walk_seconds + met.margin_seconds])


def _sentence(words: TripWords, row: Any) -> str:
    network = words.network
    leaves = clock(network.calls.departure[row.departure_call])
    bus = f"the {leaves} of {words.route(row.departure_call)}"
    if not row.is_lost:
        what = f"wait {span(row.then)} for {bus}, not {span(row.before)}"
    elif np.isinf(row.then):
        what = f"miss {bus}, which is that day's last there"
    else:
        what = f"miss {bus}, and wait {span(row.then)}, not {span(row.before)}"
    days = words.days(*network.of_calls("trip", np.array([row.feeder_call, row.departure_call])))
    others = row.trips - 1
    more = f" That transfer also gets worse from {counted(others, 'other trip')}." * (others > 0)
    return f"On {days}, riders from {words.arrival(row.feeder_call)} {what}.{more}"


def _longest_gap(words: TripWords, shifts: np.ndarray) -> list[str]:
    network = words.network
    pairs = network.consecutive_journeys("pattern")
    trip = network.column("trip")
    first, second = trip[pairs.a], trip[pairs.b]
    growth = 60 * (shifts[second] - shifts[first])
    if growth.max(initial=0) <= 0:
        return []
    row = int(growth.argmax())
    gap = gap_seconds(network, pairs, "start", "start")[row]
    earlier = clock(network.column("start")[pairs.a.iloc[row]])
    follows = f"{words.start(second[row])} follows the {earlier} after {span(gap + growth[row])}, not {span(gap)}"
    return [f"On {words.days(second[row], first[row])}, {follows}."]
