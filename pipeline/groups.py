"""Rows grouped by the keys in some arrays. For tables that are grouped often, where pandas is slow to start."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

Rows = dict[str, np.ndarray]
"""A table, by its columns."""


def grouped(*keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each group's first row, and each row's group. Groups go by the order of their keys, which are whole numbers."""
    packed, count = np.zeros(len(keys[0]), np.int64), 1
    for key in keys:
        low = int(key.min(initial=0))
        width = int(key.max(initial=0)) - low + 1
        if count * width >= 2**63:
            packed, count = grouped(packed)[1], len(packed)
        packed, count = packed * width + (key.astype(np.int64) - low), count * width
    distinct, group = np.unique(packed, return_inverse=True)
    first = np.full(len(distinct), len(group))
    np.minimum.at(first, group, np.arange(len(group)))
    return first, group


def firsts(*keys: np.ndarray) -> np.ndarray:
    """The rows whose keys no earlier row has, in order."""
    return np.sort(grouped(*keys)[0])


def members(group: np.ndarray) -> list[np.ndarray]:
    """The rows of each group, in order."""
    order = np.argsort(group, kind="stable")
    return [order[start:end] for start, end in pairwise([0, *np.cumsum(np.bincount(group)).tolist()])]


def sums(group: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Compensated, so that the order of the rows makes no tie and breaks none."""
    return pd.Series(values).groupby(group).sum().to_numpy()


def only(rows: Rows, which: np.ndarray) -> Rows:
    return {name: column[which] for name, column in rows.items()}


def as_records(rows: Rows) -> list[dict[str, Any]]:
    cells = zip(*(column.tolist() for column in rows.values()), strict=True)
    return [dict(zip(rows, row, strict=True)) for row in cells]
