"""The stages that a job with changes ends with: from a revision to the files of a folder."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from pipeline.decisions.decided import Decided
from pipeline.decisions.names import Names
from pipeline.decisions.shape_flaws import shape_flaws
from pipeline.evaluation.connections import well_sampled
from pipeline.export.decision_results import decision_figures
from pipeline.export.duties import revise_duties
from pipeline.export.edits import edit_table, listed_edits
from pipeline.export.feed import revise_feed, with_holds, with_transfers
from pipeline.export.folder import BOARD, DUTIES, EDITS, EFFECTS, FEED, NOTICE
from pipeline.export.report.board import write_board
from pipeline.export.report.notice import write_notice
from pipeline.export.report.page import feed_context
from pipeline.export.stale_times import stale_times
from pipeline.export.summary import (
    ProofFigures,
    SearchFigures,
    Summary,
    proposal_figures,
)
from pipeline.export.tables import change_table, connection_rows, effect_table, proposal_table
from pipeline.export.workbook import write_workbook
from pipeline.gtfs.feed import Feed
from pipeline.gtfs.feed_version import with_own_version
from pipeline.gtfs.validator import validate
from pipeline.gtfs.writer import write_zip
from pipeline.jobs.baseline import Baseline
from pipeline.jobs.hold_results import write_holds
from pipeline.jobs.own_changes import Applied, applied_figures, names_of, teller_of
from pipeline.jobs.results import summarize, write_results
from pipeline.jobs.running_time_results import write_running_times
from pipeline.jobs.running_times import survey
from pipeline.network.network import Network
from pipeline.network.plan import Plan
from pipeline.network.slack import with_slack
from pipeline.network.words import TripWords
from pipeline.planning.loop import Record
from pipeline.planning.revision import Revision
from pipeline.proposals.explanation import Explanation, explain
from pipeline.rules.adopted import promised_holds
from pipeline.rules.breaches import vehicle_use
from pipeline.rules.hold_room import HoldRoom
from pipeline.rules.verification import verify_times
from pipeline.settings import Settings
from pipeline.stages import begun_early, stage
from pipeline.tables.files import write_csv


def deliver(
    baseline: Baseline, revision: Revision, settings: Settings, folder: Path, applied: Applied | None = None
) -> Summary:
    """Write the checked feed and the results into a folder that nobody reads yet."""
    network, decided = baseline.network, baseline.decided
    teller, plan = teller_of(baseline, revision.measure), revision.plan
    names = names_of(baseline, revision, applied)
    explaining = partial(explain, teller, revision, settings.search, decided.trips(network) if decided else None)
    cores = settings.search.cores
    with (
        begun_early("explain", explaining, cores) as explained,
        begun_early("timepoints", partial(_with_timepoints, baseline, settings, plan), cores) as with_timepoints,
    ):
        summary = _write_checked(baseline, revision, settings, folder, applied or Applied([]))
        write_holds(baseline, revision, settings, summary, folder, names)
        explanation, marked = explained(), with_timepoints()
    # As in the run's other figures, holds that a search only advises are left out.
    told = plan if applied or plan.holds.pairs["promised"].any() else plan.without_holds()
    if applied or told != Plan.unchanged(network):
        summary.change = applied_figures(teller, told, applied or Applied([]))
    if applied:
        summary.command, summary.breaches = applied.command, applied.breaches
        summary.proposals_taken = applied.proposals
        summary.warnings = [*summary.warnings, *applied.warnings]
    else:
        summary.proposals = proposal_figures(explanation.proposals)
        for figures, proposal in zip(summary.proposals, revision.proposals, strict=True):
            figures.name = names.of_trips(proposal.trips)
    if decided:
        _add_decisions(summary, network, decided, revision, settings, names)
    _write_papers(baseline, revision, summary, explanation, names, marked, folder)
    return summary


@stage("report")
def _write_papers(
    baseline: Baseline,
    revision: Revision,
    summary: Summary,
    explanation: Explanation,
    names: Names,
    marked: Network,
    folder: Path,
) -> None:
    """Every file but the feed and the holds'. `marked` has the timepoints of the edits."""
    network, plan, evaluation = baseline.network, revision.plan, revision.evaluation
    proposals = revision.proposals
    words = TripWords(marked.own)
    edits = listed_edits(words, plan, proposals, names)
    if summary.command in ("apply", "try"):
        summary.instructions = edits.words.tolist()
    else:
        write_csv(proposal_table(summary), folder / "proposals.csv")
    write_csv(change_table(network, plan, proposals, names), folder / "changes.csv")
    write_csv(edit_table(words, edits), folder / EDITS)
    write_csv(effect_table(summary), folder / EFFECTS)
    connections = connection_rows(evaluation)
    shown = well_sampled(connections, evaluation) if evaluation else connections
    write_workbook(network, plan, proposals, shown, summary, folder / "changes.xlsx", names)
    head = {**feed_context(baseline.feed, network), "summary": summary}
    if not baseline.retiming:  # New running times bring their own.
        write_notice(head, words, baseline.model.zones, edits, folder / NOTICE)
    write_board(head, evaluation, dict(zip(edits.words, edits.proposal_name, strict=True)), folder / BOARD)
    write_results(baseline, summary, evaluation, folder, explanation)


