"""Polling the listed feeds' TripUpdates, and keeping what they say of each visit to a stop."""

import contextvars
import logging
import threading
import time
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

from pipeline.errors import InputError, SyncbusError
from pipeline.export.folder import FEED
from pipeline.gtfs.download import Content, Limits, download
from pipeline.gtfs.feed import read_feed
from pipeline.network.build import build_network
from pipeline.observations.lookup import CallFinder
from pipeline.observations.matching import Matcher, Published
from pipeline.observations.realtime import message_records, parse_message
from pipeline.observations.records import Status
from pipeline.publishing.archive import drop_before, store
from pipeline.publishing.config import FEEDS_FILE, Entry, FeedsFile, entry_of
from pipeline.publishing.history import TRIP_RECORD, History
from pipeline.publishing.in_force import published_times
from pipeline.publishing.inputs import Secrets, api_key, fetch_feed
from pipeline.publishing.trip_record import read_trip_record

MESSAGE = Content("a GTFS-Realtime message", b"\n", lambda content: parse_message(content) is not None)
FIRST_WAIT_SECONDS, LONGEST_ATTEMPT_SECONDS = 1, 60
"""Shorter than for a feed, since a message is soon out of date."""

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
        """Polls at least once. An outage is logged as it begins and as it ends."""
        entry = entry_of(listed, self.name)
        while True:
            due, before = time.time() + entry.options.collect.every_seconds, self.fault
            try:
                self.poll(entry, listed.today(), secrets)
                self.fault = None
            except (SyncbusError, OSError) as error:
                self.fault = str(error)
            if self.fault != before:
                log.warning("%s: %s", self.name, self.fault or "messages arrive again")
            if due > until:
                return
            time.sleep(max(due - time.time(), 0))

    def poll(self, entry: Entry, today: date, secrets: Secrets) -> None:
        options, setting = entry.options.download, entry.options.realtime_key
        drop_before(entry.collected, today - timedelta(entry.options.collect.keep_days))
        matcher = self._matcher(entry, secrets)
        seconds = min(options.timeout_seconds, LONGEST_ATTEMPT_SECONDS)
        limits = Limits(options.max_megabytes, seconds, options.retries, FIRST_WAIT_SECONDS, MESSAGE)
        content = download(entry.options.realtime or "", limits, api_key(setting, secrets) if setting else None).content
        matched = matcher.match(message_records(content, time.time()))
        store(entry.collected, matched, matcher)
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
        published, options = entry.home / FEED, entry.options
        changed = published.stat().st_mtime if published.exists() else time.time() // 86_400
        if self._timetable is None or self._timetable[0] != changed:
            if published.exists():
                feed = read_feed(published)
            else:
                key = api_key(options.api_key, secrets) if options.api_key else None
                entry.collected.mkdir(parents=True, exist_ok=True)
                feed = fetch_feed(entry.source, options.download, key, entry.collected / ".source")
            network = build_network(replace(feed, encoding=entry.settings.input.encoding))
            self._timetable = changed, Matcher(CallFinder(network), _with_notice(History(entry.home)))
        return self._timetable[1]


def _with_notice(history: History) -> Published:
    """While new times are only announced, a trip's id leads to them, but its bus still runs to the old ones."""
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


def collect(listed: FeedsFile, feeds: list[Collector], secrets: Secrets, until: float) -> str:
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
    words = "\n".join(each.in_words() for each in feeds)
    if not all(each.messages for each in feeds):
        raise SyncbusError(words)
    return words
