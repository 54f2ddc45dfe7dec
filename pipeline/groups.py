"""Rows grouped by the keys in some arrays. For tables that are grouped often, where pandas is slow to start."""

from typing import Any

import numpy as np
import pandas as pd

Rows = dict[str, np.ndarray]
"""A table, by its columns."""


def grouped(*keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each group's first row, and each row's group. Groups are numbered in the order of their keys."""
    order = np.lexsort(keys[::-1])
    opens = np.arange(len(order)) == 0
    for key in keys:
        in_order = key[order]
        opens[1:] |= in_order[1:] != in_order[:-1]
    group = np.empty(len(order), np.int64)
    group[order] = np.cumsum(opens) - 1
    return order[opens], group


def firsts(*keys: np.ndarray) -> np.ndarray:
    """The rows whose keys no earlier row has, in order."""
    return np.sort(grouped(*keys)[0])


def members(group: np.ndarray) -> list[np.ndarray]:
    """The rows of each group, in order."""
    return np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group)))[:-1]


def sums(group: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Compensated, so that the order of the rows makes no tie and breaks none."""
    return pd.Series(values).groupby(group).sum().to_numpy()


def only(rows: Rows, which: np.ndarray) -> Rows:
    return {name: column[which] for name, column in rows.items()}


def as_records(rows: Rows) -> list[dict[str, Any]]:
    cells = zip(*(column.tolist() for column in rows.values()), strict=True)
    return [dict(zip(rows, row, strict=True)) for row in cells]
