"""Single riders in a made-up town, on a day whose delays the test states."""

import numpy as np

from pipeline.delays.running import ActualTimes
from pipeline.network.plan import Plan
from pipeline.routing.first_stop import START, blank_options, choose_departures
from pipeline.routing.scan import Scanner
from pipeline.routing.tracing import ATTEMPT, JOURNEY, trace_riders
from pipeline.tables.cells import format_time, parse_time
from tests.town import Town

PUNCTUAL = {"demand": {"lateness_minutes": 0, "transfer_penalty_minutes": 4}}


def laid_out(model, shifts=None):
    network = model.network
    shifts = network.trips.trip_id.map(shifts or {}).fillna(0).to_numpy(np.int32)
    return model.router.lay_out(network.days[0], network.days[0].nights[0], Plan(shifts), 1)


def travel(model, origin, destination, wishes, shifts=None, late=None, timed=False):
    """Journeys and attempts at transfers. `late` has minutes by trip. With `timed=None` riders form their habits."""
    network, printed, row = model.network, laid_out(model, shifts), model.network.stops.stop_id.tolist().index
    day, wishes = printed.routed, np.array([[[parse_time(wish) for wish in wishes]]], np.int32)
    paths, starts = Scanner(day).to(np.array([row(destination)], np.int32)), np.zeros(wishes.shape, START)
    if timed is not None:
        starts["headway"], starts["timed"] = 1, timed
    choose_departures(day, paths, np.array([[row(origin)]], np.int32), wishes, blank_options(day.graph), starts)
    minutes = network.trips.trip_id.map(late or {}).fillna(0).to_numpy(np.int32)
    delays = 60 * minutes[network.of_calls("trip", printed.calls.calls)]
    actual = ActualTimes(day.events.arrival + delays, day.events.departure + delays)
    journeys, attempts = np.zeros(starts[0].shape, JOURNEY), np.zeros(6 * wishes.size, ATTEMPT)
    count = trace_riders(day, paths, actual, starts[0], journeys, attempts)
    return journeys[0], attempts[:count]


def random_town(seed, trip_count=20):
    """Stops too far apart to walk, and each trip as (stop, seconds)."""
    random = np.random.default_rng(seed)
    town, trips = Town(**{f"s{number}": (2000 * number, 0) for number in range(6)}), []
    for number in range(trip_count):
        stops = [f"s{stop}" for stop in random.permutation(6)[: random.integers(2, 5)]]
        times = 8 * 3600 + 60 * (random.integers(90) + np.cumsum(random.integers(1, 12, len(stops))))
        trips.append(list(zip(stops, times.tolist(), strict=True)))
        town.trip(f"t{number}", f"r{number}", ", ".join(f"{stop} {format_time(time)}" for stop, time in trips[-1]))
    return town, trips
