"""Small made-up feeds, written as a test would describe them."""

import csv
import io
from collections import defaultdict
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from unittest import mock

from pipeline.gtfs.feed import Feed, feed_of
from pipeline.gtfs.schema import WEEKDAYS
from pipeline.gtfs.writer import write_zip
from pipeline.jobs.baseline import build_baseline, model_without_rules, prepare_network
from pipeline.network.build import build_network
from pipeline.network.zones import find_zones
from pipeline.settings import load_settings
from pipeline.tables.cells import format_time, parse_time
from pipeline.tables.parsing import parse_text

METRES_A_DEGREE = (111_319.5, 110_574.3)
"""Of longitude and latitude, near the equator."""

QUICK = {"search.effort": 0.2, "search.processes": 1}
TINY = {"search": {"effort": 0.2, "processes": 1, "accept_late_percent": 100}}
"""Where every connection is missed today, nobody is late. Any connection that works then makes a few riders late."""
SEARCH = load_settings(None, QUICK).search
NETWORKS = {}
_table = lru_cache(parse_text)


class Town:
    """Stops lie in metres east and north of a spot by the equator. Service "all" runs every day of 2030."""

    def __init__(self, **stops):
        self.tables = defaultdict(list)
        self.add(
            "agency",
            agency_id="town",
            agency_name="Made-up Town",
            agency_url="https://example.org",
            agency_timezone="Etc/UTC",
        )
        self.service("all", "1111111")
        for stop_id, (east, north) in stops.items():
            self.stop(stop_id, east, north)

    def add(self, table, **row):
        self.tables[table].append(row)
        return self

    def stop(self, stop_id, east, north, **more):
        lon, lat = 3 + east / METRES_A_DEGREE[0], 1.5 + north / METRES_A_DEGREE[1]
        return self.add(
            "stops",
            **{
                "stop_id": stop_id,
                "stop_name": f"{stop_id} stop",
                "stop_lat": f"{lat:.6f}",
                "stop_lon": f"{lon:.6f}",
                **more,
            },
        )

    def service(self, service_id, days, start="20300101", end="20301231"):
        return self.add(
            "calendar", service_id=service_id, **dict(zip(WEEKDAYS, days, strict=True)), start_date=start, end_date=end
        )

    def route(self, route_id, route_type=3, **more):
        return self.add(
            "routes",
            **{
                "route_id": route_id,
                "agency_id": "town",
                "route_short_name": route_id,
                "route_type": route_type,
                **more,
            },
        )

    def trip(self, trip_id, route_id, calls, service_id="all", later=0, **more):
        """`calls` reads "A 08:00, B, C 08:10-08:12": a stop, then no time, one time, or arrival and departure."""
        if all(route["route_id"] != route_id for route in self.tables["routes"]):
            self.route(route_id)
        self.add("trips", route_id=route_id, service_id=service_id, trip_id=trip_id, **more)
        for sequence, call in enumerate(calls.split(","), 1):
            stop_id, _, times = call.strip().partition(" ")
            times = [time and format_time(parse_time(time) + 60 * later) for time in times.split("-")]
            self.add(
                "stop_times",
                trip_id=trip_id,
                arrival_time=times[0],
                departure_time=times[-1],
                stop_id=stop_id,
                stop_sequence=sequence,
            )
        return self

    def line(self, route_id, calls, every, count, **more):
        """Trips named ROUTE-0, ROUTE-1 and so on, `every` minutes apart."""
        for number in range(count):
            self.trip(f"{route_id}-{number}", route_id, calls, later=number * every, **more)
        return self

    def feed(self) -> Feed:
        return feed_of({f"{name}.txt": _text(rows) for name, rows in self.tables.items() if rows}, "town")

    def save(self, path: Path) -> Path:
        write_zip(self.feed(), path)
        return path

    def network(self, settings=None):
        settings = load_settings(settings)
        with _sharing_networks():
            return prepare_network(self.feed(), settings.input, settings.calendar)[1]

    def zones(self, settings=None):
        network, settings = self.network(settings), load_settings(settings)
        return network, find_zones(network, settings.walking, settings.zones)

    def baseline(self, settings=None):
        with _sharing_networks():
            return build_baseline(self.feed(), load_settings(settings, QUICK))

    def model(self, settings=None):
        with _sharing_networks():
            return model_without_rules(self.feed(), load_settings(settings, QUICK))[0]


@contextmanager
def _sharing_networks():
    """Most of a tiny test's time goes into its network, and a file's tests often have the same town."""

    def built(feed):
        key = feed.encoding, *sorted(feed.files.items())
        if key not in NETWORKS:
            NETWORKS[key] = build_network(feed)
        return NETWORKS[key]

    with mock.patch("pipeline.jobs.baseline.build_network", built), mock.patch("pipeline.gtfs.feed.parse_text", _table):
        yield


def feeder_and_trunk(gap=-2):
    """Hourly buses from A to a hub, and hourly trains from the hub to B that leave `gap` minutes after a bus is in."""
    town = Town(A=(-3000, 0), hub=(0, 0), B=(3000, 0)).route("train", 2)
    town.line("bus", "A 08:00, hub 08:20", every=60, count=8)
    return town.line("train", f"hub 08:{20 + gap}, B 08:50", every=60, count=9)


def shifts_by_id(network, shifts):
    return dict(zip(network.trips.trip_id, shifts.tolist(), strict=True))


def _text(rows):
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(column for row in rows for column in row)), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()
