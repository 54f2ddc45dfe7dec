"""A path: where some agents have got to, and what their own riders have told them on the way."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from optimizer.search.coalition import Result
from optimizer.search.learning import imitate
from optimizer.search.strategy import Strategy
from pipeline.assignment.assignment import Assignment, combined
from pipeline.evaluation.trials import Trial
from pipeline.network.plan import Plan
from pipeline.planning.edit_prices import EditPrices

MEMORY = 0.7
"""What is left of earlier rounds' riders after each round. Without it, trips chase the riders to and fro."""
SHARED_MEMORY = 0.3
"""On an excursion, the riders that the agents had together count as this share of an agent's own."""
SHORTEST_STEP_MINUTES, LONGEST_STEP_MINUTES = 3, 10


@dataclass(frozen=True)
class Path:
    """`trial` is that of the last plan that was tried, and `weights` hold what each of the `agents` has learned.

    `assignment` sums up so many `batches` of riders. No trip moves further than `step_minutes` in the next round.
    `boldness` is that of the round that found the plan.
    """

    plan: Plan
    trial: Trial
    agents: int
    weights: tuple[np.ndarray, ...] = ()
    assignment: Assignment | None = None
    batches: float = 0
    prices: EditPrices | None = None
    step_minutes: int = LONGEST_STEP_MINUTES
    boldness: float = 0

    def hearing(self, assignment: Assignment, batches: int, room: float) -> Self:
        """With fresh riders blended into the earlier ones. `room` is the path's share of the room for rows."""
        total = MEMORY * self.batches + batches
        if self.assignment is not None:
            assignment = combined([self.assignment.scaled(1 - batches / total), assignment.scaled(batches / total)])
        return replace(self, assignment=assignment.thinned(room), batches=total)

    def moved(self, result: Result, boldness: float) -> Self:
        return replace(self, plan=Plan(result.x), weights=tuple(result.weights), boldness=boldness)

    def after(self, trial: Trial, gained: bool, clearly_lost: bool) -> Self:
        """The step doubles if routed riders bear the tables out, and halves if they clearly lose."""
        step = 2 * self.step_minutes if gained else self.step_minutes // 2 if clearly_lost else self.step_minutes
        return replace(self, trial=trial, step_minutes=min(max(step, SHORTEST_STEP_MINUTES), LONGEST_STEP_MINUTES))

    def back_at(self, other: Self) -> Self:
        """These agents, with what they have learned, at another path's plan and with its riders."""
        return replace(self, plan=other.plan, trial=other.trial, assignment=other.assignment, batches=other.batches)

    def parted(self, batches: int) -> list[Self]:
        """A path for each agent, on an excursion that has so many `batches` for all of them."""
        alone = replace(
            self, agents=1, batches=SHARED_MEMORY * batches / self.agents, step_minutes=LONGEST_STEP_MINUTES
        )
        return [replace(alone, weights=self.weights[at : at + 1]) for at in range(self.agents)]

    def joined_by(self, others: list[Self]) -> Self:
        """The broadcast: the others take up this path's plan and riders, and imitate its agent's weights."""
        weights = [imitate(own, self.weights[0], Strategy.mimetism_rate) for each in others for own in each.weights]
        agents = self.agents + sum(each.agents for each in others)
        return replace(self, agents=agents, weights=(*self.weights, *weights))
