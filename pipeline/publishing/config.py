"""`feeds/feeds.toml`: the feeds to publish, each with its own settings, and when to run."""

import os
import re
import zoneinfo
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar
from urllib.parse import urlsplit

from pydantic import Field, ValidationError, field_validator, model_validator

from pipeline.errors import InputError
from pipeline.publishing.hook import command_words
from pipeline.settings import Section, Settings, load_settings, nearest_key, setting_keys
from pipeline.settings.loading import explained, key_of, read_toml, relocated
from pipeline.tables.urls import is_url, source_name

FEEDS_FILE = Path("feeds/feeds.toml")
OUTPUTS = Path("outputs")
NOTICE_DAYS = 7
"""GTFS asks for a change to be published this long before it starts."""
NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]*")

Model = TypeVar("Model", bound=Section)
Text = Annotated[str, Field(min_length=1)]


class ApiKey(Section):
    """Where the key is kept, and where it goes in a request."""

    env: Text | None = None
    secret: Text | None = None
    header: Text | None = None
    query: Text | None = None

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        if (self.env is None) == (self.secret is None) or (self.header is None) == (self.query is None):
            raise ValueError('give "env" or "secret", and "header" or "query"')
        return self


class DownloadOptions(Section):
    max_megabytes: Annotated[float, Field(gt=0)] = 500
    timeout_seconds: Annotated[float, Field(gt=0)] = 600
    retries: Annotated[int, Field(ge=0, le=20)] = 5


class CollectOptions(Section):
    every_seconds: Annotated[float, Field(ge=1, le=300)] = 30
    keep_days: Annotated[int, Field(ge=1, le=3650)] = 56
    api_key: ApiKey | None = None


class FeedOptions(Section):
    """The keys of `[feeds.NAME]` that are not settings of the search."""

    source: Text
    api_key: ApiKey | None = None
    download: DownloadOptions = DownloadOptions()
    min_gain_minutes: Annotated[float, Field(ge=0, le=1e6)] = 15
    max_service_loss_percent: Annotated[float, Field(ge=0, le=100)] = 30
    expiry_warning_days: Annotated[int, Field(ge=0, le=3650)] = 14
    keep_versions: Annotated[int, Field(ge=1)] = 10
    hold: bool = False
    effective_from: date | int = NOTICE_DAYS
    publish_to: Text | None = None
    hook: Text | None = None
    realtime: Text | None = None
    collect: CollectOptions = CollectOptions()
    refit_days: Annotated[int, Field(ge=0, le=3650)] = 7

    @property
    def realtime_key(self) -> ApiKey | None:
        """The source's key serves too, unless that would hand it to another host."""
        hosts = {urlsplit(url).hostname for url in (self.source, self.realtime or "") if is_url(url)}
        return self.collect.api_key or (self.api_key if len(hosts) == 1 else None)

    def notice(self, last_date: date | None, today: date) -> date | int | None:
        """When new times start in a feed with this last date. Once that has passed, there is nobody to tell."""
        has_ended = last_date is None or last_date < today
        if isinstance(self.effective_from, int):
            return None if has_ended else self.effective_from
        return self.effective_from if has_ended or self.effective_from >= today else NOTICE_DAYS

    @field_validator("realtime")
    @classmethod
    def _url(cls, text: str) -> str:
        if not is_url(text) or not urlsplit(text).hostname:
            raise ValueError("write the http:// or https:// address of the TripUpdates")
        return text

    @field_validator("effective_from", mode="plain")
    @classmethod
    def _date_or_days(cls, value: object) -> object:
        if isinstance(value, int) and not isinstance(value, bool) and 0 <= value <= 3650:
            return value
        try:
            return date.fromisoformat(str(value))
        except ValueError:
            raise ValueError("write a date, such as 2030-01-31, or a number of days ahead, such as 7") from None

    @field_validator("source", "publish_to", "hook")
    @classmethod
    def _backslashes_kept(cls, text: str) -> str:
        r"""In double quotes, TOML reads the \t of C:\temp as a tab."""
        if re.search(r"\b[A-Za-z]:[\b\t\n\f\r]", text):
            raise ValueError("put a Windows path in single quotes, or write it with /")
        return text

    @field_validator("hook")
    @classmethod
    def _command_or_url(cls, hook: str) -> str:
        if not is_url(hook) and not command_words(hook):
            raise ValueError("write a command or a URL")
        return hook


