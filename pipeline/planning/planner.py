"""What stays the same through a search, and how a round's riders become each path's problem."""

import math
import time
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from optimizer.problem import PROHIBITIVE, Constraints, Objective, Problem
from pipeline.assignment.assignment import Assignment, scaled_transfers
from pipeline.assignment.delay_costs import DelayCosts
from pipeline.assignment.model import RiderModel
from pipeline.assignment.sampling import draw_batches, in_order
from pipeline.evaluation.riders import fresh_batches, fresh_count
from pipeline.evaluation.trials import Panel
from pipeline.network.holds import DECLARED
from pipeline.network.plan import Plan
from pipeline.planning.boldness import emboldened
from pipeline.planning.edit_prices import EditPrices, price_edits
from pipeline.planning.effort import Round, batches_for_holds, rounds_for, seconds_for, smallness
from pipeline.planning.hold_choice import HoldChoice, choose_holds
from pipeline.planning.hold_terms import NO_HOLDING, HoldTerms
from pipeline.planning.objectives import build_objective
from pipeline.planning.paths import LONGEST_STEP_MINUTES, Path
from pipeline.planning.solvers import Allowance
from pipeline.planning.straying import confined, strayed
from pipeline.rules.constraints import Rulebook, as_constraints
from pipeline.rules.holdable import Holdable
from pipeline.rules.named_connections import connection_weights
from pipeline.settings import SearchSettings

SEARCHING_STREAM, CHOOSING_STREAM, FINAL_STREAM, HOLDING_STREAM = 1, 4, 5, 21
PANEL_SHARE, FINAL_PANELS = 0.28, 4
"""The referee has this share of as many riders as give the figures, and more in a small network. A doubtful plan is
tried on so many times as many."""
FEWEST_BATCHES = 6
DARING = (1, 0.5, 0.25)
"""On an excursion the agents take these shares of the price of lateness in turn. Caution hides the greatest gains."""
LEAST_SECONDS = 0.05


@dataclass(frozen=True)
class Anchor:
    """A plan that keeps the rules, to start from, and for each trip the rider-minutes a day that leaving it costs."""

    plan: Plan
    move_minutes: np.ndarray


