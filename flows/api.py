"""The functions that `import syncbus` offers."""

from pathlib import Path

from pipeline.job import Result, run_job
from pipeline.judging import compare_feeds, evaluate_feed
from pipeline.observer import Observer
from pipeline.settings import SettingsSource, load_settings


def optimize(feed: str | Path, out: str | Path, settings: SettingsSource = None) -> Result:
    """Write a feed with better connections, and the run's results, to the folder `out`.

    `feed` is a GTFS zip, folder or URL. `settings` is the path of a TOML file, or a mapping of the same shape.
    Raises InputError for input that cannot be used, and SyncbusError for any other run that cannot finish.
    """
    return run_job(feed, Path(out), load_settings(settings), Observer())


def evaluate(feed: str | Path, out: str | Path, settings: SettingsSource = None) -> Result:
    """Score a timetable, and list its worst connections and near misses. The arguments are those of `optimize`."""
    return evaluate_feed(feed, Path(out), load_settings(settings), Observer())


def compare(before: str | Path, after: str | Path, out: str | Path, settings: SettingsSource = None) -> Result:
    """Score two versions of a feed by the same riders, and list the rules that the second breaks."""
    return compare_feeds(before, after, Path(out), load_settings(settings), Observer())
