"""Flaws that change nothing in how a feed is read, but that its publisher should hear of."""

import numpy as np
import pandas as pd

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
        if len(rows := tables[name].rows)
        for line in rows.index[rows.duplicated(key)]
    ]
    flaws.note("repeated_row", "rows that repeat an earlier one are left alone", repeated)


def note_services(dateless: pd.DataFrame, tables: dict[str, Table], flaws: Flaws) -> None:
    """`dateless` holds the trips that run on no date."""
    known = dateless.service_id.isin(
        {*tables["calendar"].text("service_id"), *tables["calendar_dates"].text("service_id")}
    )
    flaws.note(
        "missing_service", "trips of a service that is not listed stay as they are", dateless.trip_id[~known], "trip "
    )
    flaws.note("dateless_trip", "trips that run on no date stay as they are", dateless.trip_id[known], "trip ")


def note_overlaps(network: Network) -> None:
    pairs = network.consecutive_journeys("block")
    journeys = network.vehicle_journeys
    overlapping = pairs.a[journeys.start.to_numpy()[pairs.b] < journeys.end.to_numpy()[pairs.a]]
    blocks = network.trips.block_id.iloc[np.unique(journeys.trip.to_numpy()[overlapping])].unique()
    network.flaws.note(
        "overlapping_block", "blocks whose trips overlap today will overlap no more than that", blocks, "block "
    )
