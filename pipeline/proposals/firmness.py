"""What each proposal is worth. The leading ones are tried on routed riders, one on top of the other."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pipeline.assignment.model import RiderModel
from pipeline.evaluation.gains import interval
from pipeline.evaluation.riders import fresh_batches, fresh_count
from pipeline.evaluation.trials import Panel
from pipeline.network.plan import Plan
from pipeline.proposals.proposals import plan_of
from pipeline.proposals.ranking import SHORTLIST
from pipeline.proposals.revision import Revision
from pipeline.settings import SearchSettings

MEASURING_STREAM = 6
SAMPLE_SHARE, FEWEST_BATCHES = 0.27, 5
"""Of as many riders as give the total. One proposal touches few journeys, so it has less noise."""

FEWEST_ALIKE = 3
"""A day type with fewer batches cannot show its own spread."""

Firmness = Literal["firm", "unsure", "estimated"]


@dataclass(frozen=True)
class Worth:
    """What a proposal adds to those before it, in minutes a journey. `margin` is half its 95% interval, if measured."""

    minutes: float
    margin: float | None = None
    firmness: Firmness = "estimated"


def worth_of_proposals(model: RiderModel, revision: Revision, search: SearchSettings) -> list[Worth]:
    """They add up to what the revision's shifts were found to gain, with no new hold kept."""
    proposals = revision.proposals
    if not proposals or revision.evaluation is None:
        return [Worth(0.0) for _ in proposals]
    count = max(round(SAMPLE_SHARE * fresh_count(model, search)), FEWEST_BATCHES)
    batches = fresh_batches(model, search, MEASURING_STREAM, count)
    # With fixed wishes, a rider whom a proposal does not touch adds no noise to it.
    panel = Panel(model, Plan.unchanged(model.network), batches, search.cores, factors=(1,), drifts=False)
    days = np.array([batch.day for batch in batches])
    earlier = panel.unchanged()
    measured = []
    for number in range(1, min(len(proposals), SHORTLIST) + 1):
        trial = panel.try_out(plan_of(proposals[:number], revision.plan.without_holds()), earlier)
        measured.append(measure(trial.totals["saved"] - earlier.totals["saved"], trial.totals["journeys"], days))
        earlier = trial
    estimates = np.array([each.gain for each in proposals[SHORTLIST:]]) / model.journeys
    of_shifts = revision.holding.unkept if revision.holding else revision.evaluation
    return adding_up(of_shifts.gain.minutes_saved_a_journey, measured, estimates)


def measure(saved: np.ndarray, journeys: np.ndarray, days: np.ndarray) -> Worth:
    """From the totals of batches. That a proposal gains on Saturdays alone is no noise, so each day type is centred."""
    minutes = float(saved.sum() / (journeys.sum() or np.inf))
    alike = np.bincount(days)[days]
    on_the_day = np.bincount(days, saved)[days] / np.maximum(np.bincount(days, journeys)[days], 1e-12)
    centred = (saved - on_the_day * journeys) * np.sqrt(alike / np.maximum(alike - 1, 1))
    low, high = interval(np.where(alike >= FEWEST_ALIKE, centred, saved - minutes * journeys), journeys)
    margin = (high - low) / 2
    return Worth(minutes, margin, "firm" if minutes > margin else "unsure")


def adding_up(total: float, measured: list[Worth], estimates: np.ndarray) -> list[Worth]:
    """The total comes from other riders. Each figure bears a share of the difference by its variance.

    The `estimates` of the later proposals bear theirs as one block, which may be off by as much as it holds.
    """
    sizes = np.abs(estimates)
    minutes = np.append([each.minutes for each in measured], estimates)
    doubts = np.append([(each.margin or 0) ** 2 for each in measured], 4 * sizes * sizes.sum())
    doubts = doubts if doubts.any() else np.ones(len(doubts))
    minutes += (total - minutes.sum()) * doubts / doubts.sum()
    worths = [*measured, *[Worth(0.0)] * len(estimates)]
    return [replace(worth, minutes=each) for worth, each in zip(worths, minutes.tolist(), strict=True)]
