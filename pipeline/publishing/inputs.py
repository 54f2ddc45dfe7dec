"""What a night's run starts from: the source, the agency's data, and a digest that tells whether they changed."""

import hashlib
import json
import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

from pipeline.duties.files import zipped_duties
from pipeline.errors import InputError
from pipeline.gtfs.api_keys import Key
from pipeline.gtfs.download import Download, Limits, download
from pipeline.gtfs.feed import Feed, feed_of, read_feed
from pipeline.gtfs.feed_version import digest_of
from pipeline.gtfs.source import unzip
from pipeline.observations.files import all_observed_files, observed_files
from pipeline.publishing.config import ApiKey, DownloadOptions, Entry
from pipeline.publishing.history import SOURCE, History, HistoryState
from pipeline.publishing.private_files import private_files
from pipeline.publishing.replacing import replace_file
from pipeline.settings import Settings, table_choices
from pipeline.stages import stage
from pipeline.tables.decoding import opened, read_bytes
from pipeline.tables.limits import MOST_BYTES
from pipeline.tables.maps import side_files
from pipeline.tables.urls import is_url, source_name

FIRST_WAIT_SECONDS = 5
FIRST_DEFAULTS = {("demand", "lateness_minutes"): 1.75}
"""Defaults that have changed since they were first released. The digest still goes by these."""

Secrets = Callable[[str], str]
"""Looks a secret up by its name."""


@dataclass(frozen=True)
class Inputs:
    """`files` and `others` are the tables, maps and other operators' feeds that the settings name.

    `received` is the digest of the source as it came.
    """

    feed: Feed
    files: dict[Path, bytes]
    others: dict[str, Feed]
    received: str
    digest: str


@stage("fetch")
def fetch_inputs(entry: Entry, history: History, state: HistoryState, secrets: Secrets, today: date) -> Inputs:
    """A source that is one of our own versions stands for the source that it was made from."""
    options, settings = entry.options, entry.settings
    key = api_key(options.api_key, secrets) if options.api_key else None
    feed = fetch_feed(entry.source, options.download, key, history.root / "download")
    received = digest_of(feed.files)
    for version in state.released():
        if version.came_from(received):
            with suppress(InputError):  # The mending of the history tells of a copy that is lost.
                feed = replace(read_feed(history.folder(version) / SOURCE), name=feed.name)
                break
    files = {path: _content(path, settings) for path in settings.files()}
    others = {
        source: fetch_feed(source, options.download, None, history.root / f"download-{number}")
        for number, source in enumerate(settings.input.connect_to, 1)
    }
    parts = [
        [digest_of(each.files) for each in (feed, *others.values())],
        digest_of({str(path): content for path, content in files.items()}),
        _chosen(settings),
        *([_beside_digest(beside)] if (beside := _files_beside(settings)) else []),
        [float(options.min_gain_minutes), str(options.model_dump(exclude_unset=True).get("effective_from"))],
        *([private] if (private := private_files(feed)) else []),
        *([_observed_digest(entry, state, today)] if settings.data.observed else []),
    ]
    return Inputs(feed, files, others, received, hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest())


def _content(path: Path, settings: Settings) -> bytes:
    """Riders' records may be far larger than a table that somebody typed."""
    data = settings.data
    if path == data.duties:
        return zipped_duties(path, table_choices(settings.tables).get("duties"))
    return read_bytes(path, MOST_BYTES) if path in (data.fare_taps, data.boardings) else read_bytes(path)


def _files_beside(settings: Settings) -> list[Path]:
    """Those that are read with a named one, such as the rest of a shapefile."""
    data = settings.data
    of_records = [file for path in (data.boardings, data.fare_taps) if path for file in observed_files(path)[1:]]
    return [*of_records, *(side_files(data.areas) if data.areas else [])]


def _beside_digest(paths: list[Path]) -> str:
    return digest_of({str(path): read_bytes(path, MOST_BYTES) for path in paths})


def _observed_digest(entry: Entry, state: HistoryState, today: date) -> str | None:
    """Observations change every day, so they count as changed only once the last fit is `refit_days` old."""
    if state.fitted is None or not 0 <= (today - state.fitted).days < entry.options.refit_days:
        digests = {}
        for path in all_observed_files(entry.settings.data.observed):
            with opened(path) as file:
                digests[str(path)] = hashlib.file_digest(file, "sha256").digest()
        if (digest := digest_of(digests)) != state.observed:
            state.observed, state.fitted = digest, today
    return state.observed


def _chosen(settings: Settings) -> dict[str, Any]:
    """Without defaults, so that a release that adds a setting or changes a default makes no feed look changed."""
    chosen = settings.model_dump(mode="json", exclude_defaults=True, exclude={"search": {"processes"}})
    given = settings.model_dump(mode="json", exclude_unset=True)
    for (section, name), first in FIRST_DEFAULTS.items():
        chosen.setdefault(section, {}).pop(name, None)
        if (value := given.get(section, {}).get(name, first)) != first:
            chosen[section][name] = value
    return {section: values for section, values in chosen.items() if values}


def fetch_feed(source: str, options: DownloadOptions, key: Key | None, copy: Path) -> Feed:
    """A download is kept at `copy`, so that the next one can be conditional."""
    if not is_url(source):
        return read_feed(source)
    limits = Limits(options.max_megabytes, options.timeout_seconds, options.retries, FIRST_WAIT_SECONDS)
    held = _last_download(copy, source)
    fresh = download(source, limits, key, held)
    feed = feed_of(unzip(fresh.content, source_name(source)), source_name(source))
    if fresh != held:
        label = {"seal": _seal(source, fresh.content), "conditions": fresh.conditions, "origin": fresh.origin}
        replace_file(copy, json.dumps(label).encode() + b"\n" + fresh.content)
    return feed


def _last_download(path: Path, url: str) -> Download | None:
    """It only saves traffic, so a copy that is damaged or came from another address is passed over."""
    try:
        line, _, content = path.read_bytes().partition(b"\n")
        label = json.loads(line)
        held = Download(content, label["conditions"], label["origin"])
        return held if label["seal"] == _seal(url, content) else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _seal(url: str, content: bytes) -> str:
    return digest_of({url: content})


def api_key(setting: ApiKey, secrets: Secrets) -> Key:
    place = f"the environment variable {setting.env}" if setting.env else f"the secret {setting.secret}"
    value = (os.environ.get(setting.env, "") if setting.env else secrets(setting.secret or "")).strip()
    if not value:
        raise InputError(f"{place} should hold the API key, but is empty or not set")
    if not value.isascii() or not value.isprintable():
        raise InputError(f"the API key in {place} has line breaks or letters beyond ASCII; copy it again")
    return Key(value, setting.header, setting.query)
