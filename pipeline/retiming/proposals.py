"""Proposals: a revision as a ranked list, of which a scheduler may take some and leave others."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeline.assignment.model import RiderModel
from pipeline.assignment.pricing import price_shifts
from pipeline.retiming.edits import RunningCounts, find_edits, patterns_of
from pipeline.retiming.parts import Parts, find_parts
from pipeline.retiming.plan import Plan
from pipeline.retiming.ranking import Terms, group_parts, ranked
from pipeline.rules.constraints import Rulebook, as_constraints

PRICE_SHARE = 0.5
"""A proposal is dropped if it gains under this share of its edits' price. The search charged half for each end."""


@dataclass(frozen=True)
class Proposal:
    """`needs` holds the numbers of earlier proposals, counted from 1. A `required` one is asked for by the rules.

    `gain` is what it adds to those before it, in rider-minutes of an average day, as the search reckons.
    """

    trips: np.ndarray
    edits: int
    gain: float
    needs: tuple[int, ...]
    required: bool


def propose(
    model: RiderModel, rulebook: Rulebook, plan: Plan, shifts: np.ndarray, whole: bool, must_pay: bool = True
) -> list[Proposal]:
    """The first few keep the rules, however many are taken.

    Unless the shifts are wanted `whole`, edits are left out that go beyond the shape's limits, or that do not pay
    where they `must_pay`.
    """
    if not shifts.any():
        return []
    network, shape, patterns = model.network, rulebook.shape, patterns_of(model.network)
    rows = find_edits(network, patterns, shifts)
    if plan.assignment is None:
        return [Proposal(np.flatnonzero(shifts), rows.edit.nunique(), 0.0, (), True)]
    joined = np.array([rows.trip, rows.groupby("edit").trip.transform("first")])
    waiting = price_shifts(plan.assignment, model.router, shifts, int(np.abs(shifts).max()))
    parts = find_parts(as_constraints(network, rulebook.keeping_shape(shifts)), waiting, shifts, joined)
    part, count = parts.of_trip[rows.trip], len(parts.gains)
    edits = np.maximum(np.bincount(part[~rows.edit.duplicated()], minlength=count), 1)
    terms = Terms(edits, np.full(count, 0 if must_pay and not whole else -np.inf), np.inf, lambda taken: True)
    if plan.edit_prices and not whole:
        if must_pay and shape.max_edits is None:
            weights = pd.Series(plan.edit_prices.weights[shifts[patterns.trip] != 0]).groupby([rows.edit, rows.day])
            shares = np.bincount(part, weights.transform("mean") / weights.transform("size"), count)
            terms = replace(terms, prices=PRICE_SHARE * plan.edit_prices.minutes * shares)
        (uneven, required), counts = patterns.counts(rulebook.start), RunningCounts(patterns, len(shifts))
        most = np.maximum(uneven, patterns.most_uneven(shape.regular_kept)), required + plan.edit_prices.most_edits
        terms = replace(
            terms,
            most_edits=np.inf if shape.max_edits is None else shape.max_edits,
            fit=lambda taken: bool(np.all(counts.of(shifts * taken[parts.of_trip]) <= most)),
        )
    return _numbered(parts, ranked(parts, group_parts(parts, terms)), edits)


def shifts_of(proposals: list[Proposal], shifts: np.ndarray) -> np.ndarray:
    """The shifts of these proposals alone."""
    return shifts * (proposal_numbers(proposals, len(shifts)) > 0)


def proposal_numbers(proposals: list[Proposal], trips: int) -> np.ndarray:
    """For each trip, the number of the proposal that moves it, or 0."""
    numbers = np.zeros(trips, np.int32)
    for number, proposal in enumerate(proposals, 1):
        numbers[proposal.trips] = number
    return numbers


def _numbered(parts: Parts, order: list[tuple[list[int], float]], edits: np.ndarray) -> list[Proposal]:
    """A proposal needs those that it would break a rule without, and those whose vehicle hours it spends."""
    number_of, proposals = np.zeros(len(parts.gains) + 1, np.int64), []
    for number, (group, _) in enumerate(order, 1):
        number_of[group] = number
    trips, uses = pd.Series(number_of[parts.of_trip]).groupby(number_of[parts.of_trip]).indices, []
    closures: list[set[int]] = []
    for number, (group, gain) in enumerate(order, 1):
        uses.append(parts.uses[group].sum(axis=0))
        needs = {int(number_of[needed]) for part in group for needed in parts.needs[part]}
        needs = (needs | ({1} if parts.required else set())) - {number}
        while True:
            closure = {number}.union(*(closures[each - 1] for each in needs))
            over = sum(uses[each - 1] for each in closure) > parts.limits
            if not over.any():
                break
            needs.add(min(set(range(1, number)) - closure, key=lambda each: uses[each - 1][over].sum()))
        closures.append(closure)
        required = bool(parts.required) and number == 1
        proposals.append(Proposal(trips[number], int(edits[group].sum()), gain, tuple(sorted(needs)), required))
    return proposals
