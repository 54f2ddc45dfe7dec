"""All the rules of a network in one place."""

import math
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from optimizer.problem import Constraints
from pipeline.duties.duties import Duties
from pipeline.duties.events import STAYS
from pipeline.errors import Flaws
from pipeline.network.network import Network
from pipeline.network.periods import days_called
from pipeline.network.zones import Zones
from pipeline.rules.bounds import frozen_trips, shift_bounds
from pipeline.rules.constraints import Rulebook, as_constraints, with_shape
from pipeline.rules.duties import duty_bounds, duty_ends, duty_limits
from pipeline.rules.dwell import dwell_limits
from pipeline.rules.fixed_times import time_requirements
from pipeline.rules.headways import clock_face_limits, headway_limits, same_day_limits, window_limits
from pipeline.rules.hold_room import LONGEST_SECONDS
from pipeline.rules.last_connections import LastConnections
from pipeline.rules.limits import NO_ENDS, NO_LIMITS, joined
from pipeline.rules.named_connections import calls_meant, connection_key
from pipeline.rules.promises import in_seat_limits, timed_limits
from pipeline.rules.required import find_requirement
from pipeline.rules.requirements import Requirement, meet_requirements
from pipeline.rules.shape import shape_of
from pipeline.rules.vehicles import block_limits, fleet_limits, span_limits
from pipeline.settings import RuleSettings
from pipeline.stages import stage

VEHICLE_HOURS, MOVED_TRIPS = "rules.vehicle_hours_growth_percent", "rules.max_moved"


@stage("rules")
def build_rules(
    network: Network,
    zones: Zones,
    rules: RuleSettings,
    duties: Duties | None = None,
    asked: Sequence[Requirement] = (),
    earlier: pd.DataFrame = NO_LIMITS,
) -> Rulebook:
    """The source timetable keeps them all, except for requirements: those of the settings, and those `asked` for.

    Where the network has new running times, the `earlier` limits are what those leave of the rules before them.
    """
    own = network.own
    flaws = Flaws()
    twins = same_day_limits(own)
    bounds, of_duties = _bounds(network, rules, twins, duties)
    lower, upper = bounds
    freezes = _freezes(network, rules, flaws)
    free = ~np.any([np.zeros(len(upper), bool), *freezes.values()], axis=0)
    ended = _ended_bounds(network, rules, twins, free & (upper == 0))
    last = _last_connections(network, zones, np.append(upper, [most for _, most in ended.values()]))
    limits = [
        headway_limits(own, rules),
        *([clock_face_limits(own)] if rules.clock_face else []),
        window_limits(own),
        twins,
        block_limits(own, rules),
        dwell_limits(own, fixed=upper * free == 0),
        fleet_limits(own, rules),
        span_limits(own),
        timed_limits(network, zones.walks),
        in_seat_limits(own, rules),
        of_duties[(of_duties["first"] != STAYS) & (of_duties["second"] != STAYS)] if duties else NO_LIMITS,
        last.within(2 * 60 * int(upper.max(initial=0))),
    ]
    limits += [earlier.assign(offset=0)] if len(earlier) else []
    most = rules.max_moved
    every = joined(limits)
    rulebook = Rulebook(
        lower * free,
        upper * free,
        every[every["first"].to_numpy() != every["second"].to_numpy()].drop(columns="offset").reset_index(drop=True),
        rules.vehicle_hours_growth_percent / 100,
        math.floor(float(most[:-1]) * len(own.trips) / 100) if isinstance(most, str) else most,
        np.zeros(len(upper), np.int32),
        last,
        flaws,
        rules.connections,
        every[every.offset.to_numpy() != 0],
        ended=ended,
        duty_ends=duty_ends(own, duties, rules, of_duties) if duties else NO_ENDS,
    )
    if requirements := [*_requirements(network, zones, rules, bounds, flaws), *asked]:
        rulebook = _meeting(network, rulebook, requirements, bounds, freezes)
    return with_shape(network, rulebook, shape_of(network, rules, duties.worked if duties else None))


