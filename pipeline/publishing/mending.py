"""Mending a history whose files are missing or damaged. What cannot be used is set aside, and never deleted."""

import math
from collections.abc import Iterable
from pathlib import Path

from pipeline.errors import DamageError, InputError
from pipeline.export.folder import FEED, SUMMARY, summarized_names
from pipeline.gtfs.source import read_files
from pipeline.publishing.history import PERIOD, SOURCE, TRIP_RECORD, FeedVersion, History, HistoryState, stored
from pipeline.publishing.inputs import digest_of
from pipeline.publishing.recovered_record import recovered_record
from pipeline.publishing.replacing import replace_file
from pipeline.publishing.trip_record import read_trip_record


def mend(history: History, state: HistoryState, versions: Iterable[FeedVersion]) -> list[str]:
    """Afterwards each of these versions is fit for use, or gone from the saved state. Returns warnings."""
    warnings = []
    for version in list(versions):
        folder = history.folder(version)
        is_published = version.number == state.published_number
        if is_published:
            warnings += _mend_published(history, version)
        names = [FEED] if is_published else [FEED, SOURCE, TRIP_RECORD, SUMMARY, *_periods(folder, version)]
        if bad := next((name for name in names if not _is_whole(folder / name, version)), None):
            place = history.set_aside(folder)
            fate = f"is set aside in {place}" if place else "is dropped"
            warnings.append(f"{folder / bad} is missing or damaged, so version {version.number} {fate}")
            _forget(history, state, version)
    return warnings


def _mend_published(history: History, version: FeedVersion) -> list[str]:
    """From the copies that its readers get. Nothing can be done if their feed is not this version's either."""
    folder = history.folder(version)
    home = history.home
    bad = [name for name in (FEED, SUMMARY, TRIP_RECORD, SOURCE) if not _is_whole(folder / name, version)]
    if FEED in bad and not _is_whole(home / FEED, version):
        return []
    for name in bad:
        history.set_aside(folder / name)
    folder.mkdir(exist_ok=True)
    names = summarized_names(home) or summarized_names(folder) or [FEED]
    mended = [name for name in names if (home / name).is_file() and not (folder / name).exists()]
    if mended and not _is_at_home(history, version):
        mended = []
    if SUMMARY in mended and not _is_whole(home / SUMMARY, version):
        mended.remove(SUMMARY)
    for name in mended:
        replace_file(folder / name, (home / name).read_bytes())
    if TRIP_RECORD in bad:
        replace_file(folder / TRIP_RECORD, recovered_record(folder).as_json())
        mended.append(TRIP_RECORD)
    warnings = [f"{folder / name} is missing or damaged" for name in bad if name not in mended]
    if mended:
        warnings.append(f"missing or damaged in {folder}, and restored from the published files: {', '.join(mended)}")
    return warnings


def _is_at_home(history: History, version: FeedVersion) -> bool:
    """After a kill, the home folder may still hold the results of the version before."""
    kept, shown = history.folder(version) / SUMMARY, history.home / SUMMARY
    if not _is_whole(history.home / FEED, version):
        return False
    is_feed_lost = not (history.folder(version) / FEED).exists()
    return is_feed_lost or not kept.exists() or (shown.is_file() and shown.read_bytes() == kept.read_bytes())


def _periods(folder: Path, version: FeedVersion) -> list[str]:
    """The feeds that a held version needs in order to move its date."""
    if not (version.held_for and version.effective_from and _is_whole(folder / TRIP_RECORD, version)):
        return []
    return [f"{PERIOD}{number}.zip" for number in range(len(read_trip_record(folder / TRIP_RECORD).periods))]


def _is_whole(path: Path, version: FeedVersion) -> bool:
    """A file of a newer Syncbus is not damaged, and raises its own error."""
    try:
        if path.name == TRIP_RECORD:
            read_trip_record(path)
        elif path.name == SUMMARY:
            with stored(path, math.inf):
                pass
        else:
            files = read_files(path)
            return digest_of(files) == version.output if path.name == FEED else bool(files)
    except (InputError, DamageError):
        return False
    return True


def _forget(history: History, state: HistoryState, version: FeedVersion) -> None:
    """The source is revised anew in place of a version that was published or held. Until then, the live feed stays."""
    state.versions.remove(version)
    if version.number == state.published_number:
        live = (each.number for each in state.released() if _is_whole(history.home / FEED, each))
        state.published_number = next(live, None)
        state.settled = None
    elif version.held_for:
        state.settled = None
    history.save(state)
