"""What each proposal does to the timetable of those before it: to its connections, its gaps and its layovers.

The assignment says which of them matter to riders. The minutes are read off the printed times.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from optimizer.problem import spread
from pipeline.assignment.assignment import Assignment
from pipeline.assignment.model import RiderModel
from pipeline.assignment.pricing import transfer_costs
from pipeline.assignment.tally import SAFE_MINUTES
from pipeline.network.network import Network
from pipeline.network.plan import Plan
from pipeline.planning.synchronizations import line_places, place_moments
from pipeline.rules.limits import gap_seconds

CONNECTIONS_TRIED = 4
"""Of those that gain most by a proposal, and of those that lose most."""
GAPS_TRIED = 12
LONGEST_WALK_SECONDS = 3 * 3600
"""A transfer that seems to take longer, or less than no time, is one across midnight."""
LONGEST_GAP_MINUTES = 60


@dataclass(frozen=True)
class Steps:
    """For each trip, its shift and the number of the proposal that moves it, or 0."""

    shifts: np.ndarray
    numbers: np.ndarray

    def around(self, trips: np.ndarray, proposal: np.ndarray) -> np.ndarray:
        """Two rows: each trip's shift just before its `proposal` is taken, and just after."""
        return self.shifts[trips] * (self.numbers[trips] <= np.asarray(proposal) - np.array([[1], [0]]))

    def between(self, first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each time that a proposal moves a pair apart: the pair, the proposal, and the differences `around`."""
        a, b = self.numbers[first], self.numbers[second]
        own, others = np.flatnonzero(a > 0), np.flatnonzero((b > 0) & (b != a))
        pair, proposal = np.append(own, others), np.append(a[own], b[others])
        apart = self.around(second[pair], proposal) - self.around(first[pair], proposal)
        changes = apart[0] != apart[1]
        return pair[changes], proposal[changes], apart[:, changes]


def connection_effects(model: RiderModel, assignment: Assignment, steps: Steps) -> pd.DataFrame:
    """For each proposal, the connection that gains most by it and the one that loses most, each by its main case.

    Columns: proposal, gain (the connection's, in rider-minutes), day, feeder_call and departure_call (of the case's
    first arrival), arrivals (how many of that day fare alike), and the wait in minutes before and after, which is
    infinite where no bus is left.
    """
    cases = _with_waits(model.network, _leading_cases(model, assignment, steps), steps)
    shorter, longer = cases.after < cases.before, cases.after > cases.before
    # Where the same bus is close to being missed, more time is a gain and less time a loss.
    tight = cases.same_bus & (np.minimum(cases.before, cases.after) < SAFE_MINUTES)
    shown = np.where(cases.gain > 0, shorter | (longer & tight), longer | (shorter & tight))
    cases = cases[shown & (cases.gain * cases.own_gain > 0)]
    cases = cases.iloc[np.argsort(model.network.calls.arrival[cases.feeder_call], kind="stable")]
    alike = cases.groupby(["proposal", "connection", "gain", "day", "before", "after"], as_index=False).agg(
        weight=("own_gain", "sum"),
        arrivals=("feeder_call", "size"),
        feeder_call=("feeder_call", "first"),
        departure_call=("departure_call", "first"),
    )
    alike = alike.iloc[np.lexsort((-alike.weight.abs(), -alike.gain.abs()))]
    return alike.groupby([alike.proposal, alike.gain > 0]).head(1).drop(columns=["connection", "weight"])


def _leading_cases(model: RiderModel, assignment: Assignment, steps: Steps) -> pd.DataFrame:
    """A row for each arrival of the connections to try, with its own gain and that of its connection."""
    network, calls, rows = model.network, model.network.calls, assignment.transfers
    feeder, departure = network.transfer_ends(rows)
    trip, line, exact = network.column("trip"), network.column("line"), network.exact_journeys()
    needs = calls.departure[rows.departure_call] - calls.arrival[rows.feeder_call] - rows.slack_seconds.to_numpy()
    usable = (line[feeder] != line[departure]) & exact[feeder] & exact[departure]
    usable = np.flatnonzero(usable & (needs >= 0) & (needs < LONGEST_WALK_SECONDS))
    pair, proposal, apart = steps.between(trip[feeder[usable]], trip[departure[usable]])
    rows, delays = rows.iloc[row := usable[pair]], model.router.expected_delays(Plan(steps.shifts))
    gain = transfer_costs(rows, delays, apart[0]) - transfer_costs(rows, delays, apart[1])
    stop = calls.stop[rows.feeder_call]
    place = np.where(model.zones.of_stop[stop] >= 0, model.zones.of_stop[stop], -1 - stop)
    cases = rows[["feeder_call", "departure_call", "margin_seconds"]].reset_index(drop=True)
    cases = cases.assign(proposal=proposal, own_gain=gain, needs=needs[row], size=np.abs(gain))
    groups = cases.groupby([proposal, line[feeder[row]], line[departure[row]], place], sort=False)
    cases = cases.assign(connection=groups.ngroup(), gain=groups.own_gain.transform("sum"))
    totals = cases.drop_duplicates("connection")
    rank = totals.gain.abs().groupby([totals.proposal, totals.gain > 0]).rank("first", ascending=False)
    cases = cases[cases.connection.isin(totals.connection[rank <= CONNECTIONS_TRIED])]
    arrival = [cases.connection, calls.vehicle_journey[cases.feeder_call]]
    cases = cases.assign(own_gain=cases.own_gain.groupby(arrival).transform("sum"), bus=arrival[1])
    return cases.sort_values("size", kind="stable").drop_duplicates(["connection", "bus"], keep="last")


def _with_waits(network: Network, cases: pd.DataFrame, steps: Steps) -> pd.DataFrame:
    """The wait for the first bus of the onward line that can be reached, on the commonest day of both buses."""
    calls, runs = network.calls, _running(network)
    feeder, departure = network.transfer_ends(cases)
    shared = runs[:, feeder] & runs[:, departure]
    cases = cases.assign(day=shared.argmax(axis=0))[shared.any(axis=0)]
    place, arrives = line_places(network, cases.departure_call.to_numpy()), calls.arrival[cases.feeder_call]
    boarding = np.flatnonzero(calls.boards & network.exact_journeys()[calls.vehicle_journey])
    boarding = boarding[np.isin(line_places(network, boarding), place)]
    moments = place_moments(line_places(network, boarding), calls.departure[boarding])
    boarding, moments = boarding[order := np.argsort(moments, kind="stable")], moments[order]
    proposal, reach = cases.proposal.to_numpy(), 120 * int(np.abs(steps.shifts).max(initial=0))
    ready = arrives + cases.needs.to_numpy() + 60 * steps.around(network.of_calls("trip", cases.feeder_call), proposal)
    leaves, bus = np.full((2, len(cases)), np.inf), np.full((2, len(cases)), -1)
    for day, own in cases.groupby("day").indices.items():
        today = runs[day, calls.vehicle_journey[boarding]]
        times, at = np.append(moments[today], np.iinfo(np.int64).max // 2), place_moments(place[own], ready[0, own])
        surely = times[np.searchsorted(times, at + 2 * reach)]
        until = np.minimum(surely + reach, place_moments(place[own] + 1, -1))
        case, option = spread(np.searchsorted(times, at - 2 * reach), np.searchsorted(times, until, "right"))
        case, option = own[case], boarding[today][option]
        moved = calls.departure[option] + 60 * steps.around(network.of_calls("trip", option), proposal[case])
        for when in (0, 1):
            caught = moved[when] >= ready[when, case]
            np.minimum.at(leaves[when], case[caught], moved[when, caught])
            first = moved[when] == leaves[when, case]
            bus[when, case[first]] = option[first]
    before, after = np.floor((leaves - ready + cases.margin_seconds.to_numpy()) / 60 + 0.5)
    return cases.assign(before=before, after=after, same_bus=bus[0] == bus[1])


def gap_effects(network: Network, assignment: Assignment, steps: Steps) -> pd.DataFrame:
    """For each proposal that evens out the buses that riders choose between, the long gap that it shortens most.

    Columns: proposal, gain (of the gaps tried, in rider-minutes), first_call and second_call (at one stop), and the
    minutes between them before and after.
    """
    gaps, calls = assignment.gaps, network.calls
    journeys = network.vehicle_journeys[network.column("timetabled")].reset_index(names="journey").set_index("trip")
    gaps = gaps[gaps.earlier.isin(journeys.index) & gaps.later.isin(journeys.index)]
    pair, proposal, apart = steps.between(gaps.earlier.to_numpy(), gaps.later.to_numpy())
    gaps = gaps.iloc[pair].assign(proposal=proposal, was=apart[0], now=apart[1])
    gaps = gaps.sort_values("riders_a_minute", ascending=False, kind="stable")
    gaps = gaps.groupby(["proposal", gaps.now.to_numpy() < gaps.was.to_numpy()]).head(GAPS_TRIED).reset_index(drop=True)
    ends = []
    for name, trips in (("first_call", gaps.earlier), ("second_call", gaps.later)):
        gap, call = spread(*(journeys[end].loc[trips].to_numpy() for end in ("first_call", "last_call")))
        ends.append(pd.DataFrame({"gap": gap, "stop": calls.stop[call], name: call})[calls.boards[call]])
    met = ends[0].merge(ends[1])
    met = met.assign(riders=assignment.boardings[met.first_call] + assignment.boardings[met.second_call])
    gaps = gaps.join(met.sort_values("riders", kind="stable").groupby("gap").last(), how="inner")
    today = (calls.departure[gaps.second_call] - calls.departure[gaps.first_call]) / 60
    gaps = gaps.assign(before=(today + gaps.was).round(), after=(today + gaps.now).round())
    gaps = gaps[(gaps[["before", "after"]].min(axis=1) >= 0) & (gaps.before <= LONGEST_GAP_MINUTES)]
    own = gaps.riders_a_minute * (gaps.before**2 - gaps.after**2) / 2
    gaps = gaps.assign(own=own, gain=own.groupby(gaps.proposal).transform("sum")).query("gain > 0")
    gaps = gaps.sort_values("own", kind="stable").drop_duplicates("proposal", keep="last")
    return gaps[["proposal", "gain", "first_call", "second_call", "before", "after"]]


def layover_effects(network: Network, steps: Steps) -> pd.DataFrame:
    """For each proposal, the shortest layover that it lengthens: proposal, journey (the next), before and after."""
    pairs, trip = network.consecutive_journeys("block"), network.column("trip")
    pair, proposal, apart = steps.between(trip[pairs.a], trip[pairs.b])
    before, after = np.round(gap_seconds(network, pairs)[pair] / 60) + apart
    rows = pd.DataFrame({"proposal": proposal, "journey": pairs.b.to_numpy()[pair], "before": before, "after": after})
    return rows[(after > before) & (before >= 0)].sort_values("before", kind="stable").drop_duplicates("proposal")


def _running(network: Network) -> np.ndarray:
    """By day type and vehicle journey."""
    runs = np.zeros((len(network.days), len(network.vehicle_journeys)), bool)
    for number, day in enumerate(network.days):
        runs[number, day.vehicle_journeys] = True
    return runs
