"""How much routing and searching a feed gets. It follows from the feed's size alone, never from a clock."""

from dataclasses import dataclass

import numpy as np

from pipeline.study import Study


@dataclass(frozen=True)
class Effort:
    """`survey_batches` and `work` are those of one round."""

    rounds: int
    survey_batches: int
    work: int
    holdout_batches: int


def effort_for(study: Study) -> Effort:
    effort = study.settings.search.effort
    free = int(np.count_nonzero(study.rulebook.lower < study.rulebook.upper))
    rounds = int(np.clip(round(6 * effort**0.5), 1, 24))
    share = effort * 6 / rounds
    size = min(1.0, (free / 500) ** 0.5)
    return Effort(
        rounds,
        max(4, round(50 * share * size)),
        round(150_000 * free * share),
        max(16, round(80 * min(effort, 4) ** 0.5 * size)),
    )
