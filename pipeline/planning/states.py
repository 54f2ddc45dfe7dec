"""A search state: where some agents have got to, and what their own riders have told them on the way."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from optimizer.search.coalition import SearchResult
from optimizer.search.learning import imitate
from optimizer.search.strategy import Strategy
from pipeline.assignment.assignment import Assignment, combined
from pipeline.evaluation.day_measure import Effect
from pipeline.network.plan import Plan
from pipeline.planning.edit_prices import EditPrices
from pipeline.planning.parameters import SEARCH


@dataclass(frozen=True)
class SearchState:
    """`effect` is that of the last plan that was measured. `weights` hold what each agent has learned.

    `assignment` sums up so many `batches` of riders. No trip moves further than `trust_minutes` in the next round.
    """

    plan: Plan
    effect: Effect
    agents: int
    weights: tuple[np.ndarray, ...] = ()
    assignment: Assignment | None = None
    batches: float = 0
    prices: EditPrices | None = None
    trust_minutes: int = SEARCH.trust_region_minutes[1]

    def hearing(self, assignment: Assignment, batches: int, room: float) -> Self:
        """With fresh riders blended into the earlier ones. `room` is the state's share of the room for rows."""
        total = SEARCH.memory * self.batches + batches
        if self.assignment is not None:
            assignment = combined([self.assignment.scaled(1 - batches / total), assignment.scaled(batches / total)])
        return replace(self, assignment=assignment.thinned(room), batches=total)

    def moved(self, result: SearchResult) -> Self:
        return replace(self, plan=Plan(result.x), weights=tuple(result.weights))

    def after_gaining(self, minutes: float) -> Self:
        """The trust region doubles if the measure bears the tables out, and halves if riders clearly lose."""
        factor = 2 if minutes > 0 else 0.5 if -minutes > self.effect.margin / 2 else 1
        return replace(self, trust_minutes=int(np.clip(factor * self.trust_minutes, *SEARCH.trust_region_minutes)))

    def back_at(self, other: Self) -> Self:
        """These agents, with what they have learned, at another state's plan and with its riders."""
        return replace(self, plan=other.plan, effect=other.effect, assignment=other.assignment, batches=other.batches)

    def parted(self, batches: int) -> list[Self]:
        """A state for each agent, in a perturbation that has so many `batches` for all of them."""
        own = SEARCH.shared_memory * batches / self.agents
        alone = replace(self, agents=1, batches=own, trust_minutes=SEARCH.trust_region_minutes[1])
        return [replace(alone, weights=self.weights[at : at + 1]) for at in range(self.agents)]

    def joined_by(self, others: list[Self]) -> Self:
        """The broadcast: the others take up this state's plan and riders, and imitate its agent's weights."""
        weights = [imitate(own, self.weights[0], Strategy.mimetism_rate) for each in others for own in each.weights]
        agents = self.agents + sum(each.agents for each in others)
        return replace(self, agents=agents, weights=(*self.weights, *weights))
