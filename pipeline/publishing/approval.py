"""What becomes of versions later: a held one is approved or its hold lapses, or an earlier one is published again."""

import logging
from dataclasses import replace
from datetime import date, timedelta

from optimizer.scratch import scratch_folder
from pipeline.errors import InputError
from pipeline.export.folder import FEED
from pipeline.gtfs.feed_version import digest_of
from pipeline.gtfs.source import read_files
from pipeline.publishing.changeover import write_changeover
from pipeline.publishing.config import Entry
from pipeline.publishing.handover import hand_over_ids
from pipeline.publishing.history import PERIOD, TRIP_RECORD, FeedVersion, History, HistoryState
from pipeline.publishing.mending import mend
from pipeline.publishing.publishing import announce, commit
from pipeline.publishing.screening import screen
from pipeline.publishing.trip_record import read_trip_record

log = logging.getLogger("syncbus")


def approve(entry: Entry, today: date) -> str:
    """Publish the held version, and end a rollback's hold on those to come. Returns what was done, in words."""
    history = History(entry.home)
    with history.locked() as state:
        _mend_aloud(history, state)
        if state.held is None and not state.rolled_back:
            raise InputError(f"{entry.name} has nothing that waits for approval")
        if held := state.held:
            _release(entry, history, state, held, today)
        state.rolled_back = False
        commit(history, state)
        hand_over_ids(history, state, today)
        announce(entry, history, state)
    if held and (version := state.published):
        return f"version {version.number} is published: {version.in_words()}"
    return f"version {state.published_number} stays, and the next change is published without approval"


def reconsider(entry: Entry, history: History, state: HistoryState, today: date) -> list[str]:
    """Publish the held version if the reason to hold it has passed. Returns warnings."""
    if (held := state.held) is None:
        return []
    verdict = screen(held, history, state, entry.options, today)
    if verdict.held_for:
        held.held_for = verdict.held_for
    else:
        _release(entry, history, state, held, today)
    commit(history, state)
    return verdict.warnings


def roll_back(entry: Entry, number: int | None, today: date) -> str:
    """Publish this version again, or else the one before the published one. New versions then wait for approval."""
    history = History(entry.home)
    with history.locked() as state:
        _mend_aloud(history, state)
        kept = sorted(version.number for version in state.released())
        if number is None:
            number = next((each.number for each in state.superseded()), None)
        if number not in kept:
            wanted = "earlier version" if number is None else f"version {number} that was published"
            raise InputError(f"{entry.name} has no {wanted}; it keeps: {', '.join(map(str, kept)) or 'none'}")
        if state.held:
            # It started from the times that are now withdrawn, so the next run makes it anew.
            state.drop_held()
            state.settled = None
        state.set_published(number)
        state.rolled_back = True
        commit(history, state)
        hand_over_ids(history, state, today)
        announce(entry, history, state)
    renumbered = "" if state.published_number == number else f", as version {state.published_number}"
    return f"version {number} is published again{renumbered}; new versions wait for `syncbus approve {entry.name}`"


def _mend_aloud(history: History, state: HistoryState) -> None:
    for warning in mend(history, state, state.versions):
        log.warning("%s: %s", history.home.name, warning)


def _release(entry: Entry, history: History, state: HistoryState, held: FeedVersion, today: date) -> None:
    version = _with_full_notice(entry, history, state, held, today).model_copy(update={"held_for": None})
    state.drop_held()
    state.versions.append(version)
    state.set_published(version.number)
    state.keep_newest(entry.options.keep_versions)


def _with_full_notice(
    entry: Entry, history: History, state: HistoryState, held: FeedVersion, today: date
) -> FeedVersion:
    """Days of notice count from publication. A version that has waited is made again, with a later date."""
    days = entry.options.notice(held.last_date, today)
    folder = history.folder(held)
    if not isinstance(days, int) or held.effective_from is None or (held.effective_from - today).days >= days:
        return held
    announced = read_trip_record(history.folder(state.published) / TRIP_RECORD).periods if state.published else []
    if any(period.since == held.effective_from for period in announced):
        return held
    record = read_trip_record(folder / TRIP_RECORD)
    start = today + timedelta(days)
    record = replace(record, periods=[*record.periods[:-1], replace(record.periods[-1], since=start)])
    timetables = {period.since: folder / f"{PERIOD}{number}.zip" for number, period in enumerate(record.periods)}
    with scratch_folder() as scratch:
        write_changeover(timetables, path := scratch / FEED, today)
        content, output = path.read_bytes(), digest_of(read_files(path))
    state.last_number += 1
    dates = {"effective_from": start, "handover": record.next_change(today)}
    version = held.model_copy(update={"number": state.last_number, "output": output, **dates})
    files = {file.name: file.read_bytes() for file in folder.iterdir() if not file.name.startswith(PERIOD)}
    history.add(version, files | {FEED: content, TRIP_RECORD: record.as_json()})
    return version
