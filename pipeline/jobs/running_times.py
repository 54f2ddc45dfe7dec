"""The stage of new running times: from today's feed and its observed days to the feed that shifts are planned on."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.assignment.model import RiderModel
from pipeline.delays.learning import FEWEST_TRIPS
from pipeline.duties.duties import Duties, tie_duties
from pipeline.errors import Flaws, InputError, VerificationError
from pipeline.export.duties import duties_with_slack
from pipeline.export.retimed_feed import StopTimeRows, retimed_feed
from pipeline.gtfs.feed import Feed
from pipeline.network.build import build_network
from pipeline.network.slack import with_slack
from pipeline.rules.breaches import find_breaches
from pipeline.rules.constraints import Rulebook
from pipeline.runtimes.costs import Pricing
from pipeline.runtimes.fitting import Fitter, RunningTimes
from pipeline.runtimes.held_out import HeldOut, try_held_out
from pipeline.runtimes.reliability import punctuality, recovery
from pipeline.runtimes.runs import Runs
from pipeline.runtimes.segments import Segments, day_types_of
from pipeline.runtimes.standing import Standing
from pipeline.runtimes.stretches import mistimed_stretches
from pipeline.runtimes.timepoints import find_timepoints
from pipeline.settings import DecisionSettings, Settings
from pipeline.stages import stage


class Survey(NamedTuple):
    """A mask of the calls that are `timepoints`, and the mistimed `stretches` between them."""

    timepoints: np.ndarray
    stretches: list[dict]


@dataclass(frozen=True)
class Today:
    """A feed with all that is known of it, before any new running times."""

    feed: Feed
    model: RiderModel
    rulebook: Rulebook
    duties: Duties | None


@dataclass(frozen=True)
class Retiming:
    """New running times for `today`, and what the observed days say of them. See `punctuality` and `recovery`."""

    today: Today
    rows: StopTimeRows
    times: RunningTimes
    held_out: HeldOut | None
    punctuality: pd.DataFrame
    recovery: pd.DataFrame

    @property
    def survey(self) -> Survey:
        return Survey(self.times.timepoints.marked, mistimed_stretches(self.times.segments, self.times.observations))


def with_running_times_set(settings: Settings, enabled: bool) -> Settings:
    return settings.model_copy(update={"running_times": settings.running_times.model_copy(update={"enabled": enabled})})


def require_observations(settings: Settings) -> None:
    if settings.running_times.enabled and not settings.data.observed:
        raise InputError("new running times are fitted to observed trips; give --observed PATH, or set data.observed")


@stage("runtimes")
def find_running_times(today: Today, settings: Settings, standing: Standing | None = None) -> Retiming | None:
    """None, with a warning, if too little was observed and nothing is `standing`."""
    model = today.model
    visits = model.learned.visits if model.learned else {}
    runs = Runs.observed(model.network, visits)
    if len(runs) < FEWEST_TRIPS:
        message = f"fewer than {FEWEST_TRIPS} trips were observed along half of their way, so no running time is fitted"
        model.flaws.note("too_few_runs", message, [f"{len(runs)} were"])
        if standing is None:
            return None
    rows = StopTimeRows.of(today.feed, model.network)
    fitter = Fitter.of(model, today.duties, rows.timed, settings)
    times = fitter.fit(runs, standing)
    model.flaws.extend(times.flaws)
    # A time that was taken was fitted to all days, so it cannot be tried on one of them as it stands.
    held_out = try_held_out(replace(fitter, taken=times.taken), runs, standing) if visits else None
    tables = punctuality(times, visits), recovery(times, runs, settings.running_times)
    return Retiming(today, rows, times, held_out, *tables)


def as_they_stand(today: Today, standing: Standing, settings: Settings) -> Retiming:
    """With nothing fitted and nothing decided anew, as far as today's rules allow."""
    changes = {"bands": (), "timepoints": (), "band_starts": standing.band_starts, "percentile": None}
    plain = {"running_times": settings.running_times.model_copy(update=changes), "decisions": DecisionSettings()}
    unobserved = replace(today, model=replace(today.model, learned=None, flaws=Flaws()))
    retiming = find_running_times(unobserved, settings.model_copy(update=plain), standing)
    assert retiming
    return retiming


@stage("retime")
def retimed(retiming: Retiming, settings: Settings) -> tuple[Feed, RiderModel, Duties | None]:
    """The feed with the new times, read back and checked against today's rules, and its riders and duties."""
    today, times = retiming.today, retiming.times
    old, feed = today.model.network, retimed_feed(retiming.rows, times)
    written = build_network(feed, old.projection)
    unmet = {each.rule for each in today.rulebook.requirements}
    rulebook = replace(today.rulebook, lower=today.rulebook.lower.clip(max=0), upper=today.rulebook.upper.clip(min=0))
    if breaches := [each for each in find_breaches(old, rulebook, written, retimed=True) if each.rule not in unmet]:
        raise VerificationError(f"the new running times make {len(breaches)} breaches, such as {breaches[0]}")
    others = len(old.own.calls.stop)
    slack = np.pad(written.calls.departure - old.own.calls.departure, (0, len(old.calls.stop) - others))
    network = with_slack(old, slack, np.append(written.calls.timepoint, old.calls.timepoint[others:]))
    duties = today.duties
    if duties:
        files = replace(duties.files, files=duties_with_slack(duties, old, slack))
        feed = replace(feed, files=feed.files | files.files) if files.in_feed else feed
        duties = tie_duties(files, feed, network.own, settings.walking, Flaws())
    router = replace(today.model.router, network=network, driving=times.driving._replace(slack=slack))
    return feed, replace(today.model, router=router), duties


@stage("runtimes")
def survey(model: RiderModel, settings: Settings, threads: int) -> Survey:
    """For a run that changes no running time."""
    runs = Runs.observed(model.network, model.learned.visits if model.learned else {})
    marked = find_timepoints(Pricing(model, threads), runs, settings.running_times).marked
    if not len(runs):
        return Survey(marked, [])
    segments = Segments.of(model.network, marked, day_types_of(model.network), settings.running_times)
    return Survey(marked, mistimed_stretches(segments, segments.observations(runs)))
