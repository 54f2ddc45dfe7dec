"""Each rule for drivers as a proposal: what to do, who gains, who waits, and what it is worth."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pipeline.assignment.model import RiderModel
from pipeline.network.holds import ADOPTED, WINDOW_SECONDS, HoldRule, pair_keys, printed_gaps
from pipeline.network.words import TripWords
from pipeline.planning.holding import Holding
from pipeline.planning.listing import proposal_numbers
from pipeline.planning.revision import Revision
from pipeline.proposals.hold_effects import hold_effects


@dataclass(frozen=True)
class HoldProposal:
    """`needs` are the proposals without whose shifts most of its buses would not meet. `figures` are its effects."""

    number: int
    rule: HoldRule
    instruction: str
    who_gains: str
    who_waits: str
    needs: tuple[int, ...]
    minutes: float
    figures: dict[str, float]


def describe_holds(
    model: RiderModel, revision: Revision, holding: Holding, first_number: int
) -> tuple[list[HoldProposal], tuple[float, float]]:
    """The proposals, and the share of departures that are on time without and with them.

    Their minutes are the search's estimates, scaled to add up to what the holds were found to gain.
    """
    plan = revision.plan
    effects = hold_effects(model.router, plan, holding)
    words = _Words(model)
    estimates = np.maximum(holding.choice.gains, 1e-9)
    worths = (holding.gain.minutes_saved_a_journey * estimates / estimates.sum()).tolist()
    numbers = proposal_numbers(revision.proposals, len(plan.shifts))
    found = []
    for at, rule in enumerate(plan.holds.rules):
        pairs, row = plan.holds.pairs[plan.holds.pairs["rule"] == at], effects.rules.loc[at]
        sentences = words.names.hold(rule, pairs), words.who_gains(pairs, row), words.who_waits(pairs, row)
        needs = _needs(model, numbers, pairs)
        found.append(HoldProposal(first_number + at, rule, *sentences, needs, worths[at], row.to_dict()))
    return found, effects.on_time


def _needs(model: RiderModel, numbers: np.ndarray, pairs: np.ndarray) -> tuple[int, ...]:
    network = model.network
    ends = (pairs["feeder_call"], pairs["departure_call"])
    today = printed_gaps(network, np.zeros(len(numbers), np.int32), *ends)
    is_new = (today < 0) | (today > WINDOW_SECONDS)
    if 2 * is_new.sum() <= len(pairs):
        return ()
    moving = np.concatenate([numbers[network.of_calls("trip", calls[is_new])] for calls in ends])
    counts = pd.Series(moving[moving > 0]).value_counts()
    return tuple(sorted(counts.index[2 * counts > len(pairs)].tolist()))


class _Words:
    def __init__(self, model: RiderModel) -> None:
        self.model = model
        self.names = TripWords(model.network)

    def who_gains(self, pairs: np.ndarray, row: Any) -> str:
        feeder = self.names.lines(pairs["feeder_call"])
        caught = f"Riders from {feeder} catch it {row.caught_share_after:.0%} of the time"
        if self._is_in_force(pairs):
            return f"{caught}, as they do today: it is in force already."
        return f"{caught}, not {row.caught_share_before:.0%}."

    def _is_in_force(self, pairs: np.ndarray) -> bool:
        practice = self.model.router.practice
        return bool(np.isin(pair_keys(pairs), pair_keys(practice[practice["rule"] == ADOPTED])).all())

    def who_waits(self, pairs: np.ndarray, row: Any) -> str:
        """An estimate has no totals, so it counts in a thousand journeys."""
        if self._is_in_force(pairs):
            return "Nobody waits longer than today."
        if self.model.has_totals:
            riders = f"{_rounded(row.riders_kept_waiting)} riders a day"
        else:
            riders = f"{_rounded(1000 * row.riders_kept_waiting / self.model.journeys)} riders in 1,000 on the network"
        wait = (
            f"The driver really waits {row.wait_share:.0%} of the time, for {row.mean_wait_minutes:.1f} min on average."
        )
        return f"{wait} That delays {riders}."


def _rounded(riders: float) -> str:
    return f"{riders:,.0f}" if riders >= 10 else f"{riders:.1f}" if riders >= 0.1 else "under 0.1"
