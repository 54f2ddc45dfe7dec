"""What stays the same through a search, and how a round's riders become each state's problem."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np
import pandas as pd

from optimizer.problem import PROHIBITIVE, Constraints, Objective, Problem
from pipeline.assignment.assignment import TRANSFER_AMOUNTS, Assignment, times
from pipeline.assignment.delay_costs import DelayCosts
from pipeline.assignment.model import RiderModel
from pipeline.assignment.sampling import draw_batches
from pipeline.evaluation.day_measure import Effect
from pipeline.evaluation.measure import Measure
from pipeline.network.holds import DECLARED
from pipeline.network.plan import Plan
from pipeline.planning.discount import discounted
from pipeline.planning.edit_prices import EditPrices, price_edits
from pipeline.planning.effort import Round, batches_for_holds, rounds_for, seconds_for
from pipeline.planning.gate import Gate
from pipeline.planning.hold_choice import HoldChoice, choose_holds
from pipeline.planning.hold_terms import NO_HOLDING, HoldTerms
from pipeline.planning.objectives import build_objective
from pipeline.planning.parameters import SEARCH
from pipeline.planning.perturbation import confined, perturbed
from pipeline.planning.solvers import Allowance
from pipeline.planning.states import SearchState
from pipeline.rules.constraints import Rulebook, as_constraints
from pipeline.rules.holdable import Holdable
from pipeline.rules.named_connections import connection_weights
from pipeline.settings import SearchSettings
from pipeline.threads import in_order

SEARCHING_STREAM, HOLDING_STREAM = 1, 21
"""The riders of the cost tables are the same whatever the seed, which steers only the agents."""
LEAST_SECONDS = 0.05


@dataclass(frozen=True)
class Reference:
    """The reference timetable keeps the rules. For each trip to leave it costs so many rider-minutes a day."""

    plan: Plan
    move_minutes: np.ndarray


@dataclass(frozen=True)
class Planner:
    """A search that goes on from a plan no longer `explores`: it has no cost discount, and makes no perturbations."""

    measure: Measure
    rulebook: Rulebook
    search: SearchSettings
    reference: Reference
    explores: bool
    holds: HoldTerms

    @classmethod
    def of(
        cls,
        model: RiderModel,
        rulebook: Rulebook,
        search: SearchSettings,
        reference: Reference | None = None,
        holds: HoldTerms = NO_HOLDING,
    ) -> Self:
        """Without a reference timetable, the search starts from the source."""
        source = Reference(Plan(rulebook.start), np.full(len(model.network.trips), search.move_cost_minutes))
        start = replace(reference, plan=reference.plan.without_holds()) if reference else source
        weigher = partial(_weights, model, rulebook) if rulebook.has_weights else None
        measure = Measure(model, search.cores, weigher)
        return cls(measure, rulebook, search, start, reference is None, holds)

    def around(self, kept: Sequence[np.ndarray], share: float) -> Self:
        """For a search of the other trips, once those of these proposals have their shifts.

        It is the shorter, the greater their `share` of the last plan.
        """
        if not kept:
            return self
        shifts = sum(kept, self.reference.plan.shifts)
        is_kept = shifts != self.reference.plan.shifts
        lower, upper = (np.where(is_kept, shifts, bound) for bound in (self.rulebook.lower, self.rulebook.upper))
        rulebook = replace(self.rulebook, lower=lower, upper=upper)
        search = self.search.model_copy(update={"effort": (1 - SEARCH.replanning_saving * share) * self.search.effort})
        reference = replace(self.reference, plan=Plan(shifts))
        return replace(self, rulebook=rulebook, search=search, reference=reference, explores=share < 0.5)

    @property
    def model(self) -> RiderModel:
        return self.measure.model

    @cached_property
    def gate(self) -> Gate:
        return Gate(self.measure, self.search.accept_late_percent / 100, self.holds.relies)

    @cached_property
    def standing_effect(self) -> Effect:
        return self.measure.of(self.reference.plan)

    @cached_property
    def priced(self) -> RiderModel:
        """The model of the cost tables. Unless holds may be relied on, no wait counts that nobody has confirmed."""
        router = self.model.router
        declared = router.practice[router.practice["rule"] == DECLARED]
        if self.holds.relies or len(declared) == len(router.practice):
            return self.model
        return replace(self.model, router=replace(router, practice=declared))

    @cached_property
    def constraints(self) -> Constraints:
        return as_constraints(self.model.network, self.rulebook.keeping_shape(self.reference.plan))

    @cached_property
    def holdable(self) -> Holdable:
        router = self.model.router
        return Holdable(router.network, router.walks, self.rulebook, self.holds.settings, router.practice)

    @property
    def plans_on_holds(self) -> bool:
        return self.holds.relies and self.holds.allows_any

    @property
    def is_published(self) -> bool:
        """Whether the reference timetable holds published times, and not just what the rules require."""
        return self.reference.plan != Plan(self.rulebook.start)

    @property
    def agents(self) -> int:
        return self.search.agents if self.search.solver == "coalition" else 1

    def rounds(self) -> list[Round]:
        """Where the time limit may end the search early, no round explores."""
        router, search = self.model.router, self.search
        rounds = rounds_for(router, self.rulebook, search.effort, self.explores)
        if seconds_for(rounds) > (search.time_limit_seconds or math.inf):
            rounds = rounds_for(router, self.rulebook, search.effort, False)
        return [each for each in rounds if self.agents > 1 or not each.apart]

    def allowance(self, round_: Round, deadline: float) -> Allowance:
        seconds = self.search.time_limit_seconds and max(deadline - time.monotonic(), LEAST_SECONDS)
        return Allowance(round_.number, round_.work, seconds, self.rulebook.shape.counts_edits)

    def prepared(
        self, states: list[SearchState], round_: Round, late_price: float, deadline: float
    ) -> tuple[list[SearchState], list[Problem]]:
        """Each state with fresh riders of its own, and its problem."""

        def prepare(at: int) -> tuple[SearchState, Problem]:
            state = states[at]
            constraints = self._trust_region(state, round_)
            seen = state.plan
            if round_.apart:
                routes = self.model.network.trips.route.to_numpy()
                random = np.random.default_rng([self.search.seed, round_.number, at])
                seen = perturbed(state.plan, constraints, routes, random).with_holds(state.plan.holds)
                constraints = confined(constraints, state.plan, seen, routes) if at else constraints
            state = self._routed(
                state, seen, round_, np.random.default_rng([SEARCHING_STREAM, round_.number, at]), deadline
            )
            share = SEARCH.late_price_shares[at % len(SEARCH.late_price_shares)]
            return self._stated(state, constraints, round_, share * late_price)

        found = list(in_order(prepare, range(len(states)), self.search.cores))
        return [state for state, _ in found], [problem for _, problem in found]

    def riders_for_holds(self, plan: Plan) -> Assignment:
        """Fresh riders on the plan's times, with the buses that they only just cannot plan on."""
        model = self.model
        count = batches_for_holds(model.router, self.search.effort)
        batches = draw_batches(model.network, model.travel, count, np.random.default_rng(HOLDING_STREAM))
        reach = self.holds.settings.max_wait_minutes + 1
        return self._weighted(model.assign(plan.without_holds(), batches, reach, self.search.cores))

    def holds_for(self, plan: Plan, assignment: Assignment) -> HoldChoice:
        costs = DelayCosts(assignment.in_minutes(self.model.surprise_minutes), self.model.router, plan.without_holds())
        return choose_holds(self.holdable, costs, self.holds)

    def protected(self, state: SearchState) -> SearchState:
        """Where the plan may rely on holds, with those that suit the state's new times."""
        if not self.plans_on_holds or state.assignment is None:
            return state
        return replace(state, plan=state.plan.with_holds(self.holds_for(state.plan, state.assignment).holds))

    def change_minutes(self, plan: Plan, prices: EditPrices | None) -> float:
        """What a plan's moves, edits and holds must save a journey."""
        standing = self.reference.plan
        minutes = float(self._move_minutes @ (plan.shifts != standing.shifts))
        minutes += self.holds.settings.price_minutes * len(plan.holds)
        if prices:
            minutes += prices.minutes_for(plan) - prices.minutes_for(standing)
        return minutes / self.model.journeys

    def with_move_costs(self, objective: Objective, units: float) -> Objective:
        """A shift that the shape bars costs too much to make, unless the trip has it already."""
        values = objective.origin + np.arange(objective.own.shape[1])
        barred = self.rulebook.shape.bars(values)
        costs = np.ceil(units * self._move_minutes).astype(np.int64)[:, None] + PROHIBITIVE * barred
        return replace(objective, own=objective.own + costs * (values != self.reference.plan.shifts[:, None]))

    def _routed(
        self, state: SearchState, seen: Plan, round_: Round, random: np.random.Generator, deadline: float
    ) -> SearchState:
        """With fresh riders on the timetable that is `seen`."""
        model, rulebook = self.priced, self.rulebook
        share = state.agents / self.agents
        batches = draw_batches(model.network, model.travel, math.ceil(share * round_.batches), random)
        span = min(int((rulebook.upper - rulebook.lower).max()), 2 * round_.limit_minutes)
        reach = min(span, max(SEARCH.trust_region_minutes[1], 2 * rulebook.shape.stride_minutes))
        assignment = model.assign(seen, batches, reach, self.search.cores, deadline)
        return state.hearing(self._weighted(assignment), len(batches), share)

    def _weighted(self, assignment: Assignment) -> Assignment:
        if not self.measure.weigher:
            return assignment
        rows = assignment.transfers
        return replace(assignment, transfers=times(rows, TRANSFER_AMOUNTS, self.measure.weigher(rows)))

    def _stated(
        self, state: SearchState, constraints: Constraints, round_: Round, late_price: float
    ) -> tuple[SearchState, Problem]:
        assert state.assignment is not None
        network, shape = self.model.network, self.rulebook.shape
        seen = discounted(state.assignment.in_minutes(late_price), network, state.plan, round_.discount)
        within = replace(self.rulebook, lower=constraints.lower, upper=constraints.upper)
        objective, units = build_objective(self.search.objective, self.priced.router, within, seen, self._around(state))
        problem = Problem(constraints, objective, state.plan.shifts.astype(np.int32))
        if shape.counts_edits:
            prices = state.prices and state.prices.steered(network, shape, state.plan)
            prices = prices or price_edits(self.model, self.rulebook, problem, units, self.search)
            state = replace(state, prices=prices)
            objective = prices.charged(objective, units, self.reference.plan.shifts)
            constraints = replace(constraints, caps=prices.caps)
        return state, Problem(constraints, self.with_move_costs(objective, units), problem.start)

    def _around(self, state: SearchState) -> Plan:
        """A rule also protects the transfers that the round's moves may make at its place."""
        plan = state.plan
        if not plan.holds:
            return plan
        return plan.with_holds(self.holdable.holds_of(plan.holds.rules, plan.shifts, 60 * state.trust_minutes))

    def _trust_region(self, state: SearchState, round_: Round) -> Constraints:
        """The constraints, narrowed to the round's limit and the state's step."""
        shifts = state.plan.shifts
        step = max(state.trust_minutes, self.rulebook.shape.stride_minutes)
        lower = np.maximum(np.maximum(self.rulebook.lower, -round_.limit_minutes), shifts - step)
        upper = np.minimum(np.minimum(self.rulebook.upper, round_.limit_minutes), shifts + step)
        return replace(self.constraints, lower=np.minimum(lower, shifts), upper=np.maximum(upper, shifts))

    @cached_property
    def _move_minutes(self) -> np.ndarray:
        return self.reference.move_minutes * self.model.network.trip_shares()


def _weights(model: RiderModel, rulebook: Rulebook, transfers: pd.DataFrame) -> np.ndarray:
    network, zones, connections = model.network, model.zones, rulebook.connections
    return connection_weights(network, zones, connections, transfers.feeder_call, transfers.departure_call)
