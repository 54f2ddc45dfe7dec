"""Waits as a scheduler reads them off the timetable: for the first bus of a line that can be reached at one stop."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from optimizer.problem import spread
from pipeline.network.network import Network
from pipeline.network.walks import Walks
from pipeline.planning.synchronizations import line_places, place_moments
from pipeline.proposals.steps import STEPS, Steps


class Waits(NamedTuple):
    """A row for each of the STEPS: whole minutes from the end of the walk, and the call of the bus that is caught.

    They are infinite and -1 where no bus is left that day. `walk_minutes` has one row.
    """

    minutes: np.ndarray
    call: np.ndarray
    walk_minutes: np.ndarray


def printed_waits(network: Network, walks: Walks, steps: Steps, cases: pd.DataFrame) -> Waits:
    """`cases` has proposal, day, feeder_call, and a departure_call that stands for its line and its stop."""
    calls = network.calls
    feeder, departure, proposal = (cases[name].to_numpy() for name in ("feeder_call", "departure_call", "proposal"))
    walk, needs = walk_seconds(walks, feeder, departure)
    case, option = _options(network, cases, calls.arrival[feeder] + needs, int(np.abs(steps.shifts).max(initial=0)))
    other_bus = calls.vehicle_journey[option] != calls.vehicle_journey[feeder[case]]
    case, option = case[other_bus], option[other_bus]
    option_needs = walk_seconds(walks, feeder[case], option)[1]
    arrives = calls.arrival[feeder] + 60 * steps.around(network.of_calls("trip", feeder), proposal)
    moved = calls.departure[option] + 60 * steps.around(network.of_calls("trip", option), proposal[case])
    leaves = np.full((len(STEPS), len(cases)), np.inf)
    caught = np.full(leaves.shape, -1)
    for step, times in enumerate(moved.astype(float)):
        reached = times >= arrives[step, case] + option_needs
        np.minimum.at(leaves[step], case[reached], times[reached])
        first = reached & (times == leaves[step, case])
        caught[step, case[first]] = option[first]
    return Waits(np.floor((leaves - arrives - walk) / 60 + 0.5), caught, np.ceil(walk / 60 - 0.5))


def walk_seconds(walks: Walks, feeder: np.ndarray, departure: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The walk, and the walk with the margin. The latter is infinite where riders cannot change."""
    table = walks.transfers
    count = len(walks.stop_of_platform)
    ways = pd.Index(table.source.to_numpy(np.int64) * count + table.target.to_numpy())
    row = ways.get_indexer(walks.platform_of_call[feeder].astype(np.int64) * count + walks.platform_of_call[departure])
    return np.append(table.walk_seconds, 0)[row], np.append(table.transfer_seconds, np.inf)[row]


def _options(network: Network, cases: pd.DataFrame, ready: np.ndarray, shift: int) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of a case and a call that may be its first, where no trip moves by more than `shift` minutes."""
    calls = network.calls
    reach = 120 * shift
    place = line_places(network, cases.departure_call.to_numpy())
    boarding = np.flatnonzero(calls.boards & network.exact_journeys()[calls.vehicle_journey])
    boarding = boarding[np.isin(line_places(network, boarding), place)]
    moments = place_moments(line_places(network, boarding), calls.departure[boarding])
    order = np.argsort(moments, kind="stable")
    boarding, moments = boarding[order], moments[order]
    ready = np.where(np.isfinite(ready), ready, 0).astype(np.int64)
    found = [np.zeros((2, 0), np.int64)]
    for day, own in cases.groupby("day").indices.items():
        runs = np.isin(calls.vehicle_journey[boarding], network.days[day].vehicle_journeys)
        times = np.append(moments[runs], np.full(2, np.iinfo(np.int64).max // 2))
        at = place_moments(place[own], ready[own])
        # The first bus that is surely reached may be the feeder itself.
        surely = times[np.searchsorted(times, at + reach) + 1]
        until = np.minimum(surely + reach, place_moments(place[own], 2**21))
        case, option = spread(np.searchsorted(times, at - reach), np.searchsorted(times, until, "right"))
        found.append(np.array([own[case], boarding[runs][option]]))
    case, option = np.concatenate(found, axis=1)
    return case, option
