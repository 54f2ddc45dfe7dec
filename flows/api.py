"""The functions that `import syncbus` offers."""

from pathlib import Path

from pipeline.job import Result, run_job
from pipeline.observer import Observer
from pipeline.settings import SettingsSource, load_settings


def optimize(feed: str | Path, out: str | Path, settings: SettingsSource = None) -> Result:
    """Write a feed with better connections, and the run's results, to the folder `out`.

    `feed` is a GTFS zip, folder or URL. `settings` is the path of a TOML file, or a mapping of the same shape.
    Raises InputError for input that cannot be used, and SyncbusError for any other run that cannot finish.
    """
    return run_job(feed, Path(out), load_settings(settings), Observer())