def _with_timepoints(baseline: Baseline, settings: Settings, plan: Plan) -> Network:
    """For the plan's edits. A trip that is given by frequency keeps the feed's."""
    network = baseline.network
    if plan.keeps_times:
        return network
    marked = (baseline.survey or survey(baseline.model, settings, threads=1)).timepoints
    marked = np.where(marked[network.of_calls("first_call")], marked, network.calls.timepoint)
    return with_slack(network, np.zeros(len(marked), np.int32), marked)


def _add_decisions(
    summary: Summary, network: Network, decided: Decided, revision: Revision, settings: Settings, names: Names
) -> None:
    worths = [(each.minutes_saved_a_journey, each.edits) for each in summary.proposals]
    holds = summary.holds.proposals if summary.holds else []
    summary.decisions = decision_figures(network, decided, revision, worths, holds, settings.decisions, names)
    # A hold that does not fit is among the decisions' own warnings.
    warnings = [each for each in summary.warnings if each.kind != "unfit_hold"]
    spoiled = shape_flaws(network, decided.free, 60 * revision.plan.shifts) if decided.trips(network).any() else []
    summary.warnings = [*warnings, *decided.flaws, *summary.decisions.warnings(), *spoiled]


def _write_checked(
    baseline: Baseline, revision: Revision, settings: Settings, folder: Path, applied: Applied
) -> Summary:
    """The feed and the duties. The summary lacks the proposals."""
    network = baseline.network
    plan = revision.plan
    if not applied.writes_feed:
        summary = summarize("optimize", baseline, revision.evaluation, plan.shifts, settings)
        summary.vehicles = vehicle_use(network, 60 * plan.shifts)
        return summary
    path = folder / FEED
    has_new_holds = write_feed(baseline, revision, settings.output.write_transfers, path)
    validating = partial(validate, path, baseline.today.feed, baseline.source)
    with begun_early("validate", validating, settings.search.cores) as validated:
        verify_times(path, network, baseline.rulebook, plan, set(applied.breaches))
        summary = summarize("optimize", baseline, revision.evaluation, plan.shifts, settings)
        summary.validator_errors_of_the_source = validated()
    duties = baseline.duties
    if duties and not duties.files.in_feed:
        write_zip(Feed(DUTIES, revise_duties(duties, plan)), folder / DUTIES)
    summary.warnings += stale_times(
        baseline.feed, network, plan.shifts != 0, duties.files.retimed_in_feed if duties else ()
    )
    is_revised = not plan.keeps_times or has_new_holds
    summary.outcome = "revised" if is_revised or baseline.feed.files != baseline.source.files else "unchanged"
    summary.reason, summary.vehicles = revision.reason, vehicle_use(network, 60 * plan.shifts)
    summary.search = _search_figures(revision.record)
    if baseline.retiming:
        write_running_times(baseline.retiming, plan.shifts, summary, folder)
    return summary


@stage("write")
def write_feed(baseline: Baseline, revision: Revision, write_transfers: bool, path: Path) -> bool:
    """Whether the feed promises other holds than the source does."""
    feed = revise_feed(baseline.feed, baseline.network, revision.plan)
    if baseline.duties and baseline.duties.files.in_feed:
        feed = replace(feed, files=feed.files | revise_duties(baseline.duties, revision.plan))
    router, before = baseline.model.router, feed.files.get("transfers.txt")
    holds = promised_holds(HoldRoom(router.network, router.walks, baseline.rulebook), router.practice, revision.plan)
    feed = with_holds(feed, baseline.network, holds)
    has_new_holds = feed.files.get("transfers.txt") != before
    if write_transfers and revision.evaluation:
        planned = revision.evaluation.after.transfers
        feed = with_transfers(feed, baseline.network, baseline.model.zones.walks, revision.plan, planned)
    write_zip(with_own_version(feed, baseline.source), path)
    return has_new_holds


def _search_figures(record: Record) -> SearchFigures:
    search = SearchFigures(
        rounds=len(record.saved),
        timed_out=record.timed_out,
        minutes_saved_by_round=record.saved,
        more_late_share_by_round=record.more_late,
        operators=list(map(vars, record.operators)),
    )
    if record.proof:
        search.exact = ProofFigures(**vars(record.proof))
    return search
