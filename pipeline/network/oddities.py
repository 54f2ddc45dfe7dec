"""Flaws that change nothing in how a feed is read, but that its publisher should hear of."""

import numpy as np

from pipeline.arrays import Columns, rows_of
from pipeline.errors import Flaws
from pipeline.gtfs.feed import Feed
from pipeline.network.network import Network
from pipeline.tables.decoding import note_guessed_code_page
from pipeline.tables.table import Table

ROW_KEYS = {"calendar": ["service_id"], "calendar_dates": ["service_id", "date"], "transfers": None, "pathways": None}
"""What makes a row a repeat, in tables where a repeat does no harm. None is the whole row."""


def note_form(feed: Feed, tables: dict[str, Table], flaws: Flaws) -> None:
    if not feed.encoding:
        note_guessed_code_page(flaws, feed.code_page, feed.legacy_files)
    overlong = [f"{table.name} line {line}" for table in tables.values() for line in table.overlong_lines]
    flaws.note("long_row", "cells beyond the header's last column are ignored", overlong)
    repeated = [
        f"{name}.txt line {line}"
        for name, key in ROW_KEYS.items()
        if len(rows := tables[name].rows) > 1
        for line in rows.index[rows.duplicated(key)]
    ]
    flaws.note("repeated_row", "rows that repeat an earlier one are left alone", repeated)


def note_services(trips: Columns, dated: np.ndarray, tables: dict[str, Table], flaws: Flaws) -> None:
    """`dated` marks the trips that run on some date."""
    services = [*tables["calendar"].distinct("service_id"), *tables["calendar_dates"].distinct("service_id")]
    ids, known = trips["trip_id"], rows_of(trips["service_id"], services) >= 0
    flaws.note("missing_service", "trips of a service that is not listed stay as they are", ids[~known], "trip ")
    flaws.note("dateless_trip", "trips that run on no date stay as they are", ids[known & ~dated], "trip ")


def note_overlaps(network: Network) -> None:
    a, b = network.consecutive_journeys("block").to_numpy().T
    overlapping = a[network.column("start")[b] < network.column("end")[a]]
    blocks = network.trips.block_id.array[np.unique(network.column("trip")[overlapping])].unique()
    network.flaws.note(
        "overlapping_block", "blocks whose trips overlap today will overlap no more than that", blocks, "block "
    )
