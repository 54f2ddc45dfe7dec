"""A made-up city of any size: routes that cross on a grid of stops, each timed without regard to the others."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.gtfs.schema import WEEKDAYS
from pipeline.tables.cells import format_time

SPACING_METRES = 350
STOPS_A_TRIP = 28
HOP_SECONDS = 90
LAYOVER_SECONDS = 420
FIRST_SECONDS, SERVICE_SECONDS = 6 * 3600, 16 * 3600


@dataclass(frozen=True)
class City:
    """The grid is `side` stops square, and routes serve about half of them.

    `round_trips` gives a route's round trips a day, for each pattern of weekdays such as "1111100".
    """

    routes: int
    side: int
    round_trips: dict[str, int]


WEEK = {"1111100": 15, "0000010": 10, "0000001": 7}
CITIES = {
    "town": City(routes=21, side=31, round_trips=WEEK),
    "tenfold": City(routes=210, side=97, round_trips=WEEK),
    "metropolis": City(routes=500, side=117, round_trips={"1111111": 50}),
}
"""The first is as large as Cairns's feed. The last runs 50,000 trips a day."""


def write_city(city: City, folder: Path, seed: int = 0) -> None:
    random, side = np.random.default_rng(seed), city.side
    paths = [_path(side, random) for _ in range(city.routes)]
    trips = pd.DataFrame(_trips(city, random), columns=["route_id", "service_id", "direction_id", "block_id", "start"])
    stops = np.array(
        [paths[route][:: 1 - 2 * back] for route, back in zip(trips.route_id, trips.direction_id, strict=True)]
    )
    seconds, codes = np.unique(
        trips.pop("start").to_numpy()[:, None] + HOP_SECONDS * np.arange(STOPS_A_TRIP), return_inverse=True
    )
    times = np.array([format_time(each) for each in seconds])[codes.reshape(-1)]
    trip, sequence = np.divmod(np.arange(stops.size), STOPS_A_TRIP)
    served = np.unique(stops)
    north, east = (SPACING_METRES / 111_000 * steps for steps in np.divmod(served, side))
    days = {day: [pattern[number] for pattern in city.round_trips] for number, day in enumerate(WEEKDAYS)}
    tables = {
        "agency": {"agency_name": ["Made-up City"], "agency_url": "https://example.org", "agency_timezone": "Etc/UTC"},
        "stops": {"stop_id": served, "stop_name": served, "stop_lat": 1.5 + north, "stop_lon": 3 + east},
        "routes": {"route_id": range(city.routes), "route_short_name": range(city.routes), "route_type": 3},
        "calendar": {"service_id": list(city.round_trips), **days, "start_date": 20300101, "end_date": 20301231},
        "trips": trips.reset_index(names="trip_id"),
        "stop_times": {
            "trip_id": trip,
            "arrival_time": times,
            "departure_time": times,
            "stop_id": stops.reshape(-1),
            "stop_sequence": sequence,
        },
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(folder / f"{name}.txt", index=False)


def _path(side: int, random: np.random.Generator) -> np.ndarray:
    """A staircase across the grid, from a random corner of a random rectangle to the opposite one."""
    hops = STOPS_A_TRIP - 1
    across = random.integers(max(0, hops - side + 1), min(hops, side - 1) + 1)
    steps = np.eye(2, dtype=int)[random.permutation(np.arange(hops) < across).astype(int)]
    points = np.vstack([[0, 0], steps.cumsum(axis=0)]) * random.choice([-1, 1], 2)
    points -= points.min(axis=0)
    return (points + random.integers(side - points.max(axis=0))) @ [side, 1]


def _trips(city: City, random: np.random.Generator) -> Iterator[tuple[int, str, int, str, int]]:
    leg = HOP_SECONDS * (STOPS_A_TRIP - 1) + LAYOVER_SECONDS
    for service, count in city.round_trips.items():
        headway = SERVICE_SECONDS // count // 60 * 60
        for route in range(city.routes):
            first, buses = FIRST_SECONDS + 60 * int(random.integers(headway // 60)), math.ceil(2 * leg / headway)
            for number in range(count):
                for back in (0, 1):
                    yield (
                        route,
                        service,
                        back,
                        f"{service}-{route}-{number % buses}",
                        first + number * headway + back * leg,
                    )
