"""What each proposal is worth."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from pipeline.planning.listing import Proposal

Firmness = Literal["firm", "unsure", "estimated"]


@dataclass(frozen=True)
class Worth:
    """What a proposal adds to those before it, in minutes a journey. It is firm if it gains under every assumption.

    `margin` is how much less it gains alone under the worst of them.
    """

    minutes: float
    margin: float | None = None
    firmness: Firmness = "estimated"


def worth_of_proposals(proposals: Sequence[Proposal]) -> list[Worth]:
    totals = [0.0, *(each.so_far.minutes for each in proposals)]
    least = [float(each.alone.saved.min()) for each in proposals]
    return [
        Worth(each.so_far.minutes - before, each.alone.minutes - worst, "firm" if worst > 0 else "unsure")
        for each, before, worst in zip(proposals, totals, least, strict=False)
    ]
