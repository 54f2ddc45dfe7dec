"""Scoring timetables without changing them: `evaluate` for one, and `compare` for two."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from pipeline.assignment.model import RiderModel
from pipeline.decisions.shape_flaws import shape_flaws
from pipeline.errors import Flaws
from pipeline.evaluation.evaluation import Timetable, evaluate, mean_shifts
from pipeline.evaluation.weak_spots import near_misses, worst_connections
from pipeline.export.folder import check_results, staged
from pipeline.export.summary import Summary
from pipeline.jobs.baseline import Baseline, build_baseline, read_source
from pipeline.jobs.delivery import summarize
from pipeline.jobs.results import write_results
from pipeline.network.network import Network
from pipeline.network.stops import project
from pipeline.routing.router import access_paths
from pipeline.rules.breaches import find_breaches, matching_trips, moved_seconds, vehicle_use
from pipeline.rules.listed_holds import listed_holds
from pipeline.settings import RuleSettings, Settings, WalkingSettings


def evaluate_feed(source: str | Path, out: Path, settings: Settings) -> Summary:
    check_results(out, "evaluate", settings, [source])
    settings = _without_rules(settings)
    baseline = build_baseline(read_source(source), settings)
    today = Timetable.unchanged(baseline.model)
    evaluation = evaluate(today, today, settings.search)
    summary = summarize("evaluate", baseline, evaluation, today.plan.shifts, settings)
    summary.worst_connections = worst_connections(evaluation).to_dict("records") if evaluation else []
    summary.near_misses = near_misses(baseline.model, settings.search).to_dict("records")
    with staged(out) as folder:
        write_results(baseline, summary, evaluation, folder)
    return summary


def compare_feeds(
    before: str | Path, after: str | Path, out: Path, settings: Settings, holds: Path | None = None
) -> Summary:
    """The riders and the rules are those of the first feed. In the second, drivers also wait as `holds` lists."""
    check_results(out, "compare", settings, [before, after, *filter(None, [holds])])
    first = build_baseline(read_source(before), settings)
    second = build_baseline(read_source(after), _without_observations(_without_rules(settings)))
    second = _with_listed_holds(second, holds, first.model.flaws) if holds else second
    old, new = first.network.own, second.network.own
    seconds = moved_seconds(old, new, matching_trips(old, new), "start")
    breaches = find_breaches(first.network, first.rulebook, new)
    revised = _with_places_of(first.network, _with_delays_of(first.model, second.model), settings.walking)
    drift = mean_shifts(first.network, np.pad(seconds, (0, len(first.network.trips) - len(seconds))))
    evaluation = evaluate(
        Timetable.unchanged(first.model), replace(Timetable.unchanged(revised), drift=drift), settings.search
    )
    summary = summarize("compare", first, evaluation, seconds / 60, settings)
    # Vehicles are counted on the first feed's trips, which says nothing of a feed with other trips.
    only_shifted = not any(breach.rule in ("same trips", "whole trip") for breach in breaches)
    summary.vehicles = vehicle_use(old, seconds) if only_shifted else []
    if summary.holds and second.practice != first.practice:
        summary.holds.practice_after = list(second.practice) or ["No driver waits."]
    summary.compared_with, summary.breaches = second.feed.name, breaches
    summary.warnings = [*summary.warnings, *shape_flaws(first.network, first.rulebook, seconds)]
    with staged(out) as folder:
        write_results(first, summary, evaluation, folder)
    return summary


def _with_listed_holds(baseline: Baseline, path: Path, flaws: Flaws) -> Baseline:
    router = baseline.model.router
    listed = listed_holds(path, router.network, router.walks, flaws)
    router = replace(router, practice=np.append(router.practice, listed.pairs))
    return replace(baseline, model=replace(baseline.model, router=router), practice=baseline.practice + listed.words)


def _without_rules(settings: Settings) -> Settings:
    return settings.model_copy(update={"rules": RuleSettings()})


def _without_observations(settings: Settings) -> Settings:
    return settings.model_copy(update={"data": settings.data.model_copy(update={"observed": ()})})


def _with_delays_of(first: RiderModel, model: RiderModel) -> RiderModel:
    """Observations are matched to the first feed alone, so that both feeds' buses are equally late."""
    if first.learned is None:
        return model
    learned = first.learned.carried(first.network, model.network, model.router.lateness)
    return replace(model, learned=learned, router=replace(model.router, lateness=learned.lateness))


def _with_places_of(first: Network, model: RiderModel, walking: WalkingSettings) -> RiderModel:
    """The model, with journeys that start and end at the first network's stops."""
    places = project(first.stops.lon.to_numpy(), first.stops.lat.to_numpy(), model.network.projection)
    access = access_paths(places, model.network, model.zones.walks, walking)
    return replace(model, router=replace(model.router, access=access))
