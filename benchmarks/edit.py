"""The median seconds, and CPU seconds, of the measure of one edit: python -m benchmarks.edit FEED

An edit moves one of the largest lines by a minute, on the most common type of day. Today's timetable is known already.
"""

import sys
import time

import numpy as np

from pipeline.evaluation.measure import Measure
from pipeline.jobs.baseline import build_baseline, read_source
from pipeline.network.plan import Plan
from pipeline.settings import Settings

EDITS = 9


def main(feed: str) -> None:
    settings = Settings()
    model = build_baseline(read_source(feed), settings).model
    network, measure = model.network, Measure(model, settings.search.cores)
    journeys = network.vehicle_journeys.iloc[max(network.days, key=lambda day: day.share).vehicle_journeys]
    costs = []
    for line in journeys.line.value_counts().index[: EDITS + 1]:
        shifts = np.isin(np.arange(len(network.trips)), journeys.trip[journeys.line == line]).astype(np.int32)
        began = np.array([time.perf_counter(), time.process_time()])
        measure.of(Plan(shifts))
        costs.append([time.perf_counter(), time.process_time()] - began)
    print(*np.median(costs[1:] or costs, axis=0))


if __name__ == "__main__":
    main(sys.argv[1])
