"""The next version of a nightly feed: a search from the published times, within what has been decided."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from optimizer.scratch import scratch_folder
from optimizer.search.workers import Workers
from pipeline.decisions.binding import named_moves, without_rejected
from pipeline.decisions.decided import decisions_of
from pipeline.duties.files import EVENTS
from pipeline.errors import Flaws
from pipeline.export.folder import FEED
from pipeline.gtfs.feed import Feed, read_feed
from pipeline.gtfs.feed_version import digest_of, is_marked
from pipeline.gtfs.validator import validate
from pipeline.gtfs.writer import write_zip
from pipeline.jobs.baseline import Baseline, with_running_times
from pipeline.jobs.bound import (
    deliver_with_waiting,
    earlier_shifts,
    hold_terms,
    holdable_of,
    revision_to_write,
    with_decisions,
)
from pipeline.jobs.delivery import write_feed
from pipeline.jobs.running_times import as_they_stand
from pipeline.network.plan import Plan
from pipeline.planning.revision import Revision, find_revision
from pipeline.publishing.candidate import Candidate, Order
from pipeline.publishing.changeover import rules_from, rules_with_notice, with_notice, write_changeover
from pipeline.publishing.history import PERIOD, SOURCE, TRIP_RECORD
from pipeline.publishing.lost_decisions import lost_decisions
from pipeline.publishing.matching import (
    Match,
    first_match,
    match_trips,
    record_to_follow,
    reference_at,
    steady_holds,
    with_adopted_pinned,
    with_live_times,
    within_rules,
)
from pipeline.publishing.private_files import private_files, public_part
from pipeline.publishing.trip_record import TimesPeriod, TripRecord, calls_by_date, trip_signatures
from pipeline.rules.constraints import Rulebook, nearest_plan
from pipeline.rules.verification import verify_times
from pipeline.settings import Settings
from pipeline.stages import stage


class _Timetables:
    """The night's baseline under each period's running times."""

    def __init__(self, baseline: Baseline, settings: Settings) -> None:
        self.newest = baseline.retiming.times.standing if baseline.retiming else None
        self._baseline, self._settings = baseline, settings
        self._known = [(self.newest, baseline)]

    def of(self, period: TimesPeriod) -> Baseline:
        standing = period.running_times
        if all(each != standing for each, _ in self._known):
            today = self._baseline.today
            found = Baseline(self._baseline.source, today.feed, today.model, today.rulebook, today.duties)
            if standing:
                found = with_running_times(found, as_they_stand(today, standing, self._settings), self._settings)
            self._known.append((standing, _for_the_public(found)))
        return next(found for each, found in self._known if each == standing)


def revise(order: Order, baseline: Baseline, workers: Workers) -> Candidate:
    """`baseline` is that of the order's feed."""
    settings, options, network = order.entry.settings, order.entry.options, baseline.network
    message = "files of duties or of people are left out of the published feed"
    network.flaws.note("private_file", message, private_files(baseline.feed))
    baseline = _for_the_public(baseline)
    timetables = _Timetables(baseline, settings)
    signatures, calls = trip_signatures(network), calls_by_date(network.own)
    notice = options.notice(max(calls, default=None), order.today)
    live, match = _matches(order, signatures, baseline.feed)
    taken_anew = named_moves(network, decisions_of(order.decisions, network)[0])
    shifts = [period.plan.shifts for period in match.periods]
    pinned = with_adopted_pinned(network, baseline.rulebook.allowing(*shifts), match.adopted & ~taken_anew)

    def rules_of(period: TimesPeriod) -> Rulebook:
        rulebook = timetables.of(period).rulebook.allowing(*shifts)
        return with_adopted_pinned(replace(network, flaws=Flaws()), rulebook, match.adopted & ~taken_anew)

    published = within_rules(network, rules_of, with_live_times(match, live, order.today))
    rulebook = rules_with_notice(network, pinned, published, notice, order.today)
    bound = with_decisions(replace(baseline, rulebook=rulebook), order.decisions, settings, order.undecided)
    is_latest = match is live and published[-1].running_times == timetables.newest
    latest = (published if is_latest else within_rules(network, lambda _: pinned, match.periods))[-1].plan
    if bound.decided:
        match = replace(match, holds=bound.decided.renamed(match.holds))
        published = [replace(period, promised=bound.decided.renamed(period.promised)) for period in published]
    if bound.rulebook is not pinned and not latest.keeps_times:
        latest = nearest_plan(network, bound.rulebook.keeping_shape(latest), latest)
    found = _search(order, bound, match, without_rejected(network, bound.rulebook, latest), workers)
    revision = revision_to_write(bound, found, settings)
    periods = with_notice(published, revision.plan, notice, order.today, timetables.newest)
    trips = signatures.assign(adopted=match.adopted)
    record = TripRecord(trips, periods, calls, revision.plan.holds.rules)
    with scratch_folder() as folder:
        if len(periods) > 1 and baseline.duties:
            message = "the duties are written for the new times alone; until those begin, work the earlier duties"
            network.flaws.note("duties_with_notice", message, [EVENTS])
        summary = deliver_with_waiting(bound, revision, found, settings, folder)
        if len(periods) > 1:
            _write_periods(timetables, revision, periods, order, folder)
        write_zip(order.inputs.feed, folder / SOURCE)
        files = {path.name: path.read_bytes() for path in folder.iterdir()} | {TRIP_RECORD: record.as_json()}
        output = digest_of(read_feed(folder / FEED).files)
    retimed = live.known & (revision.plan.shifts != live.periods[-1].plan.shifts)
    lost = lost_decisions(order.decided, bound.decided, network, retimed, settings.decisions) if bound.decided else None
    differs = network.calls.departure != timetables.of(live.periods[-1]).network.calls.departure
    retimed |= live.known & (np.bincount(network.of_calls("trip"), differs, len(retimed)) > 0)
    return Candidate(files, output, record, summary, int(np.count_nonzero(retimed)), lost)


