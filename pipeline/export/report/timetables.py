"""Timetables in the page's compact form. Vehicle journeys with the same stops and running times share a profile."""

from typing import Any

import numpy as np
import pandas as pd

from pipeline.evaluation.evaluation import Timetable
from pipeline.export.report.catalogue import Catalogue, Columns, columns
from pipeline.network.days import same_days
from pipeline.network.network import DayType, Network
from pipeline.network.signs import destinations


def timetable_data(before: Timetable, after: Timetable, catalogue: Catalogue) -> dict[str, Any]:
    """`networks` has one entry, or two where the timetables come from different feeds.

    Each side has the `services` of each day, and the vehicle journeys that it meets in its `nights`. With two feeds,
    `twins` has for each vehicle journey after the same one before, or -1.
    """
    old, new = before.model.network, after.model.network
    return {
        "networks": [_network_data(each, catalogue) for each in ([old] if new is old else [old, new])],
        "days": [day.name for day in old.days],
        "before": _side(old, old.days),
        "after": _side(new, matching_days(old, new)),
        "twins": None if new is old else _journey_keys(old).get_indexer(_journey_keys(new)).tolist(),
    }


def shift_data(shifts: np.ndarray, trips: np.ndarray | None = None) -> Columns:
    """Of these trips, or of all that move."""
    trips = np.flatnonzero(shifts) if trips is None else trips
    return {"trips": trips.tolist(), "minutes": shifts[trips].tolist()}


def matching_days(old: Network, new: Network) -> list[DayType]:
    """For each day type of the first network, the second's on most of its dates."""
    return [same_days(new, old, day)[0][0] for day in old.days]


def _shown_journeys(network: Network) -> pd.DataFrame:
    """The vehicle journeys that the page numbers. A trip with a headway in place of a timetable has only its first."""
    journeys = network.vehicle_journeys
    return journeys[network.exact_journeys() | ~journeys.trip.duplicated()]


def _network_data(network: Network, catalogue: Catalogue) -> dict[str, Any]:
    journeys = _shown_journeys(network)
    trips = network.trips.iloc[journeys.trip]
    towards, headsigns = pd.factorize(destinations(network)[journeys.index])
    profile, shapes = _profiles(network, journeys, catalogue.stop_numbers(network))
    table = {
        "trip": journeys.trip.to_numpy(),
        "line": catalogue.line_numbers(network)[journeys.line],
        "towards": towards,
        "service": _services(network).get_indexer(trips.service_id),
        "block": np.where(journeys.block >= 0, trips.block_id.to_numpy(object), None),
        "profile": profile,
        "start": journeys.start.to_numpy(),
        "headway": trips.headway_seconds.to_numpy(),
    }
    return {"vehicle_journeys": columns(pd.DataFrame(table)), "headsigns": headsigns.tolist(), **shapes}


def _profiles(network: Network, journeys: pd.DataFrame, stop_numbers: np.ndarray) -> tuple[list[int], dict[str, Any]]:
    """Each vehicle journey's profile, and the tables of `profiles` and `patterns`.

    A profile is a pattern's number and then, for each call, the seconds of the ride to it and of the dwell there.
    A pattern has, for each call, eight times its stop's number, plus 4 at a timepoint, 2 if riders may board and 1 if
    they may alight.
    """
    calls = network.calls
    coded = (8 * stop_numbers[calls.stop] + 4 * calls.timepoint + 2 * calls.boards + calls.alights).astype(np.int32)
    steps = np.column_stack([calls.arrival - np.roll(calls.departure, 1), calls.departure - calls.arrival])
    steps[network.vehicle_journeys.first_call] = 0
    steps = steps.astype(np.int32)
    patterns: dict[bytes, int] = {}
    profiles: dict[tuple[int, bytes], int] = {}
    of_journey = []
    for first, end in zip(journeys.first_call.tolist(), (journeys.last_call + 1).tolist(), strict=True):
        pattern = patterns.setdefault(coded[first:end].tobytes(), len(patterns))
        of_journey.append(profiles.setdefault((pattern, steps[first:end].tobytes()), len(profiles)))
    return of_journey, {
        "patterns": [np.frombuffer(stops, np.int32).tolist() for stops in patterns],
        "profiles": [[pattern, *np.frombuffer(times, np.int32).tolist()] for pattern, times in profiles],
    }


def _side(network: Network, days: list[DayType]) -> dict[str, Any]:
    """A night holds pairs of a vehicle journey and the seconds that turn its times into the day's."""
    services, shown = _services(network).tolist(), _shown_journeys(network).index
    nights = [
        np.column_stack([shown.get_indexer(day.nights[0].vehicle_journeys), day.nights[0].offsets]) for day in days
    ]
    return {
        "services": [[at for at, each in enumerate(services) if each in day.services] for day in days],
        "nights": [night[night[:, 0] >= 0].tolist() for night in nights],
    }


def _services(network: Network) -> pd.Index:
    return pd.Index(network.trips.service_id.unique())


def _journey_keys(network: Network) -> pd.MultiIndex:
    ids = network.trips.trip_id.iloc[_shown_journeys(network).trip]
    return pd.MultiIndex.from_arrays([ids, ids.groupby(ids).cumcount()])
