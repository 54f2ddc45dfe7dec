"""A feed's history on disk: its versions, and which of them is published. One process changes it at a time."""

import json
import logging
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, date, datetime
from itertools import takewhile
from pathlib import Path
from typing import Any

import filelock
from pydantic import BaseModel, Field

from pipeline.errors import DamageError, SyncbusError
from pipeline.export.folder import staged
from pipeline.publishing.replacing import replace_file

FORMAT_VERSION = 1
LOCK_WAIT_SECONDS = 6 * 3600
SOURCE, TRIP_RECORD = "source.zip", "ledger.json"
PERIOD = "period-"
"""Starts the names of the feeds that a held version joins, which are kept in case its date has to move."""

log = logging.getLogger("syncbus")


class FeedVersion(BaseModel):
    """`inputs`, `received` and `output` are digests: of all that it was made from, of the source, and of its feed.

    `retimed` counts the trips whose published times it changes, and `held_for` says why it waits, if it does.
    `published_at` has more than one time after a rollback. Older histories lack it.
    On the date `handover` its trips' ids go to new times; `earlier_outputs` are its feeds from before such dates.
    `lost_decisions` is a reason to hold it that no later night can lift.
    """

    number: int
    made: datetime
    inputs: str
    received: str
    output: str
    moved: int
    retimed: int
    last_date: date | None
    effective_from: date | None = None
    held_for: str | None = None
    published_at: tuple[datetime, ...] = ()
    holds: int = 0
    handover: date | None = None
    earlier_outputs: tuple[str, ...] = ()
    lost_decisions: str | None = None

    def came_from(self, digest: str) -> bool:
        """Whether this is the digest of its source or of its own feed."""
        return digest in (self.received, self.output, *self.earlier_outputs)

    def in_words(self) -> str:
        notice = f"; new times from {self.effective_from}" if self.effective_from else ""
        holds = f"; holds: {self.holds:,}" if self.holds else ""
        return f"trips moved from the source: {self.moved:,}; published times changed: {self.retimed:,}{holds}{notice}"


class HistoryState(BaseModel):
    """`settled` is the digest of the inputs that the last run dealt with. `announced` is what the hook last heard.

    `observed` is the digest of the observations as they were on the date `fitted`.
    """

    format_version: int = FORMAT_VERSION
    versions: list[FeedVersion] = Field(default_factory=list)
    last_number: int = 0
    published_number: int | None = None
    rolled_back: bool = False
    settled: str | None = None
    announced: int | None = None
    observed: str | None = None
    fitted: date | None = None

    @property
    def published(self) -> FeedVersion | None:
        return next((each for each in self.versions if each.number == self.published_number), None)

    @property
    def held(self) -> FeedVersion | None:
        return next((each for each in self.versions if each.held_for), None)

    def released(self) -> list[FeedVersion]:
        """The versions that are or were published: today's first, and then the newest."""
        versions = [each for each in reversed(self.versions) if not each.held_for]
        return sorted(versions, key=lambda each: each.number != self.published_number)

    def superseded(self) -> list[FeedVersion]:
        """The released versions that came before the published one, the latest first."""
        older = takewhile(lambda each: each.number != self.published_number, self.versions) if self.published else ()
        return [each for each in older if not each.held_for][::-1]

    def set_published(self, number: int) -> None:
        (version,) = (each for each in self.versions if each.number == number)
        self.published_number = number
        version.published_at += (datetime.now(UTC),)

    def drop_held(self) -> None:
        self.versions = [each for each in self.versions if not each.held_for]

    def keep_newest(self, count: int) -> None:
        kept = self.released()[:count]
        self.versions = [each for each in self.versions if each.held_for or each in kept]


@dataclass(frozen=True)
class History:
    """`home` holds the published files, and its folder `history` all the rest."""

    home: Path

    @property
    def root(self) -> Path:
        return self.home / "history"

    def folder(self, version: FeedVersion) -> Path:
        return self.root / str(version.number)

    def load(self) -> HistoryState:
        path = self.root / "state.json"
        if not path.exists() and not any(self.root.glob("[0-9]*")):
            return HistoryState()
        with stored(path) as values:
            return HistoryState.model_validate(values)

    def save(self, state: HistoryState) -> None:
        replace_file(self.root / "state.json", state.model_dump_json(indent=2).encode())

    def add(self, version: FeedVersion, files: dict[str, bytes]) -> None:
        """Store a version's files. They count for nothing until a saved state lists the version."""
        with staged(self.folder(version), series=None) as scratch:
            for name, content in files.items():
                (scratch / name).write_bytes(content)

    @contextmanager
    def locked(self) -> Iterator[HistoryState]:
        """The state, for this process alone. The system frees the lock even if the process is killed."""
        self.root.mkdir(parents=True, exist_ok=True)
        lock = filelock.FileLock(self.root / "lock")
        try:
            lock.acquire(timeout=0)
        except filelock.Timeout:
            log.warning("%s: waiting for another run of this feed to end", self.home.name)
            try:
                lock.acquire(timeout=LOCK_WAIT_SECONDS, poll_interval=0.25)
            except filelock.Timeout:
                raise SyncbusError(f"another run has held {self.root} for hours; stop it") from None
        try:
            if not (state := self.load()).last_number:
                self.save(state)
            self.tidy(state)
            yield state
        finally:
            lock.release()

    def set_aside(self, path: Path) -> Path | None:
        """Move a file or a folder, if it is there, to the folder `damaged`. Returns its new place."""
        name = "-".join(path.relative_to(self.home).parts)
        place = self.home / "damaged" / f"{datetime.now(UTC):%Y%m%dT%H%M%S.%f}-{name}"
        if not path.exists():
            return None
        place.parent.mkdir(exist_ok=True)
        return Path(shutil.move(path, place))

    def tidy(self, state: HistoryState) -> None:
        """Remove the versions that a saved state no longer lists, and what a killed run left half done."""
        listed = {self.folder(version) for version in state.versions}
        scratch = [*self.home.glob(".syncbus-*"), *self.root.glob(".syncbus-*")]
        for path in {*scratch, *self.root.glob("[0-9]*")} - listed:
            shutil.rmtree(path) if path.is_dir() else path.unlink()


@contextmanager
def stored(path: Path, newest_format: float = FORMAT_VERSION) -> Iterator[dict[str, Any]]:
    """The values in one of the history's JSON files. A fault in reading or using them names the file."""
    try:
        values = json.loads(path.read_bytes())
        if values["format_version"] > newest_format:
            raise SyncbusError(f"{path} was written by a newer Syncbus; upgrade this one")
        yield values
    except (ValueError, KeyError, TypeError, AttributeError, FileNotFoundError):
        remedy = "restore it from a backup, or remove the folder history to start afresh"
        raise DamageError(f"{path} is missing or damaged; {remedy}") from None
