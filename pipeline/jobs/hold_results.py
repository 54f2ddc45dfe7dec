"""The figures and the files that tell of a run's holds."""

from pathlib import Path
from typing import Any

import numpy as np

from pipeline.assignment.model import RiderModel
from pipeline.decisions.names import Names
from pipeline.errors import Flaws
from pipeline.evaluation.doubt import ON_REAL_DAYS, Doubt
from pipeline.evaluation.evaluation import Evaluation
from pipeline.evaluation.replay import replay_real_days
from pipeline.export.figures import PLACES
from pipeline.export.folder import HOLD_PROPOSALS, HOLD_SHEET, HOLDS
from pipeline.export.hold_figures import HoldFigures, HoldProposalFigures, Outlook
from pipeline.export.holds import hold_proposal_table, hold_table
from pipeline.export.report.hold_sheet import write_hold_sheet
from pipeline.export.summary import Summary
from pipeline.jobs.baseline import Baseline
from pipeline.network.holds import Holds
from pipeline.network.network import Network
from pipeline.network.words import hold_words
from pipeline.planning.revision import Revision
from pipeline.proposals.hold_proposals import HoldProposal, describe_holds
from pipeline.rules.meets import at_timed_meets
from pipeline.settings import Settings
from pipeline.stages import stage
from pipeline.tables.files import write_csv


@stage("holds")
def write_holds(
    baseline: Baseline, revision: Revision, settings: Settings, summary: Summary, folder: Path, names: Names
) -> None:
    """The summary gets their figures. With no hold, the tables have only their titles, and there is no sheet."""
    replay = summary.observations.replay if summary.observations else None
    replayed = replay.minutes_saved_a_journey if replay else None
    summary.holds = hold_figures(baseline.model, revision, baseline.practice, settings, replayed)
    for each, rule in zip(summary.holds.proposals, revision.plan.holds.rules, strict=True):
        each.name = names.holds[rule]
    if summary.riders and settings.holds.mode == "rely" and (kept := summary.holds.if_kept) and kept.doubt:
        summary.riders.set_doubt(kept.doubt)
    flaws = Flaws()
    unfit = [hold_words(rule) for rule in revision.unfit_holds]
    flaws.note("unfit_hold", "a hold that was taken is left out, since no bus of this timetable can wait so", unfit)
    summary.warnings = [*summary.warnings, *flaws]
    if settings.holds.mode == "off":
        return
    table = hold_table(baseline.network, revision.plan, summary)
    write_csv(table.sort_values(["proposal", "service_id", "departure"], kind="stable"), folder / HOLDS)
    write_csv(hold_proposal_table(summary), folder / HOLD_PROPOSALS)
    if holding := revision.holding:
        write_hold_sheet(baseline.feed, revision.plan, holding, baseline.duties, table, summary, folder / HOLD_SHEET)


def hold_figures(
    model: RiderModel, revision: Revision, practice: tuple[str, ...], settings: Settings, replayed: float | None
) -> HoldFigures:
    """`replayed` is what the written feed saves on real days, if there are any to replay."""
    figures = HoldFigures(mode=settings.holds.mode, practice=list(practice), minutes_saved_a_journey=0, proposals=[])
    if (holding := revision.holding) is None:
        return figures
    proposals, on_time = describe_holds(model, revision, holding, len(revision.proposals) + 1)
    totals = np.cumsum([0.0, *(each.minutes for each in proposals)]).round(PLACES)
    figures.proposals = [_proposal(model, *each) for each in zip(proposals, np.diff(totals), strict=True)]
    figures.minutes_saved_a_journey = holding.gain.minutes_saved_a_journey
    figures.confidence_interval = holding.gain.confidence_interval
    unkept, kept = (
        _outlook(each, share, replayed if each is revision.evaluation or replayed is None else _replay(each, settings))
        for each, share in zip((holding.unkept, holding.kept), on_time, strict=True)
    )
    added = revision.measure.doubt(holding.added)
    if kept.minutes_saved_on_real_days is not None and unkept.minutes_saved_on_real_days is not None:
        added = added.also(ON_REAL_DAYS, kept.minutes_saved_on_real_days - unkept.minutes_saved_on_real_days)
    share = _mark_timed_meets(model.network, revision.plan.holds, figures.proposals, added)
    figures.doubt = added.without_holds_at_meets(added, share)
    kept.doubt = kept.doubt and kept.doubt.without_holds_at_meets(added, share)
    figures.if_not_kept, figures.if_kept = unkept, kept
    return figures


def _mark_timed_meets(network: Network, holds: Holds, proposals: list[HoldProposalFigures], added: Doubt) -> float:
    """Each proposal also gets its part of the low end. Returns the share of the gain that is made at timed meets."""
    pairs = holds.pairs
    is_timed = at_timed_meets(network, pairs["feeder_call"], pairs["departure_call"])
    gains = np.maximum([each.minutes_saved_a_journey for each in proposals], 0)
    shares = gains / (gains.sum() or 1)
    for number, each in enumerate(proposals):
        own = is_timed[pairs["rule"] == number]
        each.at_timed_meet = bool(2 * own.sum() > len(own))
        least = min(shares[number] * added.least, each.minutes_saved_a_journey)
        each.least_minutes_saved_a_journey = min(least, 0) if each.at_timed_meet else least
    return float(shares @ [each.at_timed_meet for each in proposals])


def _proposal(model: RiderModel, proposal: HoldProposal, minutes: float) -> HoldProposalFigures:
    figures: dict[str, Any] = dict(proposal.figures)
    figures["riders_kept_waiting_share"] = figures.pop("riders_kept_waiting") / model.journeys
    return HoldProposalFigures(
        proposal=proposal.number,
        instruction=proposal.instruction,
        who_gains=proposal.who_gains,
        who_waits=proposal.who_waits,
        needs=list(proposal.needs),
        minutes_saved_a_journey=minutes,
        rule=proposal.rule._asdict(),
        **figures,
    )


def _outlook(evaluation: Evaluation, on_time_share: float, replayed: float | None) -> Outlook:
    return Outlook(
        minutes_saved_a_journey=evaluation.gain.minutes_saved_a_journey,
        confidence_interval=evaluation.gain.confidence_interval,
        late_share=evaluation.after.score.late_share,
        missed_connections_share=evaluation.after.score.missed_connections_share,
        on_time_share=on_time_share,
        minutes_saved_on_real_days=replayed,
        doubt=evaluation.doubt.also(ON_REAL_DAYS, replayed),
    )


def _replay(evaluation: Evaluation, settings: Settings) -> float | None:
    replay = replay_real_days(evaluation, settings.search)
    return replay.evaluation.gain.minutes_saved_a_journey if replay else None
