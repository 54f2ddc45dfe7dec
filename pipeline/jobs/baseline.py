"""The stages that every job begins with: from a source to all that is known of today's timetable."""

from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import pandas as pd

from pipeline.assignment.calibration import model_riders
from pipeline.assignment.model import RiderModel
from pipeline.decisions.decided import Decided
from pipeline.duties.duties import Duties, read_duties
from pipeline.errors import Flaws
from pipeline.gtfs.feed import Feed, read_feed
from pipeline.jobs.running_times import Retiming, Survey, Today, find_running_times, retimed, survey
from pipeline.network.build import build_network
from pipeline.network.expansion import expand_frequencies
from pipeline.network.network import Network
from pipeline.network.operators import join_operator
from pipeline.network.periods import limit_days
from pipeline.network.timeline import today_in
from pipeline.network.zones import find_zones
from pipeline.observations.matching import Published
from pipeline.rules.constraints import Rulebook
from pipeline.rules.limit_calls import after_slack
from pipeline.rules.practice import present_holds
from pipeline.rules.rulebook import bounds_alone, build_rules
from pipeline.runtimes.standing import Standing
from pipeline.settings import CalendarSettings, InputSettings, Settings, table_choices
from pipeline.stages import stage


@dataclass(frozen=True)
class Baseline:
    """`source` is the feed as it was read. `feed` is the one to revise, which has more trips if frequencies expand.

    `practice` says in words which drivers are taken to wait today. Once `decided` is there, the rulebook keeps it.
    With a `retiming`, the feed and all the rest have its new running times. Observations bring a `survey`.
    """

    source: Feed
    feed: Feed
    model: RiderModel
    rulebook: Rulebook
    duties: Duties | None = None
    practice: tuple[str, ...] = ()
    decided: Decided | None = None
    retiming: Retiming | None = None
    survey: Survey | None = None

    @property
    def network(self) -> Network:
        return self.model.network

    @property
    def today(self) -> Today:
        return self.retiming.today if self.retiming else Today(self.feed, self.model, self.rulebook, self.duties)


@stage("read")
def read_source(source: str | Path) -> Feed:
    return read_feed(source)


def build_baseline(
    source: Feed,
    settings: Settings,
    published: Published = (),
    today: date | None = None,
    standing: Standing | None = None,
    only_scored: bool = False,
) -> Baseline:
    """`published` are the timetables that buses ran to when they were observed, where those were not the source's.

    `standing` are the running times among them that are to stay, unless there is reason to change them.
    A timetable that is `only_scored` gets no limits between its trips, which take longer to find than all the rest.
    """
    baseline = todays_baseline(source, settings, published, today, only_scored)
    if settings.running_times.enabled and (retiming := find_running_times(baseline.today, settings, standing)):
        return with_running_times(baseline, retiming, settings)
    if not baseline.model.learned:
        return baseline
    return replace(baseline, survey=survey(baseline.model, settings, settings.search.cores))


def todays_baseline(
    source: Feed, settings: Settings, published: Published = (), today: date | None = None, only_scored: bool = False
) -> Baseline:
    """Before any new running times."""
    source = replace(source, encoding=settings.input.encoding or source.encoding)
    feed, network = prepare_network(source, settings.input, settings.calendar, today)
    choices = table_choices(settings.tables).get("duties")
    duties = read_duties(feed, network, settings.data.duties, settings.walking, choices)
    zones = find_zones(network, settings.walking, settings.zones)
    model = model_riders(feed, network, zones, settings, published)
    model, practice = _with_practice(model, settings, model.flaws)
    rulebook = (
        bounds_alone(network, zones, duties) if only_scored else build_rules(network, zones, settings.rules, duties)
    )
    return Baseline(source, feed, model, rulebook, duties, practice)


def model_without_rules(source: Feed, settings: Settings) -> tuple[RiderModel, tuple[str, ...]]:
    """For the second feed of a comparison. With the `practice` of a baseline."""
    source = replace(source, encoding=settings.input.encoding or source.encoding)
    feed, network = prepare_network(source, settings.input, settings.calendar)
    model = model_riders(feed, network, find_zones(network, settings.walking, settings.zones), settings, ())
    return _with_practice(model, settings, model.flaws)


def with_running_times(baseline: Baseline, retiming: Retiming, settings: Settings) -> Baseline:
    """Shifts keep the rules of the new timetable, and also what its running times leave of today's."""
    feed, model, duties = retimed(retiming, settings)
    model, practice = _with_practice(model, settings, Flaws())
    assert model.router.driving
    today = retiming.today.rulebook
    limits = today.limits[~today.limits.rule.isin([each.rule for each in today.requirements])]
    earlier = after_slack(model.network, limits, model.router.driving.slack)
    rulebook = build_rules(model.network, model.zones, settings.rules, duties, earlier=earlier)
    # Twins are known by their ends too, which may now differ.
    twins = today.shape.limits[today.shape.limits.rule == "twin"]
    shape = replace(rulebook.shape, limits=pd.concat([rulebook.shape.limits, twins], ignore_index=True))
    rulebook = replace(rulebook, shape=shape)
    return Baseline(baseline.source, feed, model, rulebook, duties, practice, None, retiming, retiming.survey)


def _with_practice(model: RiderModel, settings: Settings, flaws: Flaws) -> tuple[RiderModel, tuple[str, ...]]:
    present = present_holds(model.network, model.zones, settings.holds, flaws)
    return replace(model, router=replace(model.router, practice=present.pairs)), present.words


@stage("network")
def prepare_network(
    source: Feed, inputs: InputSettings, calendar: CalendarSettings, today: date | None = None
) -> tuple[Feed, Network]:
    """The feed to revise, and its network for the chosen days, with other operators' trips joined in.

    `today` is by default the date in the feed's time zone.
    """
    feed, notes = expand_frequencies(source) if inputs.expand_frequencies else (source, Flaws())
    network = build_network(feed)
    network = replace(network, flaws=Flaws([*notes, *network.flaws]))
    network = limit_days(network, feed.table("calendar"), calendar, today or today_in(network.time_zone))
    for other in dict.fromkeys(inputs.connect_to):
        network = join_operator(network, feed, read_feed(other))
    return feed, network
