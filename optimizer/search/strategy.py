"""The parameters of a search."""

from dataclasses import dataclass

from optimizer.search.operators import DIVERSIFIERS, INTENSIFIERS, Operator


@dataclass(frozen=True)
class Strategy:
    """`work` is counted in terms looked at, over all agents: a core does roughly 400 million a second."""

    work: int
    seed: int = 0
    agents: int = 4
    exchanges: int = 12
    time_limit_seconds: float | None = None
    initial_weight: float = 1.0
    own_reward: float = 0.5
    coalition_reward: float = 1.0
    mimetism_rate: float = 0.3
    talk: bool = True
    asynchronous: bool = False
    paper_operators_only: bool = False

    @property
    def intensifiers(self) -> list[Operator]:
        return [each for each in INTENSIFIERS if each.from_paper or not self.paper_operators_only]

    @property
    def diversifiers(self) -> list[Operator]:
        return [each for each in DIVERSIFIERS if each.from_paper or not self.paper_operators_only]
