"""Meeting the required connections with the least change, or naming the requirements that cannot hold together."""

from bisect import bisect_left
from collections.abc import Callable, Collection, Sequence

import numpy as np
import pandas as pd

from optimizer.problem import Constraints, holds
from pipeline.errors import InputError
from pipeline.rules.repair import NO_CHOICES, repair
from pipeline.rules.required import Requirement

Keeping = Callable[[Collection[str]], Constraints]
"""The constraints that remain if only the rules with these titles are kept."""


def meet_requirements(
    requirements: Sequence[Requirement], titles: Sequence[str], keeping: Keeping
) -> tuple[np.ndarray, pd.DataFrame]:
    """The shifts nearest to none that meet every requirement, and limits that keep the partners that they chose."""
    choices = _all_choices(requirements)
    if (start := _solve(keeping(titles), choices)) is None:
        raise InputError(_conflict(list(requirements), list(titles), keeping))
    chosen = pd.DataFrame(choices[holds(choices, start)]).drop_duplicates("demand").drop(columns="demand")
    return start, chosen.assign(rule="required connection", least=60.0 * chosen.least, most=60.0 * chosen.most)


def _all_choices(requirements: Sequence[Requirement]) -> np.ndarray:
    parts, count = [NO_CHOICES], 0
    for requirement in requirements:
        parts.append(requirement.choices.copy())
        parts[-1]["demand"] += count
        count += len(requirement.demands)
    return np.concatenate(parts)


def _solve(constraints: Constraints, choices: np.ndarray) -> np.ndarray | None:
    return repair(constraints, np.zeros(len(constraints.lower), np.int32), choices)


def _conflict(requirements: list[Requirement], titles: list[str], keeping: Keeping) -> str:
    """Leaves out each rule and requirement in turn, for good if the rest still cannot hold."""
    choices = _all_choices(requirements)
    for title in list(titles):
        if _solve(keeping(rest := [other for other in titles if other != title]), choices) is None:
            titles = rest
    constraints = keeping(titles)
    for requirement in list(requirements):
        if (
            _solve(constraints, _all_choices(others := [each for each in requirements if each is not requirement]))
            is None
        ):
            requirements = others
    choices, demands = _all_choices(requirements), [words for each in requirements for words in each.demands]
    first = bisect_left(
        range(len(demands) - 1), True, key=lambda last: _solve(constraints, choices[choices["demand"] <= last]) is None
    )
    names = [*(requirement.title for requirement in requirements), *titles]
    return (
        f"these cannot all hold within the greatest shift: {'; '.join(names)}. "
        f"They first clash at {demands[first]}. Loosen or remove one of them"
    )
