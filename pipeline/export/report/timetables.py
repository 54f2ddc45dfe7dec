"""Timetables in the page's compact form. Vehicle journeys with the same stops and running times share a profile."""

from typing import Any

import numpy as np
import pandas as pd

from pipeline.assignment.sampling import Batch
from pipeline.evaluation.evaluation import Timetable
from pipeline.evaluation.riders import days_like
from pipeline.export.report.catalogue import Catalogue, columns, trip_lines
from pipeline.network.network import DayType, Network
from pipeline.network.signs import signs


def timetable_data(before: Timetable, after: Timetable, catalogue: Catalogue) -> dict[str, Any]:
    """`networks` has one entry, or two where the timetables come from different feeds.

    Each side has the `shifts` of its vehicle journeys, and the `services` of each day. `twins` has, for each one
    after, the same one before, or -1.
    """
    old, new = before.model.network, after.model.network
    return {
        "networks": [_network_data(each, catalogue) for each in ([old] if new is old else [old, new])],
        "days": [day.name for day in old.days],
        "before": _side(before, old.days),
        "after": _side(after, old.days if new is old else _matching_days(old, new)),
        "twins": _journey_keys(old).get_indexer(_journey_keys(new)).tolist(),
    }


def shown_journeys(network: Network) -> pd.DataFrame:
    """The vehicle journeys that the page numbers. A trip with a headway in place of a timetable has only its first."""
    journeys = network.vehicle_journeys
    return journeys[journeys.timetabled | ~journeys.trip.duplicated()]


def _network_data(network: Network, catalogue: Catalogue) -> dict[str, Any]:
    """A vehicle journey's `course` tells a route's directions apart even where the feed gives none."""
    journeys = shown_journeys(network)
    trips, lines = network.trips.iloc[journeys.trip], trip_lines(network).iloc[journeys.trip]
    towards, headsigns = pd.factorize(signs(network)[journeys.index])
    profile, shapes = _profiles(network, journeys, catalogue.stop_numbers(network))
    table = {
        "line": catalogue.line_numbers(lines.route_id, lines.direction),
        "course": journeys.line.to_numpy(),
        "towards": towards,
        "service": _services(network).get_indexer(trips.service_id),
        "profile": profile,
        "start": journeys.start.to_numpy(),
        "headway": trips.headway_seconds.to_numpy(),
    }
    return {"vehicle_journeys": columns(pd.DataFrame(table)), "headsigns": headsigns.tolist(), **shapes}


def _profiles(network: Network, journeys: pd.DataFrame, stop_numbers: np.ndarray) -> tuple[list[int], dict[str, Any]]:
    """Each vehicle journey's profile, and the tables of `profiles` and `patterns`.

    A profile is a pattern's number and then, for each call, the seconds of the ride to it and of the dwell there.
    A pattern has, for each call, four times its stop's number, plus 2 if riders may board and 1 if they may alight.
    """
    calls = network.calls
    coded = (4 * stop_numbers[calls.stop] + 2 * calls.boards + calls.alights).astype(np.int32)
    steps = np.column_stack([calls.arrival - np.roll(calls.departure, 1), calls.departure - calls.arrival])
    steps[network.vehicle_journeys.first_call] = 0
    steps = steps.astype(np.int32)
    patterns: dict[bytes, int] = {}
    profiles: dict[tuple[int, bytes], int] = {}
    of_journey = []
    for first, end in zip(journeys.first_call, journeys.last_call + 1, strict=True):
        pattern = patterns.setdefault(coded[first:end].tobytes(), len(patterns))
        of_journey.append(profiles.setdefault((pattern, steps[first:end].tobytes()), len(profiles)))
    return of_journey, {
        "patterns": [np.frombuffer(stops, np.int32).tolist() for stops in patterns],
        "profiles": [[pattern, *np.frombuffer(times, np.int32).tolist()] for pattern, times in profiles],
    }


def _side(timetable: Timetable, days: list[DayType]) -> dict[str, Any]:
    network = timetable.model.network
    services = _services(network)
    return {
        "shifts": timetable.plan.shifts[shown_journeys(network).trip].tolist(),
        "services": [np.flatnonzero(services.isin(day.services)).tolist() for day in days],
    }


def _matching_days(old: Network, new: Network) -> list[DayType]:
    """For each day type of the first network, the day on which its riders were sent through the second."""
    batches = [Batch(day, 0, 0, np.zeros(0), 0) for day in range(len(old.days))]
    return [day for day, _ in days_like(new, old, batches)]


def _services(network: Network) -> pd.Index:
    return pd.Index(network.trips.service_id.unique())


def _journey_keys(network: Network) -> pd.MultiIndex:
    ids = network.trips.trip_id.iloc[shown_journeys(network).trip]
    return pd.MultiIndex.from_arrays([ids, ids.groupby(ids).cumcount()])
