"""The key `holds` of `summary.json`."""

from typing import Any

import numpy as np

from pipeline.assignment.model import RiderModel
from pipeline.evaluation.doubt import ON_REAL_DAYS, Doubt
from pipeline.evaluation.evaluation import Evaluation
from pipeline.evaluation.replay import replay_real_days
from pipeline.export.figures import PLACES, Part
from pipeline.network.holds import Holds
from pipeline.network.network import Network
from pipeline.planning.revision import Revision
from pipeline.proposals.hold_proposals import HoldProposal, describe_holds
from pipeline.rules.meets import at_timed_meets
from pipeline.settings import Settings

MEET_NOTE = "These buses are timed to meet, so drivers may wait already. The low end counts nothing for it."


class HoldProposalFigures(Part):
    """`riders_kept_waiting_share` is of all journeys. `rule` has the fields of a HoldRule."""

    proposal: int
    name: str = ""
    instruction: str
    who_gains: str
    who_waits: str
    needs: list[int]
    minutes_saved_a_journey: float
    departures: int
    wait_share: float
    mean_wait_minutes: float
    caught_share_before: float
    caught_share_after: float
    riders_kept_waiting_share: float
    on_time_share_before: float | None
    on_time_share_after: float | None
    rule: dict[str, Any]
    at_timed_meet: bool = False
    least_minutes_saved_a_journey: float | None = None

    @property
    def ends(self) -> tuple[float, float]:
        least = self.least_minutes_saved_a_journey
        return self.minutes_saved_a_journey if least is None else least, self.minutes_saved_a_journey


class Outlook(Part):
    """The whole plan against today."""

    minutes_saved_a_journey: float
    confidence_interval: tuple[float, float]
    late_share: float
    missed_connections_share: float
    on_time_share: float
    minutes_saved_on_real_days: float | None = None
    doubt: Doubt | None = None

    @property
    def ends(self) -> tuple[float, ...]:
        return self.doubt.ends if self.doubt else (self.minutes_saved_a_journey,)


class HoldFigures(Part):
    """`minutes_saved_a_journey` is what drivers' waiting adds. `practice` says who is taken to wait today."""

    mode: str
    practice: list[str]
    practice_after: list[str] | None = None
    minutes_saved_a_journey: float = 0
    confidence_interval: tuple[float, float] | None = None
    doubt: Doubt | None = None
    if_kept: Outlook | None = None
    if_not_kept: Outlook | None = None
    proposals: list[HoldProposalFigures] = []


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
