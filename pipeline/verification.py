"""The last look at a feed before it leaves: read back from disk, checked against the rules, and validated."""

import tempfile
from collections.abc import Collection
from pathlib import Path

import numpy as np

from pipeline.errors import VerificationError
from pipeline.gtfs.feed import read_feed
from pipeline.gtfs.validator import validation_errors
from pipeline.gtfs.writer import revise_feed, write_zip
from pipeline.network.build import build_network
from pipeline.rules.breaches import Breach, find_breaches, matching_trips, moved_seconds
from pipeline.study import Study


def verify(study: Study, shifts: np.ndarray, path: Path, accepted: Collection[Breach] = ()) -> dict[str, int]:
    """Raises unless the zip is the study's feed with these shifts. Returns the validator's errors, all the source's."""
    network, revised = study.network, build_network(read_feed(path))
    if breaches := [breach for breach in find_breaches(network, study.rulebook, revised) if breach not in accepted]:
        raise VerificationError(f"the revised feed has {len(breaches)} breaches of the rules, such as {breaches[0]}")
    if not np.array_equal(moved_seconds(network, revised, matching_trips(network, revised), "start"), 60 * shifts):
        raise VerificationError("the revised feed does not hold the planned times")
    del revised
    errors = validation_errors(path)
    if errors and shifts.any():
        # The source goes through the writer too: the validator stops early on a feed in a subfolder or in UTF-16.
        with tempfile.TemporaryDirectory(prefix="syncbus-") as folder:
            write_zip(revise_feed(study.feed, network, 0 * shifts), source := Path(folder) / "source.zip")
            if new := errors - validation_errors(source):
                raise VerificationError(f"the validator finds errors that the source lacks: {', '.join(new)}")
    return dict(sorted(errors.items()))
