"""A version's trip record, worked out again from its feed, its list of changes and its summary."""

import json
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.export.folder import FEED, SUMMARY
from pipeline.gtfs.feed import read_feed
from pipeline.network.build import build_network
from pipeline.network.holds import HoldRule
from pipeline.network.plan import Plan
from pipeline.publishing.trip_ids import with_ids_on
from pipeline.publishing.trip_record import Period, TripRecord, calls_by_date, hold_rules, trip_signatures
from pipeline.tables.decoding import read_bytes
from pipeline.tables.parsing import parse_table

COPY = r"^(?P<trip_id>.*)~until(?P<until>\d{8})$"
"""The id of a trip that keeps earlier times until a date."""


def recovered_record(folder: Path) -> TripRecord:
    """It does not know which of its times the agency had adopted, nor the holds of times that are to end."""
    network = build_network(with_ids_on(date.max, read_feed(folder / FEED), ()))
    signatures = trip_signatures(network)
    copies = signatures.trip_id.astype("str").str.extract(COPY).assign(start=signatures.start).dropna()
    trips = signatures.drop(index=copies.index).reset_index(drop=True)
    known = _shifts(folder / "changes.csv")
    shifts = np.array([known.get(key, 0) for key in zip(trips.trip_id, trips.start, strict=True)], np.int32)
    trips = trips.assign(start=trips.start - 60 * shifts, adopted=False)
    holds, is_promised = _holds(folder / SUMMARY)
    periods = []
    for until, kept in reversed(list(copies.groupby("until"))):
        periods.append(Period(date.fromisoformat(until) + timedelta(1), Plan(shifts)))
        earlier = (trips.trip_id.map(kept.groupby("trip_id").start.min()) - trips.start) // 60
        shifts = earlier.fillna(pd.Series(shifts)).to_numpy(np.int32)
    *earlier_periods, newest = Period(date.min, Plan(shifts)), *reversed(periods)
    newest = replace(newest, promised=holds if is_promised else ())
    return TripRecord(trips, [*earlier_periods, newest], calls_by_date(network), holds)


def _holds(path: Path) -> tuple[tuple[HoldRule, ...], bool]:
    """The rules, and whether the feed promises them. Without the summary, no hold is known."""
    try:
        figures = json.loads(read_bytes(path))["holds"]
        return hold_rules(each["rule"] for each in figures["proposals"]), figures["mode"] == "rely"
    except (InputError, ValueError, KeyError, TypeError):
        return (), False


def _shifts(path: Path) -> dict[tuple[str, int], int]:
    """By trip and new departure. Without the list, no trip is known to have moved."""
    try:
        changes = parse_table(read_bytes(path), path.name)
        trips = zip(changes.text("trip_id"), changes.seconds("departure_after"), strict=True)
        return dict(zip(trips, map(int, changes.text("shift_minutes")), strict=True))
    except (InputError, ValueError):
        return {}
