"""The ways to mend one connection, each with what it does and costs."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeline.decisions.shape_flaws import shape_flaws
from pipeline.errors import Flaws, InputError
from pipeline.fixing.holding import holds_for, shortest_with_a_hold
from pipeline.fixing.request import REMEDY, TITLE
from pipeline.fixing.retimings import ConnectionRetiming, least_retimings, shapeliest, sparing_holidays
from pipeline.network.holds import HoldRule
from pipeline.network.pairing import Arrivals
from pipeline.network.plan import Plan
from pipeline.proposals.change import Change, Teller
from pipeline.proposals.connections import ConnectionLine
from pipeline.rules.constraints import Rulebook
from pipeline.rules.holdable import Holdable
from pipeline.rules.required import Meeting, Shortest, find_requirement, meetings, pairs_that_meet
from pipeline.rules.requirements import Requirement
from pipeline.settings import Settings
from pipeline.settings.rules import Connection
from pipeline.stages import stage

MOST_WAYS = 3
TOO_FAR_APART = (
    "no retiming within the rules brings the two buses close enough. "
    "A hold cannot shorten a wait, nor make a bus wait for a feeder that is due after it"
)


@dataclass(frozen=True)
class Way:
    """`holds` are those that it adds, and `requirement` is what the plan's times meet. `flaws` are of the shape.

    `connection` tells of the one that was asked for, and `change` of all. Both take riders to rely on the holds.
    """

    plan: Plan
    retiming: ConnectionRetiming
    holds: tuple[HoldRule, ...]
    requirement: Requirement
    connection: list[ConnectionLine]
    change: Change
    flaws: Flaws


class Fix:
    """One connection in one feed, today or on top of a `base`. `flaws` gets the trips that it leaves out."""

    def __init__(self, teller: Teller, connection: Connection, settings: Settings, base: Plan | None = None) -> None:
        self.teller, self.model, self.network = teller, teller.measure.model, teller.network
        self.base = base or Plan.unchanged(self.network)
        self.rulebook = _allowing(sparing_holidays(self.network, teller.rulebook), self.base.shifts)
        self.connection = connection
        self.settings = settings
        self.meetings: list[Meeting] = list(meetings(self.network, self.model.zones, connection, TITLE))
        self.flaws = Flaws()

    def today(self) -> list[ConnectionLine]:
        """Each arrival in the connection's hours, by its shortest walk."""
        rows = []
        for day, feeders, onward in self.meetings:
            if self.connection.for_each == "departure":
                feeders = feeders[feeders.time_a.between(onward.time_b.min() - 3600, onward.time_b.max())]
            rows.append(feeders.merge(onward.drop_duplicates("target")).assign(day=day.name))
        return self._told(self.base, pd.concat(rows).sort_values("walk_seconds", kind="stable")) if rows else []

    def requirement(self, shortest: Shortest | None = None) -> Requirement:
        """Raises InputError if some trip cannot get its wait, whatever the other trips do."""
        bounds = self.rulebook.bounds_by_hand()
        flaws = Flaws() if shortest else self.flaws
        return find_requirement(
            self.network, self.model.zones, self.connection, TITLE, bounds, flaws, remedy=REMEDY, shortest=shortest
        )

    @stage("retime")
    def by_retiming(self, requirement: Requirement, count: int) -> list[Way]:
        """The best first."""
        retimings = least_retimings(self.network, self.rulebook, requirement, self.base.shifts)[:count]
        return [self._way(each, requirement, self._met(each.shifts), ()) for each in retimings]

    @stage("hold")
    def by_holding(self) -> Way | str:
        """The least retiming with which a hold does the rest, or why there is none."""
        if self.settings.holds.mode == "off":
            return "holds are switched off"
        shortest = shortest_with_a_hold(self.connection, self.settings.holds)
        try:
            requirement = self.requirement(shortest)
        except InputError:
            return TOO_FAR_APART
        if (shaped := shapeliest(self.network, self.rulebook, requirement, self.base.shifts)) is None:
            return TOO_FAR_APART
        retiming = shaped[1]
        served = ["day", "vehicle_journey_a" if self.connection.for_each == "arrival" else "vehicle_journey_b"]
        pairs = pd.concat([self._met(retiming.shifts), self._met(retiming.shifts, shortest).assign(is_tight=True)])
        pairs = pairs.drop_duplicates(served)
        tight = pairs[pairs.is_tight.notna()].rename(columns={"call_a": "feeder_call", "call_b": "departure_call"})
        holds = holds_for(self._holdable, tight, retiming.shifts)
        return holds if isinstance(holds, str) else self._way(retiming, requirement, pairs, holds)

    @property
    def _holdable(self) -> Holdable:
        router = self.model.router
        return Holdable(self.network, router.walks, self.rulebook, self.settings.holds, router.practice)

    def _met(self, shifts: np.ndarray, shortest: Shortest | None = None) -> pd.DataFrame:
        """The pairs of buses that have the wait under these shifts, the shortest wait first."""
        pairs = (pairs_that_meet(self.network, self.connection, each, shifts, shortest) for each in self.meetings)
        return pd.concat(pairs).sort_values("wait_seconds", kind="stable")

    def _told(self, plan: Plan, pairs: pd.DataFrame) -> list[ConnectionLine]:
        pairs = pairs[pairs.own_a].drop_duplicates(["day", "vehicle_journey_a"])
        days = pd.Index([day.name for day in self.network.days]).get_indexer(pairs.day)
        feeder, onward = pairs.call_a.to_numpy(), pairs.call_b.to_numpy()
        wanted = Arrivals(days, feeder, self.network.of_calls("line", onward), self.network.calls.stop[onward])
        return self.teller.connections.of(self.base, plan, wanted)

    def _way(
        self, retiming: ConnectionRetiming, requirement: Requirement, pairs: pd.DataFrame, rules: tuple[HoldRule, ...]
    ) -> Way:
        plan = relied_on = Plan(retiming.shifts, self.base.holds)
        if rules:
            plan = plan.with_holds(self._holdable.holds_of([*self.base.holds.rules, *rules], retiming.shifts))
            relied_on = plan.with_holds(plan.holds.promised(self.network))
        flaws = shape_flaws(self.network, self.rulebook, 60 * retiming.shifts)
        change = self.teller.change(relied_on, self.base)
        return Way(plan, retiming, rules, requirement, self._told(relied_on, pairs), change, flaws)


def _allowing(rulebook: Rulebook, shifts: np.ndarray) -> Rulebook:
    """What these shifts break already is not this connection's to mend."""
    rows = rulebook.limits
    change = 60 * (shifts[rows["second"].to_numpy(int)] - shifts[rows["first"].to_numpy(int)])
    limits = rows.assign(least=np.fmin(rows.least, change), most=np.fmax(rows.most, change))
    lower, upper = np.minimum(rulebook.lower, shifts), np.maximum(rulebook.upper, shifts)
    return replace(rulebook, limits=limits, lower=lower, upper=upper) if shifts.any() else rulebook