class FeedsFile(Section):
    """Each feed's table is checked when that feed runs, so that a slip in one does not stop the others."""

    version: Literal[1] = 1
    cron: str = "0 3 * * *"
    timezone: str = "UTC"
    dask_scheduler: Text | None = None
    feeds: dict[str, dict[str, Any]] = Field(default_factory=dict)

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            zoneinfo.ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError('write the name of a time zone, such as "America/Toronto"') from None
        return name

    def today(self) -> date:
        return datetime.now(zoneinfo.ZoneInfo(self.timezone)).date()

    def names(self, chosen: str | None = None) -> list[str]:
        """Every feed, or the chosen one."""
        if chosen is not None and chosen not in self.feeds:
            raise InputError(f'{FEEDS_FILE} has no feed "{source_name(chosen)}"; it lists: {", ".join(self.feeds)}')
        return list(self.feeds) if chosen is None else [chosen]

    def realtime_names(self) -> list[str]:
        return [name for name, table in self.feeds.items() if "realtime" in table]


@dataclass(frozen=True)
class Entry:
    """One listed feed. `source` is a URL, or a path that starts from the working folder."""

    name: str
    source: str
    options: FeedOptions
    settings: Settings

    @property
    def home(self) -> Path:
        return OUTPUTS / self.name

    @property
    def collected(self) -> Path:
        return self.home / "observed"

    def with_collected(self) -> Self:
        """With the visits that were collected among its observations, once there are any."""
        if not self.options.realtime or not any(self.collected.glob("*/*.parquet")):
            return self
        observed = {"data.observed": [*self.settings.data.observed, self.collected]}
        return replace(self, settings=load_settings(self.settings, observed))


def read_feeds_file() -> FeedsFile:
    remedy = 'list each feed there as a table [feeds.NAME] with source = "path or URL"'
    if not FEEDS_FILE.exists():
        raise InputError(f"there is no {FEEDS_FILE} in {Path.cwd()}; {remedy}")
    listed = _validated(FeedsFile, read_toml(FEEDS_FILE), str(FEEDS_FILE))
    if not listed.feeds:
        raise InputError(f"{FEEDS_FILE} has no feeds; {remedy}")
    folded = [name.lower() for name in listed.feeds]
    for name in listed.feeds:
        if not NAME.fullmatch(name) or folded.count(name.lower()) > 1:
            raise InputError(f'{FEEDS_FILE}: "{name}" needs a name of its own, made of letters, digits, - and _')
    return listed


def entry_of(listed: FeedsFile, name: str) -> Entry:
    table = listed.feeds[listed.names(name)[0]]
    origin = f"{FEEDS_FILE} [feeds.{name}]"
    if misplaced := sorted(table.keys() & FeedsFile.model_fields.keys() - {"version"}):
        raise InputError(f"{origin}: {misplaced[0]} belongs at the top of the file, above the first table")
    own = {key: value for key, value in table.items() if key not in Settings.model_fields}
    options = _validated(FeedOptions, own, origin, setting_keys())
    settings = load_settings({key: value for key, value in table.items() if key not in own}, origin=origin)
    return Entry(name, _located_feed(options.source), options, relocated(settings, _located, _located_feed))


def _located_feed(source: str) -> str:
    return source if is_url(source) else str(_located(Path(os.path.expanduser(source))))  # noqa: PTH111 (never raises)


def _located(path: Path) -> Path:
    """A relative path starts from the file's folder, or else from the working folder."""
    beside = FEEDS_FILE.parent / path
    return path if path.exists() and not beside.exists() else beside


def _validated(model: type[Model], values: Mapping[str, Any], origin: str, others: list[str] | None = None) -> Model:
    """The message never repeats a value, which may be a key that was put in the wrong place."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        keys = setting_keys(model) + (others or [])
        message = explained(error, lambda fault: nearest_key(key_of(fault), keys), "setting", is_secret=True)
    raise InputError(f"{origin}: {message}")
