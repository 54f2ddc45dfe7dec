"""Arrive by, and leave after: a bus that serves a school bell or a change of shift."""

import numpy as np

from optimizer.problem import records
from pipeline.errors import InputError
from pipeline.network.days import DAY_SECONDS
from pipeline.network.names import stops_called
from pipeline.network.network import Network
from pipeline.network.periods import days_called
from pipeline.network.words import TripWords, clock
from pipeline.rules.named_connections import journeys_meant
from pipeline.rules.repair import CHOICE, CLOCK
from pipeline.rules.requirements import Requirement
from pipeline.settings import RuleSettings
from pipeline.settings.rules import FixedTime
from pipeline.tables.cells import parse_time

Bounds = tuple[np.ndarray, np.ndarray]


def time_requirements(network: Network, rules: RuleSettings, bounds: Bounds) -> list[Requirement]:
    """One for each route of each of `rules.arrive_by` and `rules.leave_after`."""
    return [
        _requirement(network, fixed, route, f"rules.{kind}[{number}]", bounds, arriving=kind == "arrive_by")
        for kind in ("arrive_by", "leave_after")
        for number, fixed in enumerate(getattr(rules, kind), 1)
        for route in fixed.routes or [None]
    ]


def _requirement(
    network: Network, fixed: FixedTime, route: str | None, key: str, bounds: Bounds, *, arriving: bool
) -> Requirement:
    """Days on which the route does not call at the stop are left out."""
    calls = network.calls
    words = TripWords(network)
    meant = journeys_meant(network, route, fixed.direction, (f"{key}.routes", f"{key}.direction"))
    meant = (meant & network.exact_journeys())[calls.vehicle_journey] & (calls.alights if arriving else calls.boards)
    there = np.flatnonzero(meant & stops_called(network, [fixed.at], f"{key}.at")[calls.stop])
    length = round(60 * fixed.within_minutes)
    opens = parse_time(fixed.time) - length * arriving
    bus = f"bus of route {route}" if route else "bus"
    wanted = f"{'arrives at' if arriving else 'leaves'} {fixed.at} from {clock(opens % DAY_SECONDS)} to "
    wanted += clock((opens + length) % DAY_SECONDS)
    title = f"{key} (a {bus} {wanted})"
    demands = []
    for day in days_called(network, fixed.days, f"{key}.days"):
        today = there[np.isin(calls.vehicle_journey[there], day.vehicle_journeys)]
        if day.share == 0 or not len(today):
            continue
        times = (calls.arrival if arriving else calls.departure)[today]
        early = (opens - times + DAY_SECONDS // 2) % DAY_SECONDS - DAY_SECONDS // 2
        trips = network.of_calls("trip", today)
        choices = records(CHOICE, first=CLOCK, second=trips, least=-(-early // 60), most=(early + length) // 60)
        possible = np.maximum(choices["least"], bounds[0][trips]) <= np.minimum(choices["most"], bounds[1][trips])
        if not possible.any():
            nearest = today[np.abs(early + length / 2).argmin()]
            raise InputError(
                f"{title} cannot hold on {day.name}: the nearest is "
                f"{(words.arrival if arriving else words.departure)(nearest)}, and it may not move that far. "
                "Raise within_minutes or max_shift_minutes, or leave that day out with days"
            )
        demands.append((f"the {clock(parse_time(fixed.time))} at {fixed.at} on {day.name}", choices[possible]))
    if not demands:
        verb = "sets riders down" if arriving else "picks riders up"
        raise InputError(f"{title} cannot hold: no such bus {verb} there on those days; check at, routes and days")
    return Requirement.of("arrive by" if arriving else "leave after", title, f"has no {bus} that {wanted}", demands)
