"""How time and memory grow with the size of a generated city."""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.city import City, write_city
from benchmarks.runs import print_header, print_row, run_optimize
from pipeline.jobs.baseline import build_baseline, read_source
from pipeline.planning.effort import rounds_for
from pipeline.settings import Settings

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
    parser.add_argument("--same-effort", action="store_true", help="give each trip as much as in the first city")
    options, wanted = parser.parse_args(), None
    print_header("City", "Trips", "Stops", "Effort", "Saved, min", "Seconds", "CPU seconds", "GB")
    for name in options.only:
        with tempfile.TemporaryDirectory() as folder:
            write_city(CITIES[name], feed := Path(folder) / name)
            given = _effort_a_trip(feed) if options.same_effort else np.ones(1)
            wanted = given if wanted is None else wanted
            effort = f"{(wanted / given).max():.2f}"
            run = run_optimize(feed, Path(folder) / "out", ["--effort", effort])
            stops = len((feed / "stops.txt").read_text().splitlines()) - 1
        saved = run.summary["riders"]["minutes_saved_a_journey"]
        cost = (f"{run.seconds:.0f}", f"{run.cpu_seconds:.0f}", f"{run.peak_gb:.2f}")
        print_row(name, f"{run.summary['trips']['total']:,}", f"{stops:,}", effort, f"{saved:.2f}", *cost)


def _effort_a_trip(feed: Path) -> np.ndarray:
    """By default: the days routed, each of which goes through every trip, and the search's work for each trip."""
    baseline = build_baseline(read_source(feed), Settings())
    trips = int(baseline.rulebook.movable.sum())
    rounds = rounds_for(baseline.model.router, baseline.rulebook, 1, explores=True)
    return np.sum([(each.batches, each.work / trips) for each in rounds], axis=0)


if __name__ == "__main__":
    main()
