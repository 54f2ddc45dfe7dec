"""Polling the listed feeds' TripUpdates, and keeping what they say of each visit to a stop."""

import contextvars
import logging
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, timedelta

from pipeline.errors import InputError, ServerBusyError, SyncbusError
from pipeline.export.folder import FEED
from pipeline.gtfs.download import Content, Limits, download
from pipeline.gtfs.feed import read_feed
from pipeline.network.build import build_network
from pipeline.observations.lookup import CallFinder
from pipeline.observations.matching import Matcher, Published
from pipeline.observations.realtime import message_records, parse_message
from pipeline.observations.records import Status
from pipeline.publishing.archive import drop_before, has_visits_since, store
from pipeline.publishing.config import FEEDS_FILE, Entry, FeedsFile, entry_of
from pipeline.publishing.history import TRIP_RECORD, History
from pipeline.publishing.in_force import published_times
from pipeline.publishing.inputs import Secrets, api_key, fetch_feed
from pipeline.publishing.pace import PollingPace
from pipeline.publishing.trip_record import read_trip_record

MESSAGE = Content("a GTFS-Realtime message", b"\n", lambda content: parse_message(content) is not None)
LONGEST_ATTEMPT_SECONDS = 60
"""Shorter than for a feed, since a message is soon out of date."""
QUIET_DAYS = 7
PACE = ".pace.json"

log = logging.getLogger("syncbus")


@dataclass
class Collector:
    """One feed's polling. `fault` is what went wrong the last time, if anything did."""

    name: str
    messages: int = 0
    fault: str | None = None
    trips: set[int] = field(default_factory=set)
    unknown_trips: set[str] = field(default_factory=set)
    _timetable: tuple[float, Matcher] | None = None

    def run(self, listed: FeedsFile, secrets: Secrets, until: float) -> None:
        """Polls at least once, unless the server has asked for a longer wait. The next poll is the only retry."""
        entry = entry_of(listed, self.name)
        pace = PollingPace.read(entry.collected / PACE, time.time())
        every_seconds = entry.options.collect.every_seconds
        if pace.resumes > max(until, time.time()):
            self.fault = f"the server wants fewer requests, so the next is due at {_clock(pace.resumes)}"
            return
        due = max(min(pace.due(every_seconds), until), pace.resumes)
        while True:
            time.sleep(max(due - time.time(), 0))
            self._poll_at_pace(entry, listed.today(), secrets, pace)
            if (due := pace.due(every_seconds)) > until:
                return

    def _poll_at_pace(self, entry: Entry, today: date, secrets: Secrets, pace: PollingPace) -> None:
        """An outage is logged as it begins and as it ends."""
        before = self.fault
        pace.asked = time.time()
        try:
            self.poll(entry, today, secrets)
            self.fault = None
        except ServerBusyError as error:
            pace.refuse(time.time(), error.wait_seconds, entry.options.collect.every_seconds)
            self.fault = f"{error}; the next request is due at {_clock(pace.resumes)}"
        except (SyncbusError, OSError) as error:
            self.fault = str(error)
        with suppress(OSError):  # On a full disk, this run still keeps the pace.
            pace.write(entry.collected / PACE)
        if self.fault != before:
            log.warning("%s: %s", self.name, self.fault or "messages arrive again")

    def poll(self, entry: Entry, today: date, secrets: Secrets) -> None:
        options, setting = entry.options.download, entry.options.realtime_key
        drop_before(entry.collected, today - timedelta(entry.options.collect.keep_days))
        matcher = self._matcher(entry, secrets)
        seconds = min(options.timeout_seconds, LONGEST_ATTEMPT_SECONDS)
        limits = Limits(options.max_megabytes, seconds, retries=0, content=MESSAGE)
        content = download(entry.options.realtime or "", limits, api_key(setting, secrets) if setting else None).content
        _check_kind(content, entry, today)
        matched = matcher.match(message_records(content, time.time()))
        store(entry.collected, matched, matcher, History(entry.home))
        self.messages += 1
        used = matched.visits["call"][matched.visits["status"] == Status.USED]
        self.trips.update(matcher.finder.network.calls.vehicle_journey[used].tolist())
        self.unknown_trips.update(matched.lost.trip_id[matched.lost.status == Status.UNKNOWN_TRIP].dropna())

    def in_words(self) -> str:
        if not self.messages:
            return f"{self.name}: {self.fault or 'no message yet'}"
        unknown = f"; not in the feed: {len(self.unknown_trips):,}" * bool(self.unknown_trips)
        return f"{self.name}: messages read: {self.messages:,}; trips observed: {len(self.trips):,}{unknown}"

    def _matcher(self, entry: Entry, secrets: Secrets) -> Matcher:
        """For the timetable in force: the published feed, or the source until there is one."""
        published = entry.home / FEED
        options = entry.options
        changed = published.stat().st_mtime if published.exists() else time.time() // 86_400
        if self._timetable is None or self._timetable[0] != changed:
            if published.exists():
                feed = read_feed(published)
            else:
                key = api_key(options.api_key, secrets) if options.api_key else None
                once = options.download.model_copy(update={"retries": 0})
                entry.collected.mkdir(parents=True, exist_ok=True)
                feed = fetch_feed(entry.source, once, key, entry.collected / ".source")
            network = build_network(replace(feed, encoding=entry.settings.input.encoding))
            self._timetable = changed, Matcher(CallFinder(network), _with_notice(History(entry.home)))
        return self._timetable[1]


