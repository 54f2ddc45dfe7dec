"""How many published times outlast an edit to one route.

    python -m benchmarks.nightly FEED [--routes N] [--effort FACTOR] [--processes N] [--min-gain MINUTES]

The edit makes one route leave 7 minutes later, and gives every trip of the feed a new id. It is tried on each of the
N routes with the most trips, each time from the first night's feed.
"""

import argparse
import contextlib
import shutil
import tempfile
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.gtfs.feed import Feed, feed_of, read_feed
from pipeline.gtfs.writer import write_zip
from pipeline.jobs.nightly import NightResult, run_feed
from pipeline.publishing.config import Entry, FeedOptions
from pipeline.settings import load_settings
from pipeline.tables.cells import format_time

LATER_SECONDS = 7 * 60


@dataclass(frozen=True)
class Steadiness:
    """`kept_share` is of the other routes' trips."""

    kept_share: float
    outcome: NightResult


def night(entry: Entry) -> NightResult:
    outcome = run_feed(entry, date.today(), str)
    if outcome.error:
        raise outcome.error
    return outcome


def edit_and_run(entry: Entry, source: Feed, route_id: str) -> Steadiness:
    """The entry must have published `source`. Its own source is overwritten with the edit."""
    trips = source.table("trips").rows
    new_ids = pd.Series(np.random.default_rng(0).permutation(len(trips)).astype(str), trips.trip_id.to_numpy())
    edited = (trips.route_id == route_id).to_numpy()
    before = _departures(entry.home / "gtfs.zip")
    write_zip(edited_feed(source, new_ids, trips.trip_id[edited]), Path(entry.source))
    outcome = night(entry)
    others = before.index.intersection(new_ids.index[~edited])
    after = _departures(entry.home / "gtfs.zip")[new_ids[others]]
    return Steadiness(float(np.mean(before[others].to_numpy() == after.to_numpy())), outcome)


def edited_feed(source: Feed, new_ids: pd.Series, later: pd.Series) -> Feed:
    """With `new_ids` by trip_id, and the trips of the ids in `later` delayed."""
    times = source.table("stop_times")
    tables = {name: source.table(name).rows for name in ("trips", "frequencies", "transfers")}
    tables["stop_times"] = times.rows.copy()
    for column in ("arrival_time", "departure_time"):
        moves = (times.text("trip_id").isin(later) & (times.text(column) != "")).to_numpy()
        tables["stop_times"].loc[moves, column] = [format_time(s + LATER_SECONDS) for s in times.seconds(column)[moves]]
    files = dict(source.files)
    for name, rows in tables.items():
        if len(rows):
            renamed = {
                each: rows[each].map(new_ids) for each in ("trip_id", "from_trip_id", "to_trip_id") if each in rows
            }
            files[f"{name}.txt"] = rows.assign(**renamed).to_csv(index=False).encode()
    return feed_of(files, source.name)


def _departures(path: Path) -> pd.Series:
    times = read_feed(path).table("stop_times")
    return pd.Series(times.seconds("departure_time")).groupby(times.text("trip_id").to_numpy()).min()


def _saved(outcome: NightResult) -> str:
    riders = outcome.summary and outcome.summary.riders
    return f"{riders.minutes_saved_a_journey:.2f} min saved a journey" if riders else "no riders"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("feed", type=Path)
    parser.add_argument("--routes", type=int, default=3)
    parser.add_argument("--effort", type=float)
    parser.add_argument("--processes", type=int)
    parser.add_argument("--min-gain", type=float, default=FeedOptions.model_fields["min_gain_minutes"].default)
    options = parser.parse_args()
    source = read_feed(options.feed)
    settings = load_settings(None, {"search.effort": options.effort, "search.processes": options.processes})
    entry = Entry(
        "feed",
        "source.zip",
        FeedOptions(effective_from=0, source="source.zip", min_gain_minutes=options.min_gain),
        settings,
    )
    with tempfile.TemporaryDirectory(prefix="syncbus-") as folder, contextlib.chdir(folder):
        write_zip(source, Path(entry.source))
        print(f"first night: {_saved(night(entry))}", flush=True)
        shutil.copytree(entry.home, "first-night")
        for route_id in source.table("trips").text("route_id").value_counts().index[: options.routes]:
            shutil.rmtree(entry.home)
            shutil.copytree("first-night", entry.home)
            result = edit_and_run(entry, source, route_id)
            kept = f"{result.kept_share:.1%} of the other routes' trips keep their times"
            print(f"route {route_id} edited: {kept}, {_saved(result.outcome)}", flush=True)


if __name__ == "__main__":
    main()
