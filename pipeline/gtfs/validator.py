"""Validation with gtfs-guru, which works offline."""

from collections import Counter
from pathlib import Path

import gtfs_guru

from optimizer.scratch import scratch_folder
from pipeline.errors import InvalidFeedError
from pipeline.gtfs.feed import Feed
from pipeline.gtfs.writer import as_gtfs, write_zip
from pipeline.stages import stage


def validation_errors(path: Path) -> Counter[str]:
    """How often each kind of error occurs in a zipped feed."""
    return Counter(notice.code for notice in gtfs_guru.validate(str(path)).errors())


@stage("validate")
def validate(path: Path, feed: Feed, source: Feed) -> dict[str, int]:
    """The validator's errors in a revision of `feed`, which is `source` or its expansion. Raises if any is new."""
    errors = validation_errors(path)
    if errors:
        new = errors - _errors_of(feed)
        if feed is not source:
            # Added trips repeat their template's errors, so only a new kind counts.
            new += Counter(errors.keys() - _errors_of(source).keys())
        if new:
            raise InvalidFeedError(", ".join(new))
    return dict(sorted(errors.items()))


def _errors_of(feed: Feed) -> Counter[str]:
    """The feed goes through the writer too: the validator stops early on one in a subfolder or in UTF-16."""
    with scratch_folder() as folder:
        write_zip(as_gtfs(feed), path := folder / "source.zip", level=1)
        return validation_errors(path)