def _clock(moment: float) -> str:
    return f"{datetime.fromtimestamp(moment, UTC):%H:%M:%S} UTC"


def _check_kind(content: bytes, entry: Entry, today: date) -> None:
    """At night, a feed of all kinds may have only alerts and parked buses left. That is no fault."""
    entities = message.entity if (message := parse_message(content)) else []
    if not entities or any(each.HasField("trip_update") or each.is_deleted for each in entities):
        return
    is_running = any(each.vehicle.trip.trip_id for each in entities)
    if is_running or not has_visits_since(entry.collected, today - timedelta(QUIET_DAYS)):
        kind = "vehicle positions" if any(each.HasField("vehicle") for each in entities) else "alerts or the like"
        raise InputError(f"the message holds {kind} and no TripUpdates; set realtime to the address of those")


def _with_notice(history: History) -> Published:
    """A trip's id leads to one of its copies, and around the date of a change its bus may run to another."""
    if (version := history.load().published) is None or version.effective_from is None:
        return []
    record = read_trip_record(history.folder(version) / TRIP_RECORD)
    return [times._replace(published=0) for times in published_times(version, record)]


def collectors(listed: FeedsFile, chosen: str | None = None) -> list[Collector]:
    names = [name for name in listed.names(chosen) if name in listed.realtime_names()]
    if not names:
        which = f"{chosen} has no" if chosen else "no feed has a"
        raise InputError(f'{FEEDS_FILE}: {which} line realtime = "URL", so there is nothing to collect')
    return [Collector(name) for name in names]


def collect(listed: FeedsFile, feeds: list[Collector], secrets: Secrets, until: float) -> list[str]:
    """Polls the feeds side by side until that time. It fails in the end if one of them gave no message."""

    def run(collector: Collector) -> None:
        try:
            collector.run(listed, secrets, until)
        except Exception as error:
            collector.messages, collector.fault = 0, str(error)
            log.error("%s", collector.in_words(), exc_info=not isinstance(error, SyncbusError))

    # Daemon threads, so that Ctrl-C or a cancelled run need not wait for a silent server.
    threads = [threading.Thread(target=contextvars.copy_context().run, args=(run, each), daemon=True) for each in feeds]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    lines = [each.in_words() for each in feeds]
    if not all(each.messages for each in feeds):
        raise SyncbusError("; ".join(lines))
    return lines
