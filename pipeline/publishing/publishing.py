"""Putting the published version where its readers look for it. Each step can be cut short and done again."""

import io
from pathlib import Path

from pipeline.errors import SyncbusError
from pipeline.export.folder import FEED
from pipeline.gtfs.feed import read_feed
from pipeline.gtfs.feed_version import digest_of, with_own_version
from pipeline.gtfs.source import read_files
from pipeline.gtfs.writer import write_zip
from pipeline.publishing.config import Entry
from pipeline.publishing.history import PERIOD, SOURCE, TRIP_RECORD, FeedVersion, History, HistoryState, log
from pipeline.publishing.hook import call_hook
from pipeline.publishing.private_files import private_files, public_part
from pipeline.publishing.replacing import replacing
from pipeline.publishing.stores import place_name, upload
from pipeline.stages import stage

PRIVATE = (SOURCE, TRIP_RECORD, PERIOD, ".")


def commit(history: History, state: HistoryState) -> None:
    """Save the state, and make the home folder hold its published version.

    The files are copied first and renamed last, so a full disk changes nothing.
    """
    files = _public_files(history, state.published) if state.published else {}
    news = {history.home / name: content for name, content in files.items() if not _holds(history.home / name, content)}
    if state.published and news:
        _check_whole(history, state.published)
    with replacing(news):
        if state != history.load():
            history.save(state)
        for path in news:
            if path.exists() and not _is_stored(history, path):
                log.warning("%s is not as Syncbus wrote it, so it is set aside as %s", path, history.set_aside(path))
        for path in list(history.home.iterdir()) if FEED in files else ():
            if path.name not in files and not path.name.startswith(PRIVATE) and _is_stored(history, path):
                path.unlink()
    history.tidy(state)


@stage("announce")
def announce(entry: Entry, history: History, state: HistoryState) -> None:
    """Copy the published feed to `publish_to` unless it is there, and call the hook unless it knows."""
    if (version := state.published) is None:
        return
    place = str((history.home / FEED).absolute())
    if entry.options.publish_to:
        place = f"{entry.options.publish_to.rstrip('/')}/{entry.name}/{FEED}"
        upload(_for_a_store(history.home / FEED), place)
    if state.announced != version.number:
        if entry.options.hook:
            call_hook(entry.options.hook, entry.name, version.number, place_name(place))
        state.announced = version.number
        history.save(state)


def _for_a_store(path: Path) -> bytes:
    """A version that an earlier release made may hold duties and rosters."""
    if not private_files(feed := read_feed(path)):
        return path.read_bytes()
    write_zip(with_own_version(public_part(feed), feed), zipped := io.BytesIO())
    return zipped.getvalue()


def _public_files(history: History, version: FeedVersion) -> dict[str, bytes]:
    paths = sorted(history.folder(version).iterdir())
    return {path.name: path.read_bytes() for path in paths if not path.name.startswith(PRIVATE)}


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.read_bytes() == content


def _is_stored(history: History, path: Path) -> bool:
    """Whether this file of the home folder is some version's, and so nobody's own work."""
    copies = (folder / path.name for folder in history.root.glob("[0-9]*"))
    return path.is_file() and any(copy.is_file() and _holds(path, copy.read_bytes()) for copy in copies)


def _check_whole(history: History, version: FeedVersion) -> None:
    if digest_of(read_files(path := history.folder(version) / FEED)) != version.output:
        raise SyncbusError(f"{path} has changed since it was verified, so it is not published; roll back")
