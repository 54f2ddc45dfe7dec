"""Scoring timetables without changing them: `evaluate` for one, and `compare` for two."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from pipeline.assignment.model import RiderModel
from pipeline.decisions.shape_flaws import shape_flaws
from pipeline.delays.lateness import Lateness
from pipeline.delays.running import Driving
from pipeline.errors import Flaw
from pipeline.evaluation.evaluation import Evaluation, Timetable, evaluate
from pipeline.evaluation.measure import usual_shifts
from pipeline.evaluation.weak_spots import near_misses, worst_connections
from pipeline.export.folder import check_results, staged
from pipeline.export.summary import Summary
from pipeline.jobs.baseline import Baseline, build_baseline, model_without_rules, read_source
from pipeline.jobs.results import summarize, write_results
from pipeline.jobs.running_times import with_running_times_set
from pipeline.network.network import Network
from pipeline.network.slack import with_slack
from pipeline.network.stops import project
from pipeline.plurals import counted
from pipeline.routing.router import access_paths
from pipeline.rules.breaches import (
    TripChanges,
    changes_within,
    find_breaches,
    matching_trips,
    moved_seconds,
    vehicle_use,
)
from pipeline.rules.listed_holds import listed_holds
from pipeline.runtimes.compared import driving_of
from pipeline.settings import RuleSettings, Settings, WalkingSettings
from pipeline.stages import begun_early


def evaluate_feed(source: str | Path, out: Path, settings: Settings) -> Summary:
    check_results(out, "evaluate", settings, [source])
    settings = with_running_times_set(_without_rules(settings), False)
    baseline = build_baseline(read_source(source), settings, only_scored=True)
    summary, evaluation = evaluated(baseline, settings)
    with staged(out) as folder:
        write_results(baseline, summary, evaluation, folder)
    return summary


def evaluated(baseline: Baseline, settings: Settings) -> tuple[Summary, Evaluation | None]:
    """The timetable as it stands, with its weak spots."""
    today = Timetable.unchanged(baseline.model)
    search = settings.search
    finding = partial(near_misses, baseline.model, search, threads=max(search.cores // 2, 1))
    with begun_early("near misses", finding, search.cores) as missed:
        evaluation = evaluate(today, today, search)
        summary = summarize("evaluate", baseline, evaluation, today.plan.shifts, settings)
        summary.worst_connections = worst_connections(evaluation).to_dict("records") if evaluation else []
        summary.near_misses = missed().to_dict("records")
    return summary, evaluation


def compare_feeds(
    before: str | Path, after: str | Path, out: Path, settings: Settings, holds: Path | None = None
) -> Summary:
    """The riders and the rules are those of the first feed. In the second, drivers also wait as `holds` lists."""
    check_results(out, "compare", settings, [before, after, *filter(None, [holds])])
    as_printed = with_running_times_set(settings, False)
    first = build_baseline(read_source(before), as_printed)
    feed = read_source(after)
    second, practice = model_without_rules(feed, _without_observations(as_printed))
    if holds:
        listed = listed_holds(holds, second.network, second.router.walks, first.model.flaws)
        router = replace(second.router, practice=np.append(second.router.practice, listed.pairs))
        second, practice = replace(second, router=router), practice + listed.words
    old, new = first.network.own, second.network.own
    twin = matching_trips(old, new)
    seconds, changes = moved_seconds(old, new, twin, "start"), changes_within(old, new, twin)
    driving = driving_of(old, second.network, changes, settings.running_times.enabled)
    breaches = find_breaches(first.network, first.rulebook, new, retimed=driving is not None)
    revised = _with_delays_of(first.model, second, changes, driving)
    revised = _with_places_of(first.network, revised, settings.walking)
    drift = usual_shifts(first.network, np.pad(seconds, (0, len(first.network.trips) - len(seconds))))
    evaluation = evaluate(
        Timetable.unchanged(first.model), replace(Timetable.unchanged(revised), drift=drift), settings.search
    )
    summary = summarize("compare", first, evaluation, seconds / 60, settings)
    # Vehicles are counted on the first feed's trips, which says nothing of a feed with other trips.
    only_shifted = not any(breach.rule in ("same trips", "whole trip") for breach in breaches)
    summary.vehicles = vehicle_use(old, seconds, changes.slack) if only_shifted else []
    if summary.holds and practice != first.practice:
        summary.holds.practice_after = list(practice) or ["No driver waits."]
    summary.compared_with, summary.breaches = feed.name, breaches
    slack = np.pad(changes.slack, (0, len(first.network.calls.stop) - len(changes.slack)))
    summary.warnings = [*summary.warnings, *shape_flaws(first.network, first.rulebook, seconds, slack)]
    if driving:
        message = "the second feed's drivers are taken to keep its timepoints, and its buses to be no faster or slower"
        summary.warnings += [
            Flaw("running_times_compared", message, 1, counted(len(changes.other_times), "retimed trip"))
        ]
    with staged(out) as folder:
        write_results(first, summary, evaluation, folder)
    return summary


def _without_rules(settings: Settings) -> Settings:
    return settings.model_copy(update={"rules": RuleSettings()})


def _without_observations(settings: Settings) -> Settings:
    return settings.model_copy(update={"data": settings.data.model_copy(update={"observed": ()})})


def _with_delays_of(first: RiderModel, model: RiderModel, changes: TripChanges, driving: Driving | None) -> RiderModel:
    """Observations are matched to the first feed alone, so that both feeds' buses are equally late."""
    lateness, learned = np.array(model.router.lateness), first.learned
    if driving:
        same = np.flatnonzero(changes.twin >= 0)
        lateness[:, changes.twin[same]] = np.array(first.router.lateness)[:, same]
    router = replace(model.router, lateness=Lateness(*lateness), driving=driving)
    if learned is None:
        return replace(model, router=router)
    if driving:
        learned = learned.without_waits(first.network)
    unslackened = with_slack(model.network, -driving.slack) if driving else model.network
    learned = learned.carried(first.network, unslackened, router.lateness)
    return replace(model, learned=learned, router=replace(router, lateness=learned.lateness))


def _with_places_of(first: Network, model: RiderModel, walking: WalkingSettings) -> RiderModel:
    """The model, with journeys that start and end at the first network's stops."""
    places = project(first.stops.lon.to_numpy(), first.stops.lat.to_numpy(), model.network.projection)
    access = access_paths(places, model.network, model.zones.walks, walking)
    return replace(model, router=replace(model.router, access=access))
