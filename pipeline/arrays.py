"""Grouping and joining tables of plain arrays. In pandas each takes milliseconds however few the rows are."""

from collections.abc import Collection
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute

from optimizer.problem import spread

Columns = dict[str, Any]
"""A table: an array for each name."""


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


def rows_of(cells: Collection[str], ids: Collection[str]) -> np.ndarray:
    """Each cell's first position among the ids, or -1."""
    if not len(cells) or not len(ids):
        return np.full(len(cells), -1)
    found = compute.index_in(pa.array(cells, pa.large_string()), pa.array(ids, pa.large_string()))
    return np.asarray(found.fill_null(-1)).astype(np.int64)


def equal_pairs(these: np.ndarray, those: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The positions in both arrays of every pair of equal values, in order."""
    order = np.argsort(those, kind="stable")
    ranked = those[order]
    first, second = spread(np.searchsorted(ranked, these), np.searchsorted(ranked, these, "right"))
    return first, order[second]


def picked(table: Columns, rows: np.ndarray) -> Columns:
    return {name: cells[rows] for name, cells in table.items()}


def as_records(rows: Columns) -> list[dict[str, Any]]:
    cells = zip(*(column.tolist() for column in rows.values()), strict=True)
    return [dict(zip(rows, row, strict=True)) for row in cells]
