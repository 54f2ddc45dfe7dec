"""The paper's constraints (4.1) to (4.10) as a `Problem`, and the figures by which it judges a timetable."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from optimizer.objectives.synchronization import MOST_RIDERS
from optimizer.paper.instance import InfeasibleError, Instance, Transfer, Visit, check
from optimizer.problem import CONNECTION, OPTION, QUEUE, RULE, Constraints, Synchronizations, records

RIDER_PARTS = 100
"""N is an average, which counts to a hundredth of a rider."""


def constraints_of(instance: Instance) -> Constraints:
    """(4.2) and (4.10) as bounds, narrowed as in section 5.1.1, and (4.3) and (4.4) as rules."""
    check(instance)
    lower = []
    upper = []
    rules = []
    chains = instance.departures()
    for line, buses in zip(instance.lines, chains, strict=True):
        least, most = line.min_headway_minutes, line.max_headway_minutes
        lower.append(least * np.arange(line.trips))
        upper.append(instance.horizon_minutes - lower[-1][::-1])
        rules.append(records(RULE, first=buses[:-1], second=buses[1:], least=least, most=most))
    low, high = np.concatenate(lower), np.concatenate(upper)
    return Constraints(low, high, np.concatenate(rules), (low + high) / 2, chains)


def connections_of(instance: Instance, added: Sequence[int] = ()) -> Synchronizations:
    """One connection for each transfer and each bus of its feeder: (4.1) and (4.5) to (4.9).

    `added` holds the line of each further bus. These come last in a timetable, run on time and feed no transfer.
    """
    chains = instance.departures()
    first = 0
    unit = rider_unit(instance)
    connections, options = [np.zeros(0, CONNECTION)], [np.zeros(0, OPTION)]
    trips = sum(map(len, chains))
    count = 0
    queues: dict[Visit, tuple[int, int, int]] = {}
    for transfer in in_order_of_queues(instance):
        feeders = chains[transfer.feeder.line]
        onward = transfer.onward
        further = trips + np.flatnonzero(np.equal(added, onward.line))
        seconds = np.append(instance.offsets(onward), np.full(len(further), onward.travel_seconds))
        options.append(records(OPTION, variable=np.append(chains[onward.line], further), seconds=seconds))
        connections.append(
            records(
                CONNECTION,
                feeder=feeders,
                ready_seconds=instance.offsets(transfer.feeder) + transfer.walk_seconds,
                next_feeder=np.append(feeders[1:], -1),
                first_option=first,
                last_option=first + len(seconds),
                riders=parts_of(transfer.riders) // unit,
            )
        )
        if (room := instance.lines[onward.line].room) is not None:
            queues[onward] = queues.get(onward, (count,))[0], count + len(feeders), parts_of(room) // unit
        first, count = first + len(seconds), count + len(feeders)
    links = Synchronizations(
        np.concatenate(connections), np.concatenate(options), 0, np.array([*queues.values()], QUEUE)
    )
    if links.connections["riders"].sum() > MOST_RIDERS:
        raise InfeasibleError("the instance has too many riders to count exactly; round the volumes or scale them down")
    return links


def in_order_of_queues(instance: Instance) -> list[Transfer]:
    """The order of the connections: transfers that compete for the same room stand together."""

    def queue(transfer: Transfer) -> tuple[int, str]:
        onward = transfer.onward
        return (-1, "") if instance.lines[onward.line].room is None else (onward.line, onward.zone)

    return sorted(instance.transfers, key=queue)


def rider_unit(instance: Instance) -> int:
    """The hundredths of a rider that a problem counts as one: the most that keep all volumes and room whole."""
    rooms = [line.room for line in instance.lines if line.room is not None]
    return math.gcd(*(parts_of(transfer.riders) for transfer in instance.transfers), *map(parts_of, rooms)) or 1


def parts_of(riders: float) -> int:
    return round(RIDER_PARTS * riders)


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


def measure(instance: Instance, x: np.ndarray, added: Sequence[int] = ()) -> Figures:
    _, units, wait, synchronized = connections_of(instance, added).boardings(x)
    parts = units * rider_unit(instance)
    carried = np.isfinite(wait)
    return Figures(
        float(parts.sum() / RIDER_PARTS),
        float(parts[synchronized].sum() / RIDER_PARTS),
        float(parts[synchronized] @ wait[synchronized] / (60 * RIDER_PARTS)),
        float(parts[carried].sum() / RIDER_PARTS),
        float(parts[carried] @ wait[carried] / (60 * RIDER_PARTS)),
    )
