"""The holds that a run stands by: chosen for its final times, tried on routed riders, and then measured on others."""

from dataclasses import dataclass, replace

from pipeline.assignment.assignment import Assignment
from pipeline.evaluation.evaluation import Evaluation, FreshRiders, Timetable
from pipeline.evaluation.gains import Gain, gain, standard_error
from pipeline.evaluation.trials import Panel, Trial
from pipeline.network.plan import Plan
from pipeline.planning.hold_choice import HoldChoice
from pipeline.planning.paths import Path
from pipeline.planning.planner import Planner
from pipeline.rules.holdable import Holdable


@dataclass(frozen=True)
class Holding:
    """`kept` and `unkept` set today against the plan, with drivers who wait as told and with drivers who never do.

    `gain` is that of the first over the second. `assignment` holds the riders that the holds were chosen for.
    """

    choice: HoldChoice
    kept: Evaluation
    unkept: Evaluation
    gain: Gain
    assignment: Assignment
    holdable: Holdable


def final_holds(planner: Planner, plan: Plan, panel: Panel, near: Path | None) -> tuple[HoldChoice, Assignment]:
    """If routed riders fare worse for the new rules, only the standing ones stay. A path may have ended `near` it."""
    assignment = (near.assignment if near else None) or planner.riders_for_holds(plan)
    surprise = planner.model.surprise_minutes
    choice = planner.holds_for(plan, assignment, surprise)
    terms = planner.holds
    standing = tuple(rule for rule in choice.holds.rules if rule in (*terms.taken, *terms.published))
    if len(standing) == len(choice.holds):
        return choice, assignment
    fewer = plan.with_holds(planner.holdable.holds_of(standing, plan.shifts))
    without = panel.try_out(fewer, near.trial if near else None)
    if _does_harm(without, panel.try_out(plan.with_holds(choice.holds), without)):
        choice = replace(choice, holds=fewer.holds, gains=choice.gains[: len(standing)])
    return choice, assignment


def _does_harm(without: Trial, held: Trial) -> bool:
    """By more than a standard error. The rules were chosen on other riders, who gained by them."""
    journeys = held.totals["journeys"]
    noise_in_late = standard_error(held.totals["more_late"] - without.totals["more_late"], journeys)
    more_late = held.more_late - without.more_late > noise_in_late
    return more_late or without.minutes - held.minutes > held.error_beside(without)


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
    own = gain(fresh.riders, first.journeys[0], second.journeys[0], model.router.costs.penalty)
    return Holding(choice, with_holds, without, own, riders, planner.holdable)
