"""How time and memory grow with the size of a generated city."""

import argparse
import tempfile
from pathlib import Path

from benchmarks.city import City, write_city
from benchmarks.runs import print_header, print_row, run_optimize

WEEK = {"1111100": 15, "0000010": 10, "0000001": 7}
CITIES = {
    "small": City(routes=21, side=31, round_trips=WEEK),
    "tenfold": City(routes=210, side=97, round_trips=WEEK),
    "metropolis": City(routes=500, side=117, round_trips={"1111111": 50}),
}
"""The first is as large as Cairns's feed. The last runs 50,000 trips a day."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=CITIES, default=list(CITIES))
    print_header("City", "Trips", "Stops", "Saved, min", "Seconds", "CPU seconds", "GB")
    for name in parser.parse_args().only:
        with tempfile.TemporaryDirectory() as folder:
            write_city(CITIES[name], feed := Path(folder) / name)
            run = run_optimize(feed, Path(folder) / "out")
            stops = len((feed / "stops.txt").read_text().splitlines()) - 1
        saved = run.summary["riders"]["minutes_saved_a_journey"]
        cost = (f"{run.seconds:.0f}", f"{run.cpu_seconds:.0f}", f"{run.peak_gb:.2f}")
        print_row(name, f"{run.summary['trips']['total']:,}", f"{stops:,}", f"{saved:.2f}", *cost)


if __name__ == "__main__":
    main()
