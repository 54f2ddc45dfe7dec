"""Made-up observations, as TIDES rows and as GTFS-Realtime messages."""

from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pandas as pd
from google.protobuf.json_format import ParseDict
from google.transit.gtfs_realtime_pb2 import FeedMessage

from pipeline.errors import Flaws
from pipeline.observations.lookup import CallFinder
from pipeline.observations.matching import Matcher
from pipeline.observations.reading import read_observations
from pipeline.observations.records import first_known

DAY = date(2030, 3, 1)
HEADER = "service_date,trip_id_performed,scheduled_stop_sequence,stop_id,actual_departure_time"


def moment(clock, day=DAY, zone="UTC"):
    """Seconds since 1970."""
    return int(datetime.fromisoformat(f"{day}T{clock}").replace(tzinfo=ZoneInfo(zone)).timestamp())


def update(trip_id, *stops, **trip):
    return {"trip": {"trip_id": trip_id, "start_date": f"{DAY:%Y%m%d}", **trip}, "stop_time_update": list(stops)}


def message(made, *updates):
    entities = [{"id": str(number), "trip_update": each} for number, each in enumerate(updates)]
    values = {"header": {"gtfs_realtime_version": "2.0", "timestamp": made}, "entity": entities}
    return ParseDict(values, FeedMessage()).SerializeToString()


def stop_visits(network, late, days=1):
    """A TIDES table of every call, from DAY on, in UTC. `late(trip_id, stop_id, day's number)` gives minutes."""
    trips, stops = (
        network.trips.trip_id.array[network.of_calls("trip")],
        network.stops.stop_id.array[network.calls.stop],
    )
    rows = []
    for number in range(days):
        midnight = datetime.combine(DAY + timedelta(number), datetime.min.time(), UTC)
        for trip, stop, seconds in zip(trips, stops, network.calls.departure.tolist(), strict=True):
            left = midnight + timedelta(seconds=seconds + round(60 * late(trip, stop, number)))
            rows.append((str(midnight.date()), trip, stop, left.isoformat()))
    return pd.DataFrame(rows, columns=["service_date", "trip_id_performed", "stop_id", "actual_departure_time"])


def day_of_messages(feed, late):
    """A message at the end of each hour, with every time of that hour. `late` is as for `stop_visits`."""
    rows = feed.table("stop_times").rows
    for hour, calls in rows.groupby(rows.departure_time.str[:2]):
        trips = {}
        for call in calls.itertuples():
            time = moment(call.departure_time) + 60 * late(call.trip_id, call.stop_id, 0)
            event = {"stop_id": call.stop_id, "arrival": {"time": time}, "departure": {"time": time}}
            trips.setdefault(call.trip_id, []).append(event)
        yield message(moment(f"{hour}:59"), *(update(trip_id, *stops) for trip_id, stops in trips.items()))


def read(town, *paths, published=()):
    """Each used visit's seconds of delay by "DATE TRIP STOP", the counts left out by their reason, and the flaws."""
    network, flaws = town.network(), Flaws()
    matcher = Matcher(CallFinder(network), published)
    observations, delays = read_observations(paths, matcher, None, flaws), {}
    for day, visits in observations.days.items():
        trips = network.trips.trip_id.array[network.of_calls("trip", visits["call"])]
        stops = network.stops.stop_id.array[network.calls.stop[visits["call"]]]
        seconds = first_known(visits["departure"], visits["arrival"]).tolist()
        delays |= {f"{day:%m-%d} {trip} {stop}": late for trip, stop, late in zip(trips, stops, seconds, strict=True)}
    return delays, {status.name.lower(): count for status, count in observations.left_out.items()}, flaws
