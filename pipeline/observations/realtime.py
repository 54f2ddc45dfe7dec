"""GTFS-Realtime TripUpdates: the last that was said about each visit to a stop."""

import math
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path

import pandas as pd
from google.protobuf.message import DecodeError
from google.transit.gtfs_realtime_pb2 import FeedMessage, TripDescriptor, TripUpdate

from pipeline.errors import InputError
from pipeline.observations.files import opened
from pipeline.observations.records import IDS, NUMBERS, Status, records
from pipeline.tables.cells import parse_date, parse_time
from pipeline.tables.limits import MOST_OWN_FILE_BYTES, check_limit

NAN = math.nan
BATCH_SECONDS = 3 * 3600
"""Within this long, a trip's id and stop mean one visit even where the messages give no date."""
TRIP_STATUSES = {
    TripDescriptor.SCHEDULED: Status.USED,
    TripDescriptor.UNSCHEDULED: Status.NO_TIMETABLE,
    TripDescriptor.CANCELED: Status.CANCELLED,
    TripDescriptor.DELETED: Status.CANCELLED,
}
"""A trip of any other kind is one that the timetable does not have."""
STOP_STATUSES = {TripUpdate.StopTimeUpdate.SKIPPED: Status.SKIPPED, TripUpdate.StopTimeUpdate.NO_DATA: Status.NO_TIME}
COLUMNS = (*IDS, *NUMBERS, "status")
KEY = COLUMNS.index("made")
"""The columns before this one tell visits apart."""


def parse_message(content: bytes) -> FeedMessage | None:
    """None if it is something else."""
    try:
        message = FeedMessage.FromString(content)
    except DecodeError:
        return None
    return message if message.header.gtfs_realtime_version else None


def read_messages(paths: Iterable[Path]) -> Iterator[pd.DataFrame]:
    """As `records`, for a few hours' messages at a time."""
    batch: dict[tuple, tuple] = {}
    opens = 0
    for path in paths:
        with opened(path) as file:
            content = file.read(MOST_OWN_FILE_BYTES + 1)
        check_limit(len(content), MOST_OWN_FILE_BYTES, str(path), "bytes or more")
        if (message := parse_message(content)) is None:
            raise InputError(f"{path} is not a whole GTFS-Realtime message; remove it, or fetch it again")
        if abs(message.header.timestamp - opens) > BATCH_SECONDS:
            yield _as_records(batch.values())
            batch, opens = {}, message.header.timestamp
        for row in _rows(message, NAN):
            held = batch.get(row[:KEY])
            if held is None or (row[-1] != Status.NO_TIME and not row[KEY] < held[KEY]):
                batch[row[:KEY]] = row
    yield _as_records(batch.values())


def message_records(content: bytes, received: float) -> pd.DataFrame:
    """`received` stands in where the message does not say when it was made."""
    return _as_records(_rows(FeedMessage.FromString(content), received))


def _as_records(rows: Iterable[tuple]) -> pd.DataFrame:
    columns = list(zip(*rows, strict=True)) or [()] * len(COLUMNS)
    named = dict(zip(COLUMNS, columns, strict=True))
    return records(named | {name: pd.array(named[name], "str") for name in IDS})


def _rows(message: FeedMessage, received: float) -> Iterator[tuple]:
    """With the COLUMNS. A trip with no word on any stop has one row, with no stop."""
    updates = [each.trip_update for each in message.entity if each.HasField("trip_update") and not each.is_deleted]
    # Some producers fill every delay with 0. Another's says against which timetable it measures.
    has_delays = any(stop.arrival.delay or stop.departure.delay for each in updates for stop in each.stop_time_update)
    for update in updates:
        trip, made = update.trip, update.timestamp or message.header.timestamp or received
        status = TRIP_STATUSES.get(trip.schedule_relationship, Status.ADDED)
        ids = _id(trip.trip_id), None if trip.trip_id else _id(trip.route_id)
        when = _day_and_start(trip.start_date, trip.start_time)
        if status == Status.CANCELLED or not update.stop_time_update:
            delay = update.delay if update.HasField("delay") else NAN
            yield *ids, None, *when, NAN, made, NAN, NAN, delay, NAN, NAN, NAN, status
            continue
        for stop in update.stop_time_update:
            yield (
                *(*ids, _id(stop.stop_id), *when),
                stop.stop_sequence if stop.HasField("stop_sequence") else NAN,
                made,
                *_event(stop.arrival, has_delays),
                *_event(stop.departure, has_delays),
                status or STOP_STATUSES.get(stop.schedule_relationship, Status.USED),
            )


def _event(event: TripUpdate.StopTimeEvent, has_delays: bool) -> tuple[float, float, float]:
    """Its time, the time that it was due, and its delay."""
    delay = event.delay if event.HasField("delay") else NAN
    if not (time := event.time):
        return NAN, NAN, delay
    return time, time - delay if has_delays else NAN, NAN


def _id(text: str | bytes) -> str | None:
    """Protobuf hands over text that is not UTF-8 as bytes."""
    return (text if isinstance(text, str) else text.decode(errors="backslashreplace")).strip() or None


@lru_cache(maxsize=2**14)
def _day_and_start(day: str, start: str) -> tuple[float, float]:
    """Both can be told from the times, so one that cannot be read counts as missing."""
    found: list[float] = []
    for text, parse in ((day, lambda text: parse_date(text).toordinal()), (start, parse_time)):
        try:
            found.append(parse(_id(text) or ""))
        except ValueError:
            found.append(NAN)
    return found[0], found[1]
