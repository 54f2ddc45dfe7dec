"""The holds that a run stands by: chosen for its final times, and then measured."""

from dataclasses import dataclass, replace

from pipeline.assignment.assignment import Assignment
from pipeline.evaluation.day_measure import Effect
from pipeline.evaluation.evaluation import Evaluation, FreshRiders, Timetable, measured_gain
from pipeline.evaluation.gains import Gain, gain
from pipeline.network.plan import Plan
from pipeline.planning.hold_choice import HoldChoice
from pipeline.planning.planner import Planner
from pipeline.planning.states import SearchState
from pipeline.rules.holdable import Holdable


@dataclass(frozen=True)
class Holding:
    """`kept` and `unkept` set today against the plan, with drivers who wait as told and with drivers who never do.

    `added` and `gain` are of the first over the second. `assignment` holds the riders that the holds were chosen for.
    """

    choice: HoldChoice
    kept: Evaluation
    unkept: Evaluation
    added: Effect
    gain: Gain
    assignment: Assignment
    holdable: Holdable


def final_holds(planner: Planner, plan: Plan, near: SearchState | None) -> tuple[HoldChoice, Assignment]:
    """If the new rules do harm by the measure, only the standing ones stay. A search may have ended `near` the plan."""
    heard = near.assignment if near and planner.priced is planner.model else None
    assignment = heard or planner.riders_for_holds(plan)
    choice = planner.holds_for(plan, assignment)
    terms, measure = planner.holds, planner.measure
    standing = tuple(rule for rule in choice.holds.rules if rule in (*terms.taken, *terms.published))
    if len(standing) < len(choice.holds):
        fewer = plan.with_holds(planner.holdable.holds_of(standing, plan.shifts))
        added = measure.of(plan.with_holds(choice.holds)).plus(measure.of(fewer), -1)
        if added.minutes < 0 or added.more_late[0] > 0:
            choice = replace(choice, holds=fewer.holds, gains=choice.gains[: len(standing)])
    return choice, assignment


def measured(
    planner: Planner, fresh: FreshRiders, plan: Plan, choice: HoldChoice, riders: Assignment
) -> Holding | None:
    """`plan` has the holds as they are published. None if nobody travels."""
    model = planner.model
    today = Timetable.unchanged(model)
    unkept, kept = Timetable(model, plan.with_holds(plan.holds.ignored())), Timetable(model, plan)
    without = fresh.evaluate(today, unkept)
    with_holds = fresh.evaluate(today, kept)
    if not (without and with_holds):
        return None
    first, second = without.outcomes[1], with_holds.outcomes[1]
    own = gain(fresh.riders, first.journeys, second.journeys, model.router.costs.penalty)
    added = planner.measure.of(plan).plus(planner.measure.of(unkept.plan), -1)
    return Holding(choice, with_holds, without, added, measured_gain(own, added), riders, planner.holdable)
