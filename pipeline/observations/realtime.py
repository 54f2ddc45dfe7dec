"""GTFS-Realtime TripUpdates: what each message says about visits to stops."""

import math
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path

import pandas as pd
from google.protobuf import json_format
from google.protobuf.message import DecodeError
from google.transit.gtfs_realtime_pb2 import FeedMessage, TripDescriptor, TripUpdate

from pipeline.errors import Flaws, InputError
from pipeline.observations.files import JSON_START
from pipeline.observations.records import IDS, NUMBERS, Status, records
from pipeline.tables.cells import parse_date, parse_time
from pipeline.tables.decoding import opened
from pipeline.tables.limits import MOST_OWN_FILE_BYTES, check_limit

NAN = math.nan
NO_EVENT = (NAN, NAN, NAN)
BATCH_ROWS, BATCH_UPDATES = 100_000, 10_000
"""Updates count too, since one row may speak for all the stops of its trip."""
UNCERTAIN_SECONDS = 300
"""Producers mark with this `uncertainty`, or more, a time that they took from the timetable for want of a bus."""
MOST_SECONDS = 10**11
"""As seconds since 1970 this is the year 5138, and as milliseconds 1973."""
LONGEST_DELAY_SECONDS = 2 * 3600
"""A longer `delay` beside a `time` is no guide to when the bus was due."""
TRIP_STATUSES = {
    TripDescriptor.SCHEDULED: Status.USED,
    TripDescriptor.UNSCHEDULED: Status.NO_TIMETABLE,
    TripDescriptor.CANCELED: Status.CANCELLED,
    TripDescriptor.DELETED: Status.CANCELLED,
}
"""A trip of any other kind is one that the timetable does not have."""
STOP_STATUSES = {TripUpdate.StopTimeUpdate.SKIPPED: Status.SKIPPED, TripUpdate.StopTimeUpdate.NO_DATA: Status.NO_TIME}
COLUMNS = (*IDS, *NUMBERS, "status")


def parse_message(content: bytes) -> FeedMessage | None:
    """None if it is something else."""
    try:
        message = FeedMessage.FromString(content)
    except DecodeError:
        return None
    return message if message.header.gtfs_realtime_version else None


def read_messages(paths: Iterable[Path], flaws: Flaws) -> Iterator[pd.DataFrame]:
    """As `records`, for some messages at a time."""
    rows: list[tuple] = []
    updates = 0
    other_kinds = []
    for path in paths:
        message = _read_message(path)
        if not any(each.HasField("trip_update") or each.is_deleted for each in message.entity) and message.entity:
            other_kinds.append(path)
        rows += _rows(message, NAN, updates)
        updates += len(message.entity)
        if len(rows) > BATCH_ROWS or updates > BATCH_UPDATES:
            yield _as_records(rows)
            rows = []
            updates = 0
    words = "messages with no TripUpdates, only vehicle positions or alerts, are passed over"
    flaws.note("observed_other_message", words, other_kinds)
    yield _as_records(rows)


def message_records(content: bytes, received: float) -> pd.DataFrame:
    """`received` stands in where the message does not say when it was made."""
    return _as_records(_rows(FeedMessage.FromString(content), received))


def _read_message(path: Path) -> FeedMessage:
    with opened(path) as file:
        content = file.read(MOST_OWN_FILE_BYTES + 1)
    check_limit(len(content), MOST_OWN_FILE_BYTES, str(path), "bytes or more")
    if JSON_START.match(content):
        try:
            return json_format.Parse(content.decode("utf-8-sig"), FeedMessage(), ignore_unknown_fields=True)
        except (json_format.ParseError, UnicodeError) as error:
            why = " ".join(str(error).split())[:200]
            raise InputError(f"{path} is not a whole GTFS-Realtime message in JSON ({why}); remove it") from None
    if (message := parse_message(content)) is None:
        raise InputError(f"{path} is not a whole GTFS-Realtime message; remove it, or fetch it again")
    return message


def _as_records(rows: Iterable[tuple]) -> pd.DataFrame:
    columns = list(zip(*rows, strict=True)) or [()] * len(COLUMNS)
    named = dict(zip(COLUMNS, columns, strict=True))
    return records(named | {name: pd.array(named[name], "str") for name in IDS})


def _rows(message: FeedMessage, received: float, first_number: int = 0) -> Iterator[tuple]:
    """With the COLUMNS. What is said of a whole trip has a row with no stop."""
    updates = [each.trip_update for each in message.entity if each.HasField("trip_update") and not each.is_deleted]
    # Some producers fill every delay with 0.
    has_delays = any(stop.arrival.delay or stop.departure.delay for each in updates for stop in each.stop_time_update)
    has_trip_delays = any(each.delay for each in updates)
    for number, update in enumerate(updates, first_number):
        trip = update.trip
        status = TRIP_STATUSES.get(trip.schedule_relationship, Status.ADDED)
        ids = _id(trip.trip_id), _id(trip.route_id)
        about = (
            *_day_and_start(trip.start_date, trip.start_time),
            trip.direction_id if trip.HasField("direction_id") else NAN,
            number,
            _seconds(update.timestamp or message.header.timestamp) or received,
        )
        stops = () if status == Status.CANCELLED else update.stop_time_update
        delay = update.delay if update.HasField("delay") else NAN
        if not stops or (has_trip_delays and update.HasField("delay") and status == Status.USED):
            yield *ids, None, *about, NAN, *NO_EVENT, NAN, NAN, delay, status
        for stop in stops:
            stop_id, sequence = _place(stop)
            if stop_id or not math.isnan(sequence):
                events = *_event(stop.arrival, has_delays), *_event(stop.departure, has_delays)
                yield *ids, stop_id, *about, sequence, *events, status or _status(stop, events)


def _place(stop: TripUpdate.StopTimeUpdate) -> tuple[str | None, float]:
    """Where the bus is sent to another stop than the timetable's, the sequence alone tells the call."""
    assigned = stop.stop_time_properties.assigned_stop_id
    if stop.HasField("stop_sequence"):
        return None if assigned else _id(stop.stop_id), stop.stop_sequence
    return _id(stop.stop_id or assigned), NAN


def _status(stop: TripUpdate.StopTimeUpdate, events: tuple[float, ...]) -> Status:
    is_uncertain = max(stop.arrival.uncertainty, stop.departure.uncertainty) >= UNCERTAIN_SECONDS
    usual = Status.UNCERTAIN if is_uncertain and all(map(math.isnan, events)) else Status.USED
    return STOP_STATUSES.get(stop.schedule_relationship, usual)


def _event(event: TripUpdate.StopTimeEvent, has_delays: bool) -> tuple[float, float, float]:
    """Its time and when the producer had it due, or else its delay."""
    if event.uncertainty >= UNCERTAIN_SECONDS:
        return NO_EVENT
    delay = event.delay if event.HasField("delay") else NAN
    if not (time := _seconds(event.time)):
        return NAN, NAN, delay
    return time, time - delay if has_delays and abs(delay) <= LONGEST_DELAY_SECONDS else NAN, NAN


def _seconds(moment: int) -> int:
    """Some producers count milliseconds since 1970, or still smaller parts."""
    while moment > MOST_SECONDS:
        moment //= 1000
    return moment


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
