"""The paper's constraints (4.1) to (4.10) as a `Problem`, and the figures by which it judges a timetable."""

import math
from dataclasses import dataclass

import numpy as np

from optimizer.objectives.synchronization import MOST_RIDERS
from optimizer.paper.instance import InfeasibleError, Instance, check
from optimizer.problem import CONNECTION, OPTION, RULE, Constraints, Synchronizations, records

RIDER_PARTS = 100
"""N is an average, which counts to a hundredth of a rider."""


def constraints_of(instance: Instance) -> Constraints:
    """(4.2) and (4.10) as bounds, narrowed as in section 5.1.1, and (4.3) and (4.4) as rules."""
    check(instance)
    lower, upper, rules, chains = [], [], [], instance.departures()
    for line, buses in zip(instance.lines, chains, strict=True):
        least, most = line.min_headway_minutes, line.max_headway_minutes
        lower.append(least * np.arange(line.trips))
        upper.append(instance.horizon_minutes - lower[-1][::-1])
        rules.append(records(RULE, first=buses[:-1], second=buses[1:], least=least, most=most))
    low, high = np.concatenate(lower), np.concatenate(upper)
    return Constraints(low, high, np.concatenate(rules), (low + high) / 2, chains)


def connections_of(instance: Instance) -> Synchronizations:
    """One connection for each transfer and each bus of its feeder: (4.1) and (4.5) to (4.9)."""
    chains, first = instance.departures(), 0
    connections, options = [np.zeros(0, CONNECTION)], [np.zeros(0, OPTION)]
    for transfer, riders in zip(instance.transfers, _whole_riders(instance), strict=True):
        feeders, onward = chains[transfer.feeder.line], chains[transfer.onward.line]
        options.append(records(OPTION, variable=onward, seconds=instance.offsets(transfer.onward)))
        connections.append(
            records(
                CONNECTION,
                feeder=feeders,
                ready_seconds=instance.offsets(transfer.feeder) + transfer.walk_seconds,
                next_feeder=np.append(feeders[1:], -1),
                first_option=first,
                last_option=first + len(onward),
                riders=riders,
            )
        )
        first += len(onward)
    links = Synchronizations(np.concatenate(connections), np.concatenate(options))
    if links.connections["riders"].sum() > MOST_RIDERS:
        raise InfeasibleError("the instance has too many riders to count exactly; round the volumes or scale them down")
    return links


def _whole_riders(instance: Instance) -> list[int]:
    """The smallest whole numbers in the proportions of the volumes."""
    parts = [round(RIDER_PARTS * transfer.riders) for transfer in instance.transfers]
    unit = math.gcd(*parts) or 1
    return [part // unit for part in parts]


def random_timetable(instance: Instance, random: np.random.Generator) -> np.ndarray:
    """The paper's "no planning": greedy generation, with each line's first bus at most h_max into the horizon."""
    x: list[int] = []
    for line in instance.lines:
        earliest, latest = 0, line.max_headway_minutes
        for left in reversed(range(line.trips)):
            latest = min(latest, instance.horizon_minutes - left * line.min_headway_minutes)
            x.append(int(random.integers(earliest, latest + 1)))
            earliest, latest = x[-1] + line.min_headway_minutes, x[-1] + line.max_headway_minutes
    return np.array(x, np.int32)


@dataclass(frozen=True)
class Figures:
    """Riders and rider-minutes.

    The paper's two objectives are `synchronized` and `synchronized_minutes`. `carried` and `carried_minutes` also
    count the riders whose wait is too long for (4.8). The rest of `riders` have no bus left to take.
    """

    riders: float
    synchronized: float
    synchronized_minutes: float
    carried: float
    carried_minutes: float

    @property
    def mean_wait_minutes(self) -> float:
        """The paper's figure, over synchronized riders alone."""
        return self.synchronized_minutes / self.synchronized if self.synchronized else math.nan

    @property
    def mean_wait_of_all_minutes(self) -> float:
        return self.carried_minutes / self.carried if self.carried else math.nan


def measure(instance: Instance, x: np.ndarray) -> Figures:
    trips = [instance.lines[transfer.feeder.line].trips for transfer in instance.transfers]
    riders = np.repeat([float(transfer.riders) for transfer in instance.transfers], np.array(trips, np.int64))
    wait, synchronized = connections_of(instance).waits(x)
    carried = np.isfinite(wait)
    return Figures(
        float(riders.sum()),
        float(riders[synchronized].sum()),
        float(riders[synchronized] @ wait[synchronized] / 60),
        float(riders[carried].sum()),
        float(riders[carried] @ wait[carried] / 60),
    )
