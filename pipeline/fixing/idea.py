"""A scheduler's own idea, as the flags of `syncbus try` give it: some trips of a route move, or wait, or both."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from pydantic import Field, ValidationError, model_validator

from pipeline.decisions.decisions import LONGEST_SHIFT_MINUTES
from pipeline.errors import InputError
from pipeline.fixing.request import DASH
from pipeline.network.holds import WINDOW_SECONDS, HoldRule
from pipeline.network.names import routes_called
from pipeline.network.network import Network
from pipeline.network.periods import days_called, overlaps
from pipeline.network.words import TripWords, span
from pipeline.network.zones import Zones, named_stops
from pipeline.rules.holdable import PLACES, Holdable, places_at
from pipeline.rules.named_connections import journeys_meant
from pipeline.settings.holds import Wait
from pipeline.settings.loading import first_fault, reason_of
from pipeline.settings.values import Name, Names, Period, Section

FLAGS = {"feeder": "--for"}


class Idea(Section):
    """`between` is when the trips leave their first stop today; for a hold, when they leave the stop `at`."""

    route: Name
    direction: Name | None = None
    days: Names = ()
    between: Period | None = None
    shift: Annotated[int, Field(ge=-LONGEST_SHIFT_MINUTES, le=LONGEST_SHIFT_MINUTES)] | None = None
    hold: Wait | None = None
    at: Name | None = None
    feeder: Name | None = None

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        of_a_hold = [each is not None for each in (self.hold, self.at, self.feeder)]
        if any(of_a_hold) != all(of_a_hold):
            raise ValueError(
                'a hold needs its minutes, its stop and its feeder, such as --hold 3 --at "Main St" --for 7'
            )
        if self.shift is None and self.hold is None:
            raise ValueError("say what to try, such as --shift 4 for four minutes later, --shift -2, or --hold 3")
        return self


def read_idea(values: Mapping[str, Any]) -> Idea:
    given = {key: value for key, value in values.items() if value is not None}
    given |= {key: re.sub(DASH, "-", given[key]) for key in ("between", "days") if isinstance(given.get(key), str)}
    try:
        return Idea.model_validate(given)
    except ValidationError as error:
        fault = first_fault(error)
    if not fault["loc"]:
        raise InputError(reason_of(fault))
    key = str(fault["loc"][0])
    reason = "write two times, such as 15:00-18:00" if key == "between" else reason_of(fault)
    raise InputError(f'{FLAGS.get(key, f"--{key}")} cannot be "{values.get(key)}": {reason}')


def trips_to_move(network: Network, idea: Idea) -> np.ndarray:
    """A mask. A trip that also runs on other days moves on those too."""
    trips = np.zeros(len(network.trips), bool)
    if idea.shift is None:
        return trips
    start = network.column("start")
    meant = _journeys(network, idea)
    journeys = np.flatnonzero(meant & overlaps(start, start, idea.between))
    if not len(journeys):
        words = TripWords(network)
        ends = [words.start(network.column("trip")[meant][at]) for at in (start[meant].argmin(), start[meant].argmax())]
        raise InputError(f"--between: no trip of the route starts then; its first is {ends[0]}, and its last {ends[1]}")
    if network.column("first_arrival")[journeys].min() + 60 * idea.shift < 0:
        raise InputError(f"--shift cannot be {idea.shift}: a trip would leave before 00:00 of its service day")
    trips[network.column("trip")[journeys]] = True
    return trips


def holds_to_make(holdable: Holdable, zones: Zones, idea: Idea, shifts: np.ndarray) -> list[HoldRule]:
    """One for each stop of that name at which a driver can wait under these shifts."""
    network, settings = holdable.network, holdable.settings
    if idea.hold is None or idea.at is None or idea.feeder is None:
        return []
    if settings.mode == "off":
        raise InputError('--hold: holds are switched off; set holds.mode to "advise"')
    journeys, departure = _journeys(network, idea), network.calls.departure
    masks = (
        np.isin(np.arange(len(network.routes)), network.column("route")[journeys]),
        named_stops(network, zones, idea.at, "--at"),
        routes_called(network, [idea.feeder], "--for"),
    )
    places = pd.MultiIndex.from_product([np.flatnonzero(mask) for mask in masks], names=PLACES).to_frame(index=False)
    pairs = holdable.pairs(places, shifts)
    leaves = departure[pairs.departure_call]
    pairs = pairs[
        journeys[pairs.journey] & overlaps(leaves, leaves, idea.between) & (pairs.short_seconds <= 60 * idea.hold)
    ]
    if pairs.empty:
        raise InputError(
            f'no bus of route {idea.route} can wait for route {idea.feeder} at "{idea.at}" then. '
            f"The feeder must be due in the {span(WINDOW_SECONDS)} before it, within {settings.sight_metres:g} m "
            f"(holds.sight_metres), and the next bus more than {settings.next_bus_minutes:g} min behind "
            "(holds.next_bus_minutes). "
            "`syncbus fix` finds the least retiming with which a hold works"
        )
    own = places_at(network, pairs.feeder_call.to_numpy(), pairs.departure_call.to_numpy())
    return [holdable.rule_for(pairs.iloc[rows], idea.hold) for rows in own.groupby(["route", "stop"]).indices.values()]


def _journeys(network: Network, idea: Idea) -> np.ndarray:
    """A mask of the route's vehicle journeys in that direction, on those days."""
    journeys = journeys_meant(network, idea.route, idea.direction, ("--route", "--direction"))
    if not journeys[: len(network.own.vehicle_journeys)].any():
        raise InputError(f"--route: this feed has no trip of route {idea.route} to change")
    running = np.concatenate([day.vehicle_journeys for day in days_called(network, idea.days, "--days")])
    journeys &= np.isin(np.arange(len(journeys)), running)
    if not journeys.any():
        raise InputError(f"--days: route {idea.route} has no such trip on {', '.join(idea.days) or 'any date'}")
    return journeys
