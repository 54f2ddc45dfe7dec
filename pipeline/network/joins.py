"""Joins on plain arrays. One in pandas takes milliseconds however few its rows are, and a network needs dozens."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import compute

from optimizer.problem import spread

Columns = dict[str, Any]
"""A table in the making: an array for each name."""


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
