"""The functions that `import syncbus` offers."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pipeline.jobs.evaluate import compare_feeds, evaluate_feed
from pipeline.jobs.optimize import optimize_source
from pipeline.settings import SettingsSource, load_settings


@dataclass(frozen=True)
class Result:
    """Where a run's files are, and what its `summary.json` holds."""

    folder: Path
    summary: dict[str, Any]


def optimize(feed: str | Path, out: str | Path, settings: SettingsSource = None) -> Result:
    """Write a feed with better connections, and the run's results, to the folder `out`.

    `feed` is a GTFS zip, folder or URL. `settings` is the path of a TOML file, or a mapping of the same shape.
    Raises InputError for input that cannot be used, and SyncbusError for any other run that cannot finish.
    """
    return Result(Path(out), optimize_source(feed, Path(out), load_settings(settings)).as_dict())


def evaluate(feed: str | Path, out: str | Path, settings: SettingsSource = None) -> Result:
    """Score a timetable, and list its worst connections and near misses. The arguments are those of `optimize`."""
    return Result(Path(out), evaluate_feed(feed, Path(out), load_settings(settings)).as_dict())


def compare(before: str | Path, after: str | Path, out: str | Path, settings: SettingsSource = None) -> Result:
    """Score two versions of a feed by the same riders, and list the rules that the second breaks."""
    return Result(Path(out), compare_feeds(before, after, Path(out), load_settings(settings)).as_dict())