@dataclass(frozen=True)
class Planner:
    """A search that goes on from published times is not `bold`: it makes no excursions."""

    model: RiderModel
    rulebook: Rulebook
    search: SearchSettings
    anchor: Anchor
    bold: bool
    holds: HoldTerms

    @classmethod
    def of(
        cls,
        model: RiderModel,
        rulebook: Rulebook,
        search: SearchSettings,
        anchor: Anchor | None = None,
        holds: HoldTerms = NO_HOLDING,
    ) -> Self:
        """Without an anchor, the search starts from the source."""
        source = Anchor(Plan(rulebook.start), np.full(len(model.network.trips), search.move_cost_minutes))
        start = replace(anchor, plan=anchor.plan.without_holds()) if anchor else source
        return cls(model, rulebook, search, start, anchor is None, holds)

    def doubting_the_feed(self) -> Self:
        """Unless holds may be relied on, new times must not need a wait that nobody has confirmed."""
        router = self.model.router
        declared = router.practice[router.practice["rule"] == DECLARED]
        if self.holds.relies or len(declared) == len(router.practice):
            return self
        return replace(self, model=replace(self.model, router=replace(router, practice=declared)))

    @cached_property
    def constraints(self) -> Constraints:
        return as_constraints(self.model.network, self.rulebook.keeping_shape(self.anchor.plan))

    @cached_property
    def holdable(self) -> Holdable:
        router = self.model.router
        return Holdable(router.network, router.walks, self.rulebook, self.holds.settings, router.practice)

    @property
    def plans_on_holds(self) -> bool:
        return self.holds.relies and self.holds.allows_any

    @property
    def is_published(self) -> bool:
        """Whether the standing plan holds published times, and not just what the rules require."""
        return self.anchor.plan != Plan(self.rulebook.start)

    @property
    def agents(self) -> int:
        return self.search.agents if self.search.solver == "coalition" else 1

    def rounds(self) -> list[Round]:
        """Where the time limit may end the search early, no round is bold."""
        router, search = self.model.router, self.search
        rounds = rounds_for(router, self.rulebook, search.effort, self.bold)
        if seconds_for(rounds) > (search.time_limit_seconds or math.inf):
            rounds = rounds_for(router, self.rulebook, search.effort, False)
        return [each for each in rounds if self.agents > 1 or not each.apart]

    def allowance(self, round_: Round, deadline: float) -> Allowance:
        seconds = self.search.time_limit_seconds and max(deadline - time.monotonic(), LEAST_SECONDS)
        return Allowance(round_.number, round_.work, seconds, self.rulebook.shape.counts_edits)

    def panel(self, final: bool) -> Panel:
        """Riders to choose with."""
        share = (PANEL_SHARE + smallness(self.model.router) / 2) * (FINAL_PANELS if final else 1)
        count = math.ceil(share * fresh_count(self.model, self.search))
        batches = fresh_batches(
            self.model, self.search, FINAL_STREAM if final else CHOOSING_STREAM, max(count, FEWEST_BATCHES)
        )
        weigher = self._weights if self.rulebook.has_weights else None
        return Panel(self.model, self.anchor.plan, batches, self.search.cores, weigher)

    def prepared(
        self, paths: list[Path], round_: Round, late_price: float, deadline: float
    ) -> tuple[list[Path], list[Problem]]:
        """Each path with fresh riders of its own, and its problem."""

        def prepare(at: int) -> tuple[Path, Problem]:
            path = paths[at]
            random = np.random.default_rng([self.search.seed, SEARCHING_STREAM, round_.number, at])
            constraints = self._within_step(path, round_)
            seen = path.plan
            if round_.apart:
                routes = self.model.network.trips.route.to_numpy()
                seen = strayed(path.plan, constraints, routes, random).with_holds(path.plan.holds)
                constraints = confined(constraints, path.plan, seen, routes) if at else constraints
            path = self._routed(path, seen, round_, random, deadline)
            return self._stated(path, constraints, round_, late_price * DARING[at % len(DARING)])

        found = list(in_order(prepare, range(len(paths)), self.search.cores))
        return [path for path, _ in found], [problem for _, problem in found]

    def riders_for_holds(self, plan: Plan) -> Assignment:
        """Fresh riders on the plan's times, with the buses that they only just cannot plan on."""
        model = self.model
        batches = fresh_batches(model, self.search, HOLDING_STREAM, batches_for_holds(model.router, self.search.effort))
        reach = self.holds.settings.max_wait_minutes + 1
        return self._weighted(model.assign(plan.without_holds(), batches, reach, self.search.cores))

    def holds_for(self, plan: Plan, assignment: Assignment, late_price: float) -> HoldChoice:
        costs = DelayCosts(assignment.in_minutes(late_price), self.model.router, plan.without_holds())
        return choose_holds(self.holdable, costs, self.holds)

    def protected(self, path: Path, late_price: float) -> Path:
        """Where the plan may rely on holds, with those that suit the path's new times."""
        if not self.plans_on_holds or path.assignment is None:
            return path
        return replace(path, plan=path.plan.with_holds(self.holds_for(path.plan, path.assignment, late_price).holds))

    def change_minutes(self, plan: Plan, prices: EditPrices | None) -> float:
        """What a plan's moves, edits and holds must save a journey."""
        standing = self.anchor.plan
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
        return replace(objective, own=objective.own + costs * (values != self.anchor.plan.shifts[:, None]))

    def _routed(self, path: Path, seen: Plan, round_: Round, random: np.random.Generator, deadline: float) -> Path:
        """With fresh riders on the timetable that is `seen`."""
        model, rulebook = self.model, self.rulebook
        share = path.agents / self.agents
        batches = draw_batches(model.network, model.travel, math.ceil(share * round_.batches), random)
        span = min(int((rulebook.upper - rulebook.lower).max()), 2 * round_.limit_minutes)
        reach = min(span, max(LONGEST_STEP_MINUTES, 2 * rulebook.shape.stride_minutes))
        assignment = model.assign(seen, batches, reach, self.search.cores, deadline)
        return path.hearing(self._weighted(assignment), len(batches), share)

    def _weighted(self, assignment: Assignment) -> Assignment:
        if not self.rulebook.has_weights:
            return assignment
        rows = assignment.transfers
        return replace(assignment, transfers=scaled_transfers(rows, self._weights(rows)))

    def _stated(self, path: Path, constraints: Constraints, round_: Round, late_price: float) -> tuple[Path, Problem]:
        assert path.assignment is not None
        network, shape = self.model.network, self.rulebook.shape
        seen = emboldened(path.assignment.in_minutes(late_price), network, path.plan, round_.boldness)
        within = replace(self.rulebook, lower=constraints.lower, upper=constraints.upper)
        objective, units = build_objective(self.search.objective, self.model.router, within, seen, self._around(path))
        problem = Problem(constraints, objective, path.plan.shifts.astype(np.int32))
        if shape.counts_edits:
            prices = path.prices and path.prices.steered(network, shape, path.plan)
            prices = prices or price_edits(self.model, self.rulebook, problem, units, self.search)
            path = replace(path, prices=prices)
            objective = prices.charged(objective, units, self.anchor.plan.shifts)
            constraints = replace(constraints, caps=prices.caps)
        return path, Problem(constraints, self.with_move_costs(objective, units), problem.start)

    def _around(self, path: Path) -> Plan:
        """A rule also protects the transfers that the round's moves may make at its place."""
        plan = path.plan
        if not plan.holds:
            return plan
        return plan.with_holds(self.holdable.holds_of(plan.holds.rules, plan.shifts, 60 * path.step_minutes))

    def _within_step(self, path: Path, round_: Round) -> Constraints:
        """The constraints, narrowed to the round's limit and the path's step."""
        shifts = path.plan.shifts
        step = max(path.step_minutes, self.rulebook.shape.stride_minutes)
        lower = np.maximum(np.maximum(self.rulebook.lower, -round_.limit_minutes), shifts - step)
        upper = np.minimum(np.minimum(self.rulebook.upper, round_.limit_minutes), shifts + step)
        return replace(self.constraints, lower=np.minimum(lower, shifts), upper=np.maximum(upper, shifts))

    @cached_property
    def _move_minutes(self) -> np.ndarray:
        return self.anchor.move_minutes * self.model.network.trip_shares()

    def _weights(self, transfers: pd.DataFrame) -> np.ndarray:
        network, zones, connections = self.model.network, self.model.zones, self.rulebook.connections
        return connection_weights(network, zones, connections, transfers.feeder_call, transfers.departure_call)
