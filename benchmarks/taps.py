"""How long it takes to read and chain fare taps. They are made up, on a real feed's commonest day type."""

import argparse
import multiprocessing
import resource
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from benchmarks.runs import print_header, print_row
from optimizer.scratch import scratch_folder
from pipeline.demand.taps import TAPS, read_taps
from pipeline.jobs.baseline import prepare_network, read_source
from pipeline.network.identifying import Identifier
from pipeline.network.network import Network
from pipeline.observations.placing import Placer
from pipeline.settings import Settings
from pipeline.tables.reader import Intake

DATES, TAPS_A_CARD = 20, 4
PAUSES_SECONDS = (60, 4 * 3600, 60)
"""A card's day: a ride, a transfer, some hours' stay, a ride and a transfer."""


def _network(feed: Path) -> Network:
    settings = Settings()
    return prepare_network(read_source(feed), settings.input, settings.calendar)[1]


def _made_up_calls(network: Network, cards: int, random: np.random.Generator) -> np.ndarray:
    """By tap and card. Each rides some stops, and later takes the next bus from where they got off."""
    calls, last = network.calls, network.of_calls("last_call")
    own = np.flatnonzero(
        np.isin(calls.vehicle_journey, network.days[0].vehicle_journeys) & (np.arange(len(last)) < last)
    )
    keys = calls.stop[own].astype(np.int64) << 20 | calls.departure[own]
    own, keys = own[np.argsort(keys)], np.sort(keys)
    boarded = [random.choice(own[calls.departure[own] < 13 * 3600], cards)]
    for pause in PAUSES_SECONDS:
        off = random.integers(boarded[-1], last[boarded[-1]]) + 1
        ready = calls.stop[off].astype(np.int64) << 20 | calls.arrival[off] + pause
        boarded.append(own[np.searchsorted(keys, ready) % len(own)])
    return np.array(boarded)


def _write(feed: Path, path: Path, count: int) -> None:
    network, random = _network(feed), np.random.default_rng(0)
    dates = network.days[0].dates[:DATES]
    cards = count // len(dates) // TAPS_A_CARD
    names = pa.array([f"{number:016x}" for number in random.integers(2**62, size=cards)] * TAPS_A_CARD)
    with path.open("wb") as file:
        for number, day in enumerate(np.array(dates, "datetime64[D]")):
            call = _made_up_calls(network, cards, random).reshape(-1)
            columns = {
                "transaction_id": np.arange(len(call)) + number * len(call),
                "service_date": pa.array(np.full(len(call), day)),
                "event_timestamp": day + (network.calls.departure[call] + 40).astype("timedelta64[s]"),
                "fare_action": pa.repeat("Enter", len(call)),
                "trip_id_scheduled": pa.array(network.trips.trip_id).take(network.of_calls("trip", call)),
                "stop_id": pa.array(network.stops.stop_id).take(network.calls.stop[call]),
                "token_id": names,
            }
            table = pa.table(columns).sort_by("event_timestamp")
            pyarrow.csv.write_csv(
                table, file, pyarrow.csv.WriteOptions(include_header=number == 0, quoting_style="none")
            )


def _read(feed: Path, path: Path) -> list[str]:
    network, began = _network(feed), time.process_time()
    identifier = Identifier(network)
    with Intake(knows=identifier.knows).read(path, TAPS) as reader:
        taps = read_taps(reader, Placer(reader, identifier))
    seconds, peak = time.process_time() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    tables = (taps.boardings, taps.transfers) if taps else (pd.DataFrame({"riders": []}),) * 2
    return [*(f"{table.riders.sum():,}" for table in tables), f"{seconds:.0f}", f"{peak:.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("feed", type=Path)
    parser.add_argument("--taps", type=int, default=10_000_000)
    options = parser.parse_args()
    print_header("Taps", "File, MB", "Rides", "Transfers", "CPU seconds", "Peak GB")
    # Each step has a process of its own, so that the peak is the reader's.
    with scratch_folder() as folder, multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        path = folder / "fare_transactions.csv"
        pool.apply(_write, (options.feed, path, options.taps))
        print_row(f"{options.taps:,}", f"{path.stat().st_size / 1e6:.0f}", *pool.apply(_read, (options.feed, path)))


if __name__ == "__main__":
    main()
