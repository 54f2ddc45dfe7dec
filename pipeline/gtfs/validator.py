"""Validation with gtfs-guru, which works offline."""

from collections import Counter
from pathlib import Path

import gtfs_guru


def validation_errors(path: Path) -> Counter[str]:
    """How often each kind of error occurs in a zipped feed."""
    return Counter(notice.code for notice in gtfs_guru.validate(str(path)).errors())
