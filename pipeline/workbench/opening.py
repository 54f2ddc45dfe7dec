"""What a session knows of its feed under its settings. Worked out once, it lets each change be answered at once."""

import hashlib
import secrets
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from pipeline.errors import InputError
from pipeline.evaluation.measure import Measure
from pipeline.export.report.catalogue import Catalogue
from pipeline.export.report.report import Report, report_of
from pipeline.export.running_time_figures import running_time_figures
from pipeline.export.running_times import recovery_table
from pipeline.export.tables import connection_rows
from pipeline.gtfs.feed import Feed
from pipeline.jobs.baseline import Baseline, build_baseline
from pipeline.jobs.bound import holdable_of
from pipeline.jobs.evaluate import evaluated
from pipeline.jobs.own_changes import teller_of
from pipeline.network.network import Network
from pipeline.network.plan import Plan
from pipeline.proposals.change import Teller
from pipeline.rules.holdable import Holdable
from pipeline.rules.rulebook import build_rules
from pipeline.settings import Settings
from pipeline.stages import stage
from pipeline.version import VERSION
from pipeline.workbench.setup import frozen_routes

SAME_DEPARTURE = ("twin", "same days", "same bus")
"""The rules that tie a trip to itself on other days, or under another route."""


@dataclass(frozen=True)
class Opened:
    """`report` has today's figures. A page that was drawn from it has its `stamp`."""

    settings: Settings
    baseline: Baseline
    teller: Teller
    report: Report
    stamp: str

    @property
    def network(self) -> Network:
        return self.baseline.network

    @property
    def catalogue(self) -> Catalogue:
        return self.report.pairings.catalogue

    @cached_property
    def holdable(self) -> Holdable:
        return holdable_of(self.baseline, self.settings)

    @cached_property
    def departures(self) -> np.ndarray:
        """For each trip, a number that it shares with the same departure on other days."""
        rulebook = self.baseline.rulebook
        ties = [each[each.rule.isin(SAME_DEPARTURE)] for each in (rulebook.limits, rulebook.shape.limits)]
        first, second = (np.concatenate([each[end].to_numpy(int) for each in ties]) for end in ("first", "second"))
        size = len(self.network.trips)
        return connected_components(coo_array((np.ones(len(first)), (first, second)), (size, size)), directed=False)[1]

    @cached_property
    def numbering(self) -> str:
        """Proposals that were kept name trips, stops and days by number, and fit any session that has this value."""
        network = self.network
        names = [VERSION, *network.trips.trip_id, *(day.name for day in network.days), *self.catalogue.stops.zone]
        return hashlib.sha256(repr(names).encode() + network.calls.departure.tobytes()).hexdigest()

    @cached_property
    def valued_under(self) -> str:
        return self.settings.model_dump_json(exclude={"decisions"})

    @cached_property
    def shown(self) -> dict[str, Any]:
        """Its part of the page's state."""
        files = {kind: value if isinstance(value, tuple) else (value,) for kind, value in self.settings.data if value}
        return {
            "settings": self.settings.model_dump(mode="json", include={"rules", "holds", "demand"}),
            "frozen": frozen_routes(self.network, self.settings),
            "fixed": np.flatnonzero(~self.baseline.rulebook.movable).tolist(),
            "files": {kind: [path.name for path in paths] for kind, paths in files.items()},
            "receipts": [asdict(each) for each in self.baseline.model.receipts],
        }


def open_feed(source: Feed, settings: Settings, earlier: Opened | None = None) -> Opened:
    """If only the limits differ from an `earlier` one's, its riders and its figures stay."""
    if earlier and not settings.running_times.enabled and _beyond_limits(settings) == _beyond_limits(earlier.settings):
        old = earlier.baseline
        baseline = replace(old, rulebook=build_rules(old.network, old.model.zones, settings.rules, old.duties))
        return _warm(
            Opened(settings, baseline, teller_of(baseline, earlier.teller.measure), earlier.report, earlier.stamp)
        )
    baseline = build_baseline(source, settings)
    summary, evaluation = evaluated(baseline, settings)
    if evaluation is None:
        raise InputError(f"nobody can make a journey on {source.name}, so there is no change to weigh")
    times = None
    if retiming := baseline.retiming:
        times = retiming.times
        recovery = recovery_table(times, retiming.recovery)
        summary.running_times = running_time_figures(times, retiming.held_out, retiming.punctuality, recovery)
    report = stage("report")(report_of)(
        baseline.feed, baseline.network, summary, evaluation, connection_rows(evaluation), None, times
    )
    teller = teller_of(baseline, Measure(baseline.model, settings.search.cores))
    return _warm(Opened(settings, baseline, teller, report, secrets.token_hex(8)))


def _beyond_limits(settings: Settings) -> tuple[dict[str, Any], ...]:
    rest = settings.model_dump(exclude={"rules", "holds", "decisions", "output"})
    return rest, settings.rules.model_dump(include={"connections"}), settings.holds.model_dump(exclude={"max_holds"})


@stage("prepare")
def _warm(opened: Opened) -> Opened:
    """The first answer on each kind of day builds indexes, and may compile. No user's change should wait for that."""
    network = opened.network
    shifts = Plan.unchanged(network).shifts
    shifts[[network.column("trip")[day.vehicle_journeys[len(day.vehicle_journeys) // 2]] for day in network.days]] = 1
    opened.teller.change(Plan(shifts))
    return opened
