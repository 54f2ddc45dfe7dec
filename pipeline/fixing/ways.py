"""The ways to mend one connection, each with its waits and what it does to riders."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pipeline.assignment.model import RiderModel
from pipeline.decisions.shape_flaws import shape_flaws
from pipeline.errors import Flaws, InputError
from pipeline.evaluation.evaluation import Evaluation, FreshRiders, Timetable
from pipeline.fixing.holding import holds_for, shortest_with_a_hold
from pipeline.fixing.losers import who_loses
from pipeline.fixing.request import REMEDY, TITLE
from pipeline.fixing.retimings import Retiming, least_retimings, shapeliest, sparing_holidays
from pipeline.fixing.waits import wait_table
from pipeline.network.holds import Holds
from pipeline.network.plan import Plan
from pipeline.rules.constraints import Rulebook
from pipeline.rules.holdable import Holdable
from pipeline.rules.required import Meeting, Shortest, find_requirement, meetings
from pipeline.rules.requirements import Requirement
from pipeline.settings import Settings
from pipeline.settings.rules import Connection
from pipeline.stages import stage

MOST_WAYS = 3
TOO_FAR_APART = (
    "no retiming within the rules brings the two buses close enough. "
    "A hold cannot shorten a wait, nor make a bus wait for a feeder that is due after it"
)
EFFORT_SHARE = 0.25
"""Of a search's. A fix touches few journeys, so a smaller sample measures it as well as a larger one does a search."""


@dataclass(frozen=True)
class Way:
    """`waits` is a `wait_table`, and `requirement` what the plan's times meet. `flaws` say how the shape suffers."""

    plan: Plan
    retiming: Retiming
    requirement: Requirement
    waits: pd.DataFrame
    losers: list[str]
    flaws: Flaws


class Fix:
    """One connection in one feed. `flaws` gets the trips that it leaves out."""

    def __init__(self, model: RiderModel, rulebook: Rulebook, connection: Connection, settings: Settings) -> None:
        self.model = model
        self.network = model.network
        self.rulebook = sparing_holidays(model.network, rulebook)
        self.connection = connection
        self.settings = settings
        self.meetings: list[Meeting] = list(meetings(model.network, model.zones, connection, TITLE))
        self.search = settings.search.model_copy(update={"effort": EFFORT_SHARE * settings.search.effort})
        self.riders = FreshRiders(model, self.search)
        self.flaws = Flaws()

    def todays_waits(self) -> pd.DataFrame:
        return self._waits(0 * self.rulebook.start)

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
        retimings = least_retimings(self.network, self.rulebook, requirement)[:count]
        return [self._way(each, requirement, self._waits(each.shifts), Holds()) for each in retimings]

    @stage("hold")
    def by_holding(self) -> Way | str:
        """The least retiming with which a hold does the rest, or why there is none."""
        settings, network = self.settings.holds, self.network
        if settings.mode == "off":
            return "holds are switched off"
        shortest = shortest_with_a_hold(self.connection, settings)
        try:
            requirement = self.requirement(shortest)
        except InputError:
            return TOO_FAR_APART
        if (shaped := shapeliest(network, self.rulebook, requirement)) is None:
            return TOO_FAR_APART
        retiming = shaped[1]
        waits = self._waits(retiming.shifts, shortest)
        relied = settings.model_copy(update={"mode": "rely"})
        holdable = Holdable(network, self.model.zones.walks, self.rulebook, relied, self.model.router.practice)
        holds = holds_for(holdable, waits, retiming.shifts)
        return holds if isinstance(holds, str) else self._way(retiming, requirement, waits, holds)

    @stage("evaluate")
    def evaluate(self, plan: Plan) -> Evaluation | None:
        return self.riders.evaluate(Timetable.unchanged(self.model), Timetable(self.model, plan))

    @cached_property
    def _todays_transfers(self) -> pd.DataFrame | None:
        today = Timetable.unchanged(self.model)
        evaluation = self.riders.evaluate(today, today)
        return evaluation.before.transfers if evaluation else None

    def _waits(self, shifts: np.ndarray, shortest: Shortest | None = None) -> pd.DataFrame:
        return wait_table(self.network, self.connection, self.meetings, shifts, self.model.router.practice, shortest)

    def _way(self, retiming: Retiming, requirement: Requirement, waits: pd.DataFrame, holds: Holds) -> Way:
        losers = who_loses(self.network, self.model.zones.walks, self._todays_transfers, retiming.shifts)
        flaws = shape_flaws(self.network, self.rulebook, 60 * retiming.shifts)
        return Way(Plan(retiming.shifts, holds), retiming, requirement, waits, losers, flaws)
