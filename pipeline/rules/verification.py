"""The last look at a feed before it leaves: read back from disk, checked against the rules, and validated."""

import tempfile
from collections import Counter
from collections.abc import Collection
from pathlib import Path

import numpy as np

from pipeline.errors import InputError, VerificationError
from pipeline.gtfs.feed import Feed, read_feed
from pipeline.gtfs.validator import validation_errors
from pipeline.gtfs.writer import as_gtfs, write_zip
from pipeline.network.build import build_network
from pipeline.network.network import Network
from pipeline.rules.breaches import Breach, find_breaches, matching_trips, moved_seconds
from pipeline.rules.constraints import Rulebook
from pipeline.stages import stage


@stage("verify")
def verify_times(
    path: Path, network: Network, rulebook: Rulebook, shifts: np.ndarray, accepted: Collection[Breach] = ()
) -> None:
    """Raises unless the zip holds the network's trips with these shifts, and breaks no rule but as `accepted`."""
    try:
        own, revised = network.own, build_network(read_feed(path))
    except InputError as error:
        raise VerificationError(f"the revised feed cannot be read back: {error}") from None
    if breaches := [each for each in find_breaches(network, rulebook, revised) if each not in accepted]:
        raise VerificationError(f"the revised feed has {len(breaches)} breaches of the rules, such as {breaches[0]}")
    moved = moved_seconds(own, revised, matching_trips(own, revised), "start")
    if not np.array_equal(moved, 60 * shifts[: len(own.trips)]):
        raise VerificationError("the revised feed does not hold the planned times")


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
            raise VerificationError(f"the validator finds errors that the source lacks: {', '.join(new)}")
    return dict(sorted(errors.items()))


def _errors_of(feed: Feed) -> Counter[str]:
    """The feed goes through the writer too: the validator stops early on one in a subfolder or in UTF-16."""
    with tempfile.TemporaryDirectory(prefix="syncbus-") as folder:
        write_zip(as_gtfs(feed), path := Path(folder) / "source.zip", level=1)
        return validation_errors(path)
