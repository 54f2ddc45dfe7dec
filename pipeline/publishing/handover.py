"""The night of a change, on which the trips with the new times take the source's ids over."""

import io
from datetime import date

from pipeline.export.folder import FEED
from pipeline.gtfs.feed import read_feed
from pipeline.gtfs.feed_version import digest_of, with_own_version
from pipeline.gtfs.writer import write_zip
from pipeline.publishing.history import PERIOD, TRIP_RECORD, History, HistoryState
from pipeline.publishing.publishing import commit
from pipeline.publishing.trip_ids import with_ids_on
from pipeline.publishing.trip_record import read_trip_record


def hand_over_ids(history: History, state: HistoryState, today: date) -> None:
    """No time changes, so it needs no approval, and the new version takes the published one's place in the history."""
    old = state.published
    if old is None or old.handover is None or today < old.handover:
        return
    folder = history.folder(old)
    record, feed = read_trip_record(folder / TRIP_RECORD), read_feed(folder / FEED)
    old.handover = record.next_change(today)
    if (renamed := with_ids_on(today, feed, record.trips.trip_id)).files != feed.files:
        renamed = with_own_version(renamed, feed)
        write_zip(renamed, zipped := io.BytesIO())
        state.last_number += 1
        outputs = {"output": digest_of(renamed.files), "earlier_outputs": (*old.earlier_outputs, old.output)}
        new = old.model_copy(update={"number": state.last_number, **outputs})
        files = {file.name: file.read_bytes() for file in folder.iterdir() if not file.name.startswith(PERIOD)}
        history.add(new, files | {FEED: zipped.getvalue()})
        state.versions[state.versions.index(old)] = new
        state.published_number = new.number
    commit(history, state)
