"""How well a fit to some observed dates predicts the missed transfers and the late riders of another."""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.runs import print_header, print_row
from pipeline.assignment.model import RiderModel
from pipeline.delays.fitting import DelayTotals, fit_lateness
from pipeline.delays.learning import Learned
from pipeline.delays.real_days import RealDay
from pipeline.errors import Flaws
from pipeline.evaluation.evaluation import FreshRiders, Timetable
from pipeline.evaluation.replay import on_real_days
from pipeline.jobs.baseline import build_baseline, read_source
from pipeline.network.plan import Plan
from pipeline.observations.lookup import CallFinder
from pipeline.observations.matching import Matcher
from pipeline.observations.reading import read_observations
from pipeline.settings import SearchSettings, Settings


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("feed", type=Path)
    parser.add_argument("observed", type=Path, nargs="+", help="observations of two dates or more")
    options, settings = parser.parse_args(), Settings()
    assumed = build_baseline(read_source(options.feed), settings).model
    network = assumed.network
    days = read_observations(options.observed, Matcher(CallFinder(network)), None, Flaws()).days
    if len(days) < 2:
        parser.error(f"it takes two observed dates, and {len(days)} match the feed")
    print_header("Date left out", "Figure", "Replayed", "Predicted by the fit", "Predicted by the defaults")
    for day, visits in days.items():
        others = [other for other in days if other != day]
        lateness = fit_lateness(
            network, DelayTotals.of(network, (days[other] for other in others)), assumed.router.lateness
        )
        learned = Learned(lateness, others, [RealDay.of(network, day, visits)], 0, {}, {})
        fitted = replace(assumed, router=replace(assumed.router, lateness=lateness), learned=learned)
        real = on_real_days(fitted)
        if not real.journeys:
            continue
        models = real, replace(fitted, travel=real.travel), replace(assumed, travel=real.travel)
        figures = zip(*(shares(model, settings.search) for model in models), strict=True)
        for name, (seen, *predicted) in zip(("Missed transfers", "Late riders"), figures, strict=True):
            print_row(day, name, f"{seen:.1%}", *(f"{share:.1%} ({share / seen - 1:+.0%})" for share in predicted))
        errors = (line_error_seconds(model, DelayTotals.of(network, [visits])) for model in models[1:])
        print_row(day, "Error of a line's mean delay", "", *(f"{error:.0f} s" for error in errors))


def line_error_seconds(model: RiderModel, seen: DelayTotals) -> float:
    """The mean over the observed visits."""
    expected = model.router.expected_delays(Plan.unchanged(model.network)).arrival_mean
    excess = np.bincount(model.network.of_calls("line"), seen.seconds - seen.count * expected)
    return float(np.abs(excess).sum() / seen.count.sum())


def shares(model: RiderModel, search: SearchSettings) -> tuple[float, float]:
    today = Timetable.unchanged(model)
    if (evaluation := FreshRiders(model, search).evaluate(today, today)) is None:
        raise SystemExit("nobody travels in this feed")
    return evaluation.before.score.missed_connections_share, evaluation.before.score.late_share


if __name__ == "__main__":
    main()
