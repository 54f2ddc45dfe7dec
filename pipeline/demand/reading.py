"""Reads every file that the agency gives about its riders."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from pipeline.demand.areas import AREAS, read_areas
from pipeline.demand.boardings import BOARDINGS, WHOLE_HOUR, counted_boardings
from pipeline.demand.counters import is_by_bus, read_counter
from pipeline.demand.gtfs_ride import RIDERSHIP, ride_totals
from pipeline.demand.origin_destination import JOURNEYS, observed_travel
from pipeline.demand.records import Records
from pipeline.demand.taps import TAPS, read_taps
from pipeline.demand.transfer_counts import TRANSFERS, counted_transfers
from pipeline.demand.travel import Travel
from pipeline.gtfs.feed import Feed
from pipeline.gtfs.source import read_files
from pipeline.network.agency_tables import Rows
from pipeline.network.identifying import Identifier
from pipeline.network.zones import Zones
from pipeline.observations.files import ending, observed_files
from pipeline.observations.placing import Placer
from pipeline.observations.tides import read_trips
from pipeline.settings import Settings
from pipeline.tables.formats import sheets_of
from pipeline.tables.header import is_called
from pipeline.tables.reader import Intake, Reader
from pipeline.tables.receipt import Choices
from pipeline.tables.table import Sheet

FEWEST_KNOWN_TRIPS = 0.1


def read_records(
    feed: Feed, zones: Zones, estimate: Travel, settings: Settings, intake: Intake, identifier: Identifier
) -> Records:
    data, percent = settings.data, settings.demand.transferring_percent
    if data.boardings and ending(data.boardings) != ".zip":
        records = _counts(data.boardings, feed, intake, identifier)
    else:
        records = _ride(data.boardings, feed, intake, identifier)
    if data.origin_destination:
        with intake.read(data.origin_destination, JOURNEYS) as reader:
            records = replace(records, surveyed=observed_travel(Rows(reader, identifier), estimate))
    if data.transfer_counts:
        with intake.read(data.transfer_counts, TRANSFERS) as reader:
            records = replace(records, transfers=counted_transfers(Rows(reader, identifier), zones))
    if data.fare_taps:
        with intake.read(data.fare_taps, TAPS) as reader:
            placer = Placer(reader, identifier, _performed(data.fare_taps, reader, intake, identifier))
            records = replace(records, taps=read_taps(reader, placer))
    if data.areas:
        with intake.read(data.areas, AREAS) as reader:
            records = replace(records, areas=read_areas(reader, settings.demand.groups, identifier.network))
    return replace(records, transferring_share=None if percent is None else percent / 100)


def _ride(path: Path | None, feed: Feed, intake: Intake, identifier: Identifier) -> Records:
    """The GTFS-ride files in a zip, or else in the feed. Nobody asked for the feed's, so they stop no run."""
    source = Feed(str(path), read_files(path), encoding=intake.code_page) if path else feed
    if not path:
        intake = replace(intake, choices={BOARDINGS.name: Choices(partial=True)})
    records = Records()
    if len(table := source.table("ridership")):
        with intake.read(table.name, RIDERSHIP, [Sheet.of(table)]) as reader:
            records = Records(ride_totals(Rows(reader, identifier), feed))
    if len(table := source.table("board_alight")) and {"boardings", "alightings"} & {*table.rows}:
        with intake.read(table.name, BOARDINGS, [Sheet.of(table.require(["trip_id", "stop_id"]))]) as reader:
            records = replace(records, visits=read_counter(reader, Placer(reader, identifier)))
    return records


def _counts(path: Path, feed: Feed, intake: Intake, identifier: Identifier) -> Records:
    sheets = intake.sheets(path, BOARDINGS)
    if any(is_called(name, "ridership_start_date") for name in sheets[0].typed):
        with intake.read(path, RIDERSHIP, sheets_of(path, RIDERSHIP.columns, intake.code_page)) as reader:
            return Records(ride_totals(Rows(reader, identifier), feed))
    with intake.read(path, BOARDINGS, sheets) as reader:
        if reader.has("trip_id") and reader.has("stop_id") and not reader.has("performed_trip_id", "event_type"):
            trips = reader.cells("trip_id")
            if trips[list(identifier.identify(reader, "trip_id"))].sum() < FEWEST_KNOWN_TRIPS * trips.sum():
                reader.ignore("trip_id")
                rest = "go by route and time" if is_by_bus(reader) else "are summed by stop"
                reader.flaws.note("unknown_ids", f"the trips are not in the feed, so the counts {rest}", [path])
        if is_by_bus(reader) and not _is_by_hour(reader):
            placer = Placer(reader, identifier, _performed(path, reader, intake, identifier))
            return Records(visits=read_counter(reader, placer))
        return Records(counted_boardings(Rows(reader, identifier)))


def _is_by_hour(reader: Reader) -> bool:
    """Whether its times are all full hours, which stand for the buses of each."""
    if reader.has("trip_id", "performed_trip_id", "event_type"):
        return False
    return bool(reader.sample().text("time").str.fullmatch(WHOLE_HOUR).all())


def _performed(path: Path, reader: Reader, intake: Intake, identifier: Identifier) -> pd.DataFrame | None:
    """The `trips_performed` that lies beside the file."""
    return read_trips(observed_files(path)[1:], intake, identifier) if reader.has("performed_trip_id") else None
