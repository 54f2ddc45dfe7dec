"""Requirements: what a scheduler asks for that today's timetable may lack, and the least change that meets it all."""

from bisect import bisect_left
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from optimizer.problem import Constraints
from pipeline.errors import InputError
from pipeline.rules.repair import NO_CHOICES, choices_met, repair

Keeping = Callable[[Collection[str]], Constraints]
"""The constraints that remain if only the rules with these titles are kept."""


@dataclass(frozen=True)
class Requirement:
    """`choices` holds the ways to meet each demand. `demands` names each in words, and `lack` ends that sentence."""

    rule: str
    title: str
    lack: str
    choices: np.ndarray
    demands: list[str]

    @classmethod
    def of(cls, rule: str, title: str, lack: str, demands: list[tuple[str, np.ndarray]]) -> Self:
        """From each demand's words and choices. Demands with the same choices are one."""
        distinct: dict[bytes, tuple[str, np.ndarray]] = {}
        for words, choices in demands:
            distinct.setdefault(np.unique(choices).tobytes(), (words, np.unique(choices)))
        parts = [choices for _, choices in distinct.values()]
        every = np.concatenate(parts)
        every["demand"] = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
        return cls(rule, title, lack, every, [words for words, _ in distinct.values()])


def meet_requirements(requirements: Sequence[Requirement], titles: Sequence[str], keeping: Keeping) -> np.ndarray:
    """The shifts nearest to none that meet every requirement."""
    if (start := _solve(keeping(titles), all_choices(requirements))) is None:
        raise InputError(_conflict(list(requirements), list(titles), keeping))
    return start


def chosen(requirements: Sequence[Requirement], shifts: np.ndarray) -> pd.DataFrame:
    """For each demand, a way in which these shifts meet it, in the form of `limits`. `first` may be the `CLOCK`."""
    choices = all_choices(requirements)
    rules = np.repeat([each.rule for each in requirements], [len(each.choices) for each in requirements])
    rows = pd.DataFrame(choices).assign(rule=rules)[choices_met(choices, shifts)].drop_duplicates("demand")
    return rows.drop(columns="demand").assign(least=60.0 * rows.least, most=60.0 * rows.most)


def all_choices(requirements: Sequence[Requirement]) -> np.ndarray:
    parts = [NO_CHOICES]
    count = 0
    for requirement in requirements:
        parts.append(requirement.choices.copy())
        parts[-1]["demand"] += count
        count += len(requirement.demands)
    return np.concatenate(parts)


def _solve(constraints: Constraints, choices: np.ndarray) -> np.ndarray | None:
    return repair(constraints, np.zeros(len(constraints.lower), np.int32), choices)


def _conflict(requirements: list[Requirement], titles: list[str], keeping: Keeping) -> str:
    """Leaves out each rule and requirement in turn, for good if the rest still cannot hold."""
    choices = all_choices(requirements)
    for title in list(titles):
        if _solve(keeping(rest := [other for other in titles if other != title]), choices) is None:
            titles = rest
    constraints = keeping(titles)
    for requirement in list(requirements):
        if (
            _solve(constraints, all_choices(others := [each for each in requirements if each is not requirement]))
            is None
        ):
            requirements = others
    choices = all_choices(requirements)
    demands = [words for each in requirements for words in each.demands]
    first = bisect_left(
        range(len(demands) - 1), True, key=lambda last: _solve(constraints, choices[choices["demand"] <= last]) is None
    )
    names = [*(requirement.title for requirement in requirements), *titles]
    return (
        f"these cannot all hold within the greatest shift: {'; '.join(names)}. "
        f"They first clash at {demands[first]}. Loosen or remove one of them"
    )
