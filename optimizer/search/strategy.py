"""The parameters of a search."""

from dataclasses import dataclass

from optimizer.search.operators import DIVERSIFIERS, INTENSIFIERS, STRETCHES, Operator

WORK_A_SECOND = 140_000_000
"""Roughly what one core does."""


@dataclass(frozen=True)
class Strategy:
    """`work` is counted in terms looked at, over all agents. It stands in for time, so that a search can be repeated.

    `initial_weight`, the two rewards and `mimetism_rate` are the paper's alpha, sigma 1, sigma 2 and rho. The
    budgets' prices start at `budget_price_share` of the gain so far, and fall to nothing.
    """

    work: int
    seed: int = 0
    agents: int = 4
    exchanges: int = 12
    time_limit_seconds: float | None = None
    initial_weight: float = 1.0
    own_reward: float = 0.5
    coalition_reward: float = 1.0
    mimetism_rate: float = 0.3
    budget_price_share: float = 0.1
    talk: bool = True
    asynchronous: bool = False
    paper_operators_only: bool = False
    moves_stretches: bool = False

    @property
    def turn_work(self) -> int:
        """An agent's work between two exchanges. Under a tight time limit it is less, so that each gets its turn."""
        work = self.work / (self.agents * self.exchanges)
        if self.time_limit_seconds is not None:
            work = min(work, WORK_A_SECOND * self.time_limit_seconds / (2 * self.agents))
        return max(int(work), 1)

    @property
    def round_work(self) -> int:
        """All agents' work between two exchanges."""
        return self.agents * self.turn_work

    @property
    def operators(self) -> list[Operator]:
        """In the order of the weight matrix's columns."""
        return self.intensifiers + self.diversifiers

    @property
    def intensifiers(self) -> list[Operator]:
        return [each for each in INTENSIFIERS if each.from_paper or not self.paper_operators_only]

    @property
    def diversifiers(self) -> list[Operator]:
        every = [*DIVERSIFIERS, *[STRETCHES] * self.moves_stretches]
        return [each for each in every if each.from_paper or not self.paper_operators_only]
