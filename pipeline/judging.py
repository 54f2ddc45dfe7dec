"""Judging timetables without changing them: `evaluate` for one, and `compare` for two."""

from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from pipeline.assessment.assess import Assessment, Timetable, assess
from pipeline.assessment.weak_spots import near_misses, worst_connections
from pipeline.demand.router import build_router
from pipeline.errors import InputError
from pipeline.gtfs.feed import read_feed
from pipeline.job import Result
from pipeline.network.stops import project
from pipeline.observer import Observer
from pipeline.results.files import write_findings
from pipeline.results.folder import check_folder, staged
from pipeline.results.summary import Summary, summary_of, trip_figures
from pipeline.rules.breaches import find_breaches, matching_trips, moved_seconds, vehicle_use
from pipeline.settings import RuleSettings, Settings
from pipeline.study import Study, study_feed


def evaluate_feed(source: str | Path, out: Path, settings: Settings, observer: Observer) -> Result:
    _check_folder(out, [source], settings)
    study = _study(source, settings.model_copy(update={"rules": RuleSettings()}), observer)
    assessment = observer.stage("assess", assess, _as_it_is(study), _as_it_is(study))
    own = {
        "command": "evaluate",
        "trips": trip_figures(study, np.zeros(0)),
        "worst_connections": worst_connections(assessment).to_dict("records") if assessment else [],
        "near_misses": observer.stage("near misses", near_misses, study).to_dict("records"),
    }
    return _written(study, assessment, own, out, observer)


def compare_feeds(before: str | Path, after: str | Path, out: Path, settings: Settings, observer: Observer) -> Result:
    """The riders and the rules are those of the first feed."""
    _check_folder(out, [before, after], settings)
    first = _study(before, settings, observer)
    second = _study(after, settings.model_copy(update={"rules": RuleSettings()}), observer)
    old, new = first.network.own, second.network.own
    seconds = moved_seconds(old, new, matching_trips(old, new), "start")
    breaches = observer.stage("check", find_breaches, first.network, first.rulebook, new)
    assessment = observer.stage("assess", assess, _as_it_is(first), _as_it_is(_with_riders_of(first, second)))
    # Vehicles are counted on the first feed's trips, which says nothing of a feed with other trips.
    only_shifted = not any(breach.rule in ("same trips", "whole trip") for breach in breaches)
    own = {
        "command": "compare",
        "compared_with": second.feed.name,
        "trips": trip_figures(first, seconds / 60),
        "vehicles": vehicle_use(old, seconds).to_dict("records") if only_shifted else [],
        "breaches": [asdict(breach) for breach in breaches],
    }
    return _written(first, assessment, own, out, observer)


def _check_folder(out: Path, sources: list[str | Path], settings: Settings) -> None:
    check_folder(out, [*sources, *settings.files(), *settings.input.connect_to])
    if (out / "gtfs.zip").exists():
        raise InputError(f"{out} holds a revised feed, whose results these would replace; choose another folder")


def _study(source: str | Path, settings: Settings, observer: Observer) -> Study:
    return study_feed(observer.stage("read", read_feed, source), settings, observer)


def _as_it_is(study: Study) -> Timetable:
    return Timetable(study, np.zeros(len(study.network.trips), np.int32))


def _with_riders_of(first: Study, second: Study) -> Study:
    """The second study, with journeys that start and end at the first one's stops."""
    stops, network = first.network.stops, second.network
    places = project(stops.lon.to_numpy(), stops.lat.to_numpy(), network.projection)
    router = build_router(network, second.zones.walks, second.demand.router.lateness, second.settings, places)
    return replace(second, demand=replace(second.demand, router=router))


def _written(study: Study, assessment: Assessment | None, own: Summary, out: Path, observer: Observer) -> Result:
    summary = summary_of(study, assessment, own)
    with staged(out) as folder:
        observer.stage("report", write_findings, study, assessment, summary, folder)
    return Result(out, summary)
