"""Reads every file that the agency gives about its riders."""

from dataclasses import replace
from pathlib import Path

from pipeline.demand.areas import read_areas
from pipeline.demand.boardings import TOTAL_COLUMNS, counted_boardings, with_our_names
from pipeline.demand.counters import COUNTER_COLUMNS, is_by_bus, read_counter
from pipeline.demand.gtfs_ride import ride_totals, ride_visits
from pipeline.demand.origin_destination import JOURNEY_COLUMNS, observed_travel
from pipeline.demand.placing import placer_for
from pipeline.demand.record_files import open_records
from pipeline.demand.records import Records
from pipeline.demand.taps import read_taps
from pipeline.demand.travel import Travel
from pipeline.errors import Flaws, InputError
from pipeline.gtfs.feed import Feed
from pipeline.gtfs.source import read_files
from pipeline.network.agency_tables import Rows, note_table, read_rows
from pipeline.network.network import Network
from pipeline.observations.files import ending, kind_of
from pipeline.settings import Settings
from pipeline.tables.files import read_table

TOTAL_NAMES = [name for names in TOTAL_COLUMNS.values() for name in names]


def read_records(feed: Feed, network: Network, estimate: Travel, settings: Settings, flaws: Flaws) -> Records:
    data, demand, code_page = settings.data, settings.demand, settings.input.encoding
    surveyed = None
    if data.origin_destination:
        rows = read_rows(data.origin_destination, JOURNEY_COLUMNS, (), network, code_page, flaws)
        surveyed = observed_travel(rows, estimate)
    counts = _counts(data.boardings, feed, network, code_page, flaws) if data.boardings else _ride(feed, network, flaws)
    return replace(
        counts,
        visits=counts.visits if counts.visits is not None and len(counts.visits) else None,
        taps=read_taps(data.fare_taps, network, code_page, flaws) if data.fare_taps else None,
        surveyed=surveyed,
        transferring_share=None if demand.transferring_percent is None else demand.transferring_percent / 100,
        areas=read_areas(data.areas, demand.groups, network, code_page, flaws) if data.areas else None,
    )


def _ride(source: Feed, network: Network, flaws: Flaws, feed: Feed | None = None) -> Records:
    """The GTFS-ride files of a `source`, which are about the `feed`, or else about itself."""
    totals = ride_totals(source.table("ridership"), feed or source, network, flaws)
    return Records(totals, ride_visits(source.table("board_alight"), network, flaws))


def _counts(path: Path, feed: Feed, network: Network, code_page: str | None, flaws: Flaws) -> Records:
    if ending(path) == ".zip":
        return _ride(Feed(str(path), read_files(path), encoding=code_page), network, flaws, feed)
    file = open_records(path, COUNTER_COLUMNS, code_page)
    is_table = kind_of(path) != "parquet" and path.suffix.lower() != ".gz"
    if is_by_bus(file):
        own = Flaws()
        visits = read_counter(file, placer_for(path, network, code_page), own)
        # Trips with other ids than the feed's still show where riders board.
        if len(visits) or not own or not (is_table and file.columns.keys() >= {"stop_id", "boardings", "trip_id"}):
            flaws += own
            return Records(visits=visits)
        flaws.note("unread_column", "no trip is in the feed, so the counts are summed by stop", [path])
    elif not is_table:
        raise InputError(f"{path} has no trips and stops in it; save a table of totals as CSV or .xlsx")
    table = read_table(path, (), code_page, hints=TOTAL_NAMES)
    if "ridership_start_date" in table.rows:
        return Records(ride_totals(table, feed, network, flaws))
    table = with_our_names(table)
    if is_by_bus(file):
        table = replace(table, rows=table.rows.drop(columns="trip_id"))
    rows = Rows(table, network, flaws)
    note_table(rows, TOTAL_COLUMNS, code_page)
    return Records(counted_boardings(rows))