def bounds_alone(network: Network, zones: Zones, duties: Duties | None) -> Rulebook:
    """For a timetable that is only scored: which trips may move by default, but none of the limits between them."""
    rules = RuleSettings()
    (lower, upper), _ = _bounds(network, rules, same_day_limits(network.own), duties)
    return Rulebook(
        lower, upper, NO_LIMITS, 0, None, np.zeros(len(upper), np.int32), _last_connections(network, zones, upper)
    )


def _last_connections(network: Network, zones: Zones, upper: np.ndarray) -> LastConnections:
    """Those that two trips' moves and a driver's wait could break."""
    return LastConnections(network, zones.walks, 2 * 60 * int(upper.max(initial=0)) + LONGEST_SECONDS)


def _bounds(
    network: Network, rules: RuleSettings, twins: pd.DataFrame, duties: Duties | None
) -> tuple[tuple[np.ndarray, np.ndarray], pd.DataFrame]:
    """Before any freeze, and with the limits of the duties."""
    bounds = shift_bounds(network, rules, twins, network.trip_shares() > 0)
    if not duties:
        return bounds, NO_LIMITS
    of_duties = duty_limits(network.own, duties, rules)
    return duty_bounds(bounds, duties, of_duties), of_duties


def _ended_bounds(
    network: Network, rules: RuleSettings, twins: pd.DataFrame, among: np.ndarray
) -> dict[int, tuple[int, int]]:
    if not (ended := network.ended_trips() & among).any():
        return {}
    lower, upper = shift_bounds(network, rules, twins, ended)
    return {trip: (int(lower[trip]), int(upper[trip])) for trip in np.flatnonzero(ended).tolist()}


def _freezes(network: Network, rules: RuleSettings, flaws: Flaws) -> dict[str, np.ndarray]:
    keyed = {f"rules.freeze[{number}]": freeze for number, freeze in enumerate(rules.freeze, 1)}
    freezes = {key: frozen_trips(network, freeze, key) for key, freeze in keyed.items()}
    idle = [key for key, trips in freezes.items() if not trips.any()]
    flaws.note("idle_freeze", "a freeze that no trip matches in every key does nothing", idle)
    return freezes


def _requirements(
    network: Network, zones: Zones, rules: RuleSettings, bounds: tuple[np.ndarray, np.ndarray], flaws: Flaws
) -> list[Requirement]:
    requirements = []
    for number, connection in enumerate(rules.connections, 1):
        key = connection_key(number)
        if connection.is_required:
            requirements.append(find_requirement(network, zones, connection, key, bounds, flaws))
        else:
            # A wrong name is refused now, and not once the search is under way.
            calls_meant(network, zones, connection, key)
            days_called(network, connection.days, f"{key}.days")
    return [*requirements, *time_requirements(network, rules, bounds)]


def _meeting(
    network: Network,
    rulebook: Rulebook,
    requirements: list[Requirement],
    bounds: tuple[np.ndarray, np.ndarray],
    freezes: dict[str, np.ndarray],
) -> Rulebook:
    """The rulebook with the requirements in it, and a start that keeps them. `bounds` are those before `freezes`."""
    kinds = {f"the {rule} rule": rule for rule in rulebook.limits.rule.unique()}

    def keeping(titles: Collection[str]) -> Constraints:
        free = ~np.any([0 * bounds[0], *(trips for key, trips in freezes.items() if key in titles)], axis=0)
        kept = Rulebook(
            bounds[0] * free,
            bounds[1] * free,
            rulebook.limits[rulebook.limits.rule.isin([kinds[title] for title in titles if title in kinds])],
            rulebook.vehicle_hours_growth if VEHICLE_HOURS in titles else math.inf,
            rulebook.max_moved if MOVED_TRIPS in titles else None,
            rulebook.start,
            rulebook.last_connections,
        )
        return as_constraints(network, kept)

    start = meet_requirements(requirements, [VEHICLE_HOURS, *kinds, MOVED_TRIPS, *freezes], keeping)
    return rulebook.meeting(requirements, start)