def _for_the_public(baseline: Baseline) -> Baseline:
    """Duties that came in the feed leave beside it, as those from a file of their own do."""
    duties = baseline.duties and replace(baseline.duties, files=replace(baseline.duties.files, in_feed=False))
    return replace(baseline, feed=public_part(baseline.feed), duties=duties)


def _search(order: Order, bound: Baseline, match: Match, latest: Plan, workers: Workers) -> Revision:
    """Proposals that only wait in the report change nothing that is published, so they need no steadying."""
    settings = order.entry.settings
    reference = None
    holds = hold_terms(bound, settings)
    if not settings.decisions.only_taken:
        min_gain = order.min_gain_minutes
        reference = reference_at(latest, match.known, bound.rulebook, settings.search.move_cost_minutes, min_gain)
        holds = steady_holds(holds, match, min_gain)
    return find_revision(bound.model, bound.rulebook, settings.search, workers, reference, holds, earlier_shifts(bound))


def _matches(order: Order, signatures: pd.DataFrame, feed: Feed) -> tuple[Match, Match]:
    """With the published version, and with the one whose times are to be kept. They differ when a source returns."""
    if not order.records:
        return (first := first_match(feed, len(signatures))), first
    live = match_trips(signatures, order.records, is_marked(feed))
    followed = order.earlier or record_to_follow(signatures, order.records)
    if followed is order.records[0]:
        return live, live
    return live, match_trips(signatures, [followed, *order.records], is_marked(feed))


@stage("changeover")
def _write_periods(
    baselines: _Timetables, revision: Revision, periods: list[TimesPeriod], order: Order, folder: Path
) -> None:
    """Each period's own feed, verified unless it is the source's, and then the feed that joins them."""
    settings = order.entry.settings
    timetables = {period.since: folder / f"{PERIOD}{number}.zip" for number, period in enumerate(periods)}
    (folder / FEED).rename(timetables[periods[-1].since])
    for number, period in enumerate(periods[:-1]):
        baseline = baselines.of(period)
        holds = holdable_of(baseline, settings).holds_of(period.promised, period.plan.shifts)
        earlier = replace(revision, plan=period.plan.with_holds(holds.promised(baseline.network)))
        write_feed(baseline, earlier, settings.output.write_transfers, timetables[period.since])
        if not period.plan.keeps_times or period.promised or period.running_times:
            validate(timetables[period.since], baseline.feed, baseline.source)
        if not period.plan.keeps_times:
            rulebook = rules_from(period.since, baseline.network, baseline.rulebook, periods[:number])
            verify_times(timetables[period.since], baseline.network, rulebook, period.plan)
    write_changeover(timetables, folder / FEED, order.today)
