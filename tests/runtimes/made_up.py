"""A line with made-up observed days, and the running times that are fitted to them."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from pipeline.delays.learning import Learned
from pipeline.jobs.baseline import todays_baseline
from pipeline.observations.records import VISIT
from pipeline.runtimes.fitting import Fitter
from pipeline.runtimes.runs import Runs
from pipeline.settings import load_settings
from tests.town import QUICK, Town

MONDAY = date(2030, 3, 4)
CALLS = "A 09:00, B 09:05, C 09:10, D 09:15, E 09:20, F 09:25, G 09:30"
NAMED = {"timepoints": {"route": "r", "stops": ["C", "E"]}}


def line_town(count=12, **more):
    """Seven stops a kilometre and five minutes apart. A bus leaves every half hour from 09:00, in the midday band."""
    town = Town(**{name: (1000 * number, 0) for number, name in enumerate("ABCDEFG")}).service("week", "1111100")
    return town.line("r", CALLS, 30, count, **{"service_id": "week"} | more)


def from_stop(first, minutes):
    """So late at that stop and all after it."""
    return lambda trip, stop, day: minutes if stop >= first else 0


def visits_of(network, late, days):
    """On so many days from a Monday, the departures of the trips that run. `late` is as for `stop_visits`."""
    trips, stops = (
        network.trips.trip_id.array[network.of_calls("trip")],
        network.stops.stop_id.array[network.calls.stop],
    )
    found = {}
    for number in range(days):
        day = MONDAY + timedelta(number)
        for kind in (kind for kind in network.days if day in kind.dates):
            calls = np.flatnonzero(np.isin(network.calls.vehicle_journey, kind.vehicle_journeys))
            visits = found[day] = np.zeros(len(calls), VISIT)
            visits["call"], visits["arrival"] = calls, np.nan
            visits["departure"] = [60 * late(trips[call], stops[call], number) for call in calls]
    return found


class Ground:
    """The settings are those under [running_times], and `others` are whole sections."""

    def __init__(self, town, settings=NAMED, **others):
        self.settings = load_settings({"running_times": settings, **others}, QUICK)
        self.baseline = todays_baseline(town.feed(), self.settings)
        self.network = self.baseline.network
        timed = np.ones(len(self.network.calls.stop), bool)
        self.fitter = Fitter.of(self.baseline.model, self.baseline.duties, timed, self.settings)

    def fit(self, late, days=5, standing=None):
        return self.fitter.fit(Runs.observed(self.network, visits_of(self.network, late, days)), standing)

    def having_seen(self, late, days=5):
        """Today, with those observations."""
        model = self.baseline.model
        learned = Learned(model.router.lateness, [MONDAY], [], 1, {}, visits_of(self.network, late, days))
        return replace(self.baseline, model=replace(model, learned=learned))


def slack_of(times, trip_id):
    """In minutes, at each of its stops."""
    network = times.network
    return (times.slack[network.trips.trip_id.array[network.of_calls("trip")] == trip_id] // 60).tolist()


def timepoints_of(network, marked, trip_id):
    own = marked & (network.trips.trip_id.array[network.of_calls("trip")] == trip_id)
    return "".join(network.stops.stop_id.array[network.calls.stop[own]])
