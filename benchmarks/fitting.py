"""How long it takes to read, match and fit many made-up visits to stops, and with how much memory."""

import argparse
import gzip
import math
import multiprocessing
import resource
import tempfile
import time
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from benchmarks.city import City, write_city
from benchmarks.runs import print_header, print_row
from pipeline.delays.lateness import default_lateness
from pipeline.delays.learning import learn_delays
from pipeline.errors import Flaws
from pipeline.gtfs.feed import read_feed
from pipeline.network.build import build_network
from pipeline.network.network import Network
from pipeline.settings import Settings
from pipeline.settings.loading import load_settings

CITY = City(routes=200, side=97, round_trips={"1111111": 32})
"""It has 358,400 visits a day, so 20 million are the eight weeks that the collector keeps."""
FIRST_DATE = date(2030, 1, 1)
FORMS = ("parquet", "csv.gz")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--millions", type=float, default=20)
    parser.add_argument("--only", nargs="+", choices=FORMS, default=list(FORMS))
    options = parser.parse_args()
    print_header("Files", "Visits", "Seconds", "CPU seconds", "GB", "Error of a route's mean delay, s")
    for form in options.only:
        # Each step has a process of its own, so that the peak of memory is that of the fit alone.
        with (
            tempfile.TemporaryDirectory() as folder,
            multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool,
        ):
            pool.apply(write_visits, (Path(folder), options.millions * 1e6, form))
            print_row(form, *pool.apply(measured_fit, (Path(folder),)))


def usual_seconds(network: Network) -> np.ndarray:
    """For each call: its route is 0 to 4 minutes late."""
    return 60 * (network.of_calls("route") % 5)


def write_visits(folder: Path, count: float, form: str) -> None:
    write_city(CITY, folder / "feed")
    network, random = build_network(read_feed(folder / "feed")), np.random.default_rng(0)
    calls = network.calls
    ids = {
        "trip_id_performed": pa.array(network.trips.trip_id.array[network.of_calls("trip")]),
        "scheduled_stop_sequence": calls.sequence,
        "stop_id": pa.array(network.stops.stop_id.array[calls.stop]),
    }
    (folder / "observed").mkdir()
    for number in range(math.ceil(count / len(calls.stop))):
        day = FIRST_DATE + timedelta(number)
        due = int(datetime(day.year, day.month, day.day, tzinfo=UTC).timestamp()) + calls.departure.astype(np.int64)
        luck = random.integers(-90, 91, len(network.vehicle_journeys))[calls.vehicle_journey]
        times = {"schedule": due, "actual": due + usual_seconds(network) + luck}
        columns = {
            f"{kind}_{end}_time": pa.array(seconds, pa.timestamp("s", "UTC"))
            for kind, seconds in times.items()
            for end in ("arrival", "departure")
        }
        table = pa.table({"service_date": pa.repeat(day, len(due)), **ids, **columns})
        path = folder / "observed" / f"stop_visits-{day}.{form}"
        if form == "parquet":
            pyarrow.parquet.write_table(table, path)
        else:
            with gzip.open(path, "wb", compresslevel=1) as file:
                pyarrow.csv.write_csv(table, file)


def measured_fit(folder: Path) -> tuple[str, ...]:
    """The time includes reading the feed, and the memory is the whole process's peak."""
    began, cpu = time.monotonic(), time.process_time()
    settings = load_settings(Settings(), {"data.observed": [folder / "observed"]})
    network = build_network(read_feed(folder / "feed"))
    learned = learn_delays(network, settings, default_lateness(network, settings.demand.lateness_minutes), Flaws(), ())
    seconds, cpu = time.monotonic() - began, time.process_time() - cpu
    gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    route = network.of_calls("route")
    error = np.abs(np.bincount(route, learned.lateness.mean - usual_seconds(network)) / np.bincount(route)).mean()
    return f"{learned.matched:,}", f"{seconds:.0f}", f"{cpu:.0f}", f"{gb:.2f}", f"{error:.0f}"


if __name__ == "__main__":
    main()
