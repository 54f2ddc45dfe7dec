"""Connections that are not independent, in CP-SAT: riders queue for buses, and none can be left out of the count."""

from typing import Any

from ortools.sat.python.cp_model import LinearExpr

from optimizer.exact.thresholds import Thresholds, minutes_up
from optimizer.problem import Synchronizations


def add_boardings(thresholds: Thresholds, links: Synchronizations, with_waits: bool) -> tuple[LinearExpr, LinearExpr]:
    """The riders who earn the reward, and the seconds of waiting. A connection's departures must keep their order."""
    model, x = thresholds.model, thresholds.x
    rooms = {first: (last, room) for first, last, room in links.queues.tolist()}
    synchronized, waits, first = [], [], 0
    while first < len(links.connections):
        last, room = rooms.get(first, (first + 1, int(links.connections["riders"][first])))
        queue = links.connections[first:last].tolist()
        first = last
        options = links.options[queue[0][4] : queue[0][5]].tolist()
        for link, boarded in zip(queue, _boarded(thresholds, queue, options, room), strict=True):
            feeder, ready, next_feeder, headway, _, _, riders = link
            for bus, (variable, seconds) in enumerate(options):
                slack = seconds - ready
                counts = []
                if next_feeder >= 0:
                    counts.append(thresholds.at_least(variable, next_feeder, minutes_up(slack - headway)))  # (4.8)
                if links.enough_riders is None:
                    counts.append(thresholds.at_least(variable, feeder, minutes_up(slack - links.reward_seconds)))
                counted = model.new_int_var(0, riders, "")
                model.add(counted == boarded[bus + 1] - boarded[bus]).only_enforce_if(counts)
                for literal in counts:
                    model.add(counted == 0).only_enforce_if(~literal)
                synchronized.append(counted)
                if with_waits:
                    longest = max(thresholds.range(feeder, variable)[1] + slack // 60, 0)
                    minutes, product = model.new_int_var(0, longest, ""), model.new_int_var(0, riders * longest, "")
                    model.add_max_equality(minutes, [0, x[variable] - x[feeder] + slack // 60])
                    model.add_multiplication_equality(product, [counted, minutes])
                    waits.append(60 * product + slack % 60 * counted)
    if links.enough_riders is None:
        return LinearExpr.sum(synchronized), LinearExpr.sum(waits)
    rewarded = model.new_int_var(0, links.enough_riders, "")
    model.add_min_equality(rewarded, [links.enough_riders, LinearExpr.sum(synchronized)])
    return rewarded, LinearExpr.sum(waits)


def _boarded(thresholds: Thresholds, queue: list[Any], options: list[Any], room: int) -> list[list[Any]]:
    """For each connection, how many of its riders have left: before any departure, and after each."""
    model = thresholds.model
    everyone = sum(link[-1] for link in queue)
    gone: list[Any] = [0]
    for variable, seconds in options:
        arrived = [link[-1] * thresholds.at_least(link[0], variable, minutes_up(link[1] - seconds)) for link in queue]
        gone.append(model.new_int_var(0, everyone, ""))
        model.add_min_equality(gone[-1], [gone[-2] + room, LinearExpr.sum(arrived)])
    if len(queue) == 1:
        return [gone]
    boarded: list[list[Any]] = []
    for place, (feeder, ready, *_, riders) in enumerate(queue):
        ahead = sum(
            other[-1] * thresholds.at_least(other[0], feeder, minutes_up(other[1] - ready + (row > place)))
            for row, other in enumerate(queue)
            if row != place
        )
        boarded.append([0])
        for total in gone[1:]:
            beyond, own = model.new_int_var(0, everyone, ""), model.new_int_var(0, riders, "")
            model.add_max_equality(beyond, [0, total - ahead])
            model.add_min_equality(own, [riders, beyond])
            boarded[-1].append(own)
    return boarded
