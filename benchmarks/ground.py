"""What the real ground costs: the CPU time that streets add, and the time and memory of `runtimes`."""

import argparse
import resource
import tempfile
import time
from pathlib import Path

import pandas as pd

from pipeline.export.running_time_lines import running_time_lines
from pipeline.gtfs.feed import read_feed
from pipeline.jobs.baseline import prepare_network
from pipeline.jobs.runtimes import write_runtimes
from pipeline.network.zones import find_zones
from pipeline.routing.router import access_paths
from pipeline.settings import load_settings

NEAR_METRES = 75


def streets(options: argparse.Namespace) -> None:
    seconds = []
    for path in (None, options.streets):
        settings = load_settings(None, {"walking.streets": path})
        network = prepare_network(read_feed(options.feed), settings.input, settings.calendar)[1]
        began = time.process_time()
        walks = find_zones(network, settings.walking).walks
        access_paths(network.positions, network, walks, settings.walking)
        seconds.append(time.process_time() - began)
    ours = walks.between_stops
    print(f"The streets add {seconds[1] - seconds[0]:.1f} CPU seconds, for {(ours.source == 'streets').sum():,} walks")
    if options.against:
        ids = {f"{end}_id": network.stops.stop_id.array[ours[end].to_numpy()] for end in ("from_stop", "to_stop")}
        both = pd.read_csv(options.against, dtype=dict.fromkeys(ids, "str")).merge(ours.assign(**ids), how="left")
        near = (both.metres - both.street_metres).abs() <= NEAR_METRES
        print(f"{near.mean():.1%} of {len(both):,} walks are within {NEAR_METRES} m of the second opinion")


def runtimes(options: argparse.Namespace) -> None:
    settings = load_settings(options.config, {"data.observed": [options.observed], "search.processes": 1})
    with tempfile.TemporaryDirectory() as folder:
        summary = write_runtimes(options.feed, options.out or Path(folder, "out"), settings)
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    print(*running_time_lines(summary), f"{time.process_time():.0f} CPU seconds, {gigabytes:.2f} GB", sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True)
    for run, data in ((streets, "streets"), (runtimes, "observed")):
        command = commands.add_parser(run.__name__)
        command.set_defaults(run=run)
        command.add_argument("feed")
        command.add_argument(data, type=Path)
    commands.choices["streets"].add_argument("--against", help="a CSV with from_stop_id, to_stop_id and street_metres")
    commands.choices["runtimes"].add_argument("--config", type=Path)
    commands.choices["runtimes"].add_argument("--out", type=Path)
    options = parser.parse_args()
    options.run(options)


if __name__ == "__main__":
    main()
