"""The functions that `import syncbus` offers."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pipeline.fixing.idea import read_idea
from pipeline.jobs.apply import Leeway, apply_file
from pipeline.jobs.decide import record_decisions
from pipeline.jobs.evaluate import compare_feeds, evaluate_feed
from pipeline.jobs.optimize import optimize_source
from pipeline.jobs.runtimes import write_runtimes
from pipeline.jobs.try_idea import try_out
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


def apply(
    feed: str | Path,
    changes: str | Path,
    out: str | Path,
    settings: SettingsSource = None,
    *,
    proposals: str | Iterable[int | str] | None = None,
    allow_breaches: bool = False,
    mend: bool = False,
) -> Result:
    """Write the feed with the `changes` of a run's workbook or `changes.csv`, or with what a decisions file takes.

    `proposals` are the ones to take, such as "1-10,14" or [1, 2, "5-K7M"]. `settings` replace those of the workbook.
    """
    summary = apply_file(feed, Path(changes), Path(out), settings, {}, proposals, Leeway(allow_breaches, mend))
    return Result(Path(out), summary.as_dict())


def try_idea(
    feed: str | Path,
    out: str | Path,
    settings: SettingsSource = None,
    *,
    route: str,
    direction: str | None = None,
    days: str | None = None,
    between: str | None = None,
    shift: int | None = None,
    hold: int | None = None,
    at: str | None = None,
    feeder: str | None = None,
    mend: bool = False,
    to: str | Path | None = None,
) -> Result:
    """Say what it does to `shift` some trips of a route by minutes, or to `hold` them `at` a stop for a `feeder`.

    The arguments are the flags of `syncbus try`. The answer is in the summary's "change" and "breaches".
    """
    trips = {"route": route, "direction": direction, "days": days, "between": between}
    idea = read_idea(trips | {"shift": shift, "hold": hold, "at": at, "feeder": feeder})
    summary = try_out(feed, idea, Path(out), load_settings(settings), mend, Path(to) if to else None)
    return Result(Path(out), summary.as_dict())


def decide(
    results: str | Path,
    to: str | Path,
    *,
    take: str | Iterable[int | str] | None = None,
    leave: str | Iterable[int | str] | None = None,
    reject: str | Iterable[int | str] | None = None,
) -> tuple[list[int], list[int]]:
    """Record proposals of the run in the folder `results` as taken, left or rejected, in the decisions file `to`.

    Give their numbers or names. Returns those taken, with all that they need, and those left, with all that need them.
    """
    recorded = record_decisions(Path(results), take, leave, Path(to), reject)
    return recorded.taken, recorded.left


def runtimes(
    feed: str | Path,
    out: str | Path,
    settings: SettingsSource = None,
    *,
    observed: str | Path | Iterable[str | Path] | None = None,
) -> Result:
    """Write a feed with timepoints and new running times, fitted to the `observed` paths or to `data.observed`."""
    paths = [observed] if isinstance(observed, str | Path) else observed and list(observed)
    return Result(
        Path(out), write_runtimes(feed, Path(out), load_settings(settings, {"data.observed": paths})).as_dict()
    )


def evaluate(feed: str | Path, out: str | Path, settings: SettingsSource = None) -> Result:
    """Score a timetable, and list its worst connections and near misses. The arguments are those of `optimize`."""
    return Result(Path(out), evaluate_feed(feed, Path(out), load_settings(settings)).as_dict())


def compare(
    before: str | Path,
    after: str | Path,
    out: str | Path,
    settings: SettingsSource = None,
    *,
    holds: str | Path | None = None,
) -> Result:
    """Score two versions of a feed by the same riders, and list the rules that the second breaks.

    `holds` is a run's `holds.csv`. In the second version, drivers also wait as it lists.
    """
    summary = compare_feeds(before, after, Path(out), load_settings(settings), Path(holds) if holds else None)
    return Result(Path(out), summary.as_dict())
