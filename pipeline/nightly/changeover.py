"""Writing a feed whose times change on a date, and checking that each date has the timetable meant for it."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.errors import VerificationError
from pipeline.gtfs.feed import Feed, read_feed
from pipeline.gtfs.validator import validation_errors
from pipeline.gtfs.writer import write_zip
from pipeline.network.build import build_network
from pipeline.nightly.splicing import splice


def write_changeover(timetables: Mapping[date, Path], path: Path) -> None:
    """Join verified feeds, each of which holds from its date, and check that joining them changed nothing."""
    feeds = {since: read_feed(file) for since, file in timetables.items()}
    write_zip(splice(feeds), path)
    _check_dates(read_feed(path), feeds)
    # By kind and not by count, since a copied trip repeats the source's errors.
    new = set(validation_errors(path))
    for file in timetables.values():
        new -= set(validation_errors(file)) if new else set()
    if new:
        raise VerificationError(f"the validator finds errors that the source lacks: {', '.join(sorted(new))}")


def _check_dates(spliced: Feed, feeds: Mapping[date, Feed]) -> None:
    meant: dict[date, int] = {}
    for since, feed in feeds.items():
        meant.update({day: mark for day, mark in _timetable_by_date(feed).items() if day >= since})
    if wrong := meant.items() ^ _timetable_by_date(spliced).items():
        raise VerificationError(f"the feed with both timetables does not hold the planned trips on {min(wrong)[0]}")


def _timetable_by_date(feed: Feed) -> dict[date, int]:
    """For each date, a hash of all its calls with their routes and blocks, whatever the trips' ids and order."""
    network = build_network(feed)
    calls, trips = network.calls, network.trips.iloc[network.runs.trip]
    columns = {name: getattr(calls, name) for name in ("stop", "arrival", "departure", "boards", "alights")}
    runs = pd.util.hash_pandas_object(trips[["route", "block_id", "headway_seconds"]], index=False).to_numpy()
    hashes = pd.util.hash_pandas_object(pd.DataFrame({**columns, "run": runs[calls.run]}), index=False).to_numpy()
    np.add.at(by_run := np.zeros(len(runs), np.uint64), calls.run, hashes)
    marks = [(kind.dates, int(by_run[kind.runs].sum())) for kind in network.days]
    return {day: mark for dates, mark in marks for day in dates}
