"""A version's trip record, worked out again from its feed, its list of changes and its summary."""

import json
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.export.folder import FEED, RUNTIMES, SUMMARY, TIMEPOINTS
from pipeline.gtfs.feed import read_feed
from pipeline.network.build import build_network
from pipeline.network.holds import HoldRule
from pipeline.network.plan import Plan
from pipeline.publishing.trip_ids import with_ids_on
from pipeline.publishing.trip_record import TimesPeriod, TripRecord, calls_by_date, hold_rules, trip_signatures
from pipeline.runtimes.standing import Standing
from pipeline.tables.cells import parse_time
from pipeline.tables.decoding import read_bytes
from pipeline.tables.files import without_guard
from pipeline.tables.parsing import parse_table

COPY = r"^(?P<trip_id>.*)~until(?P<until>\d{8})$"
"""The id of a trip that keeps earlier times until a date."""


def recovered_record(folder: Path) -> TripRecord:
    """It does not know which of its times the agency had adopted, nor the holds and running times that are to end."""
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
        periods.append(TimesPeriod(date.fromisoformat(until) + timedelta(1), Plan(shifts)))
        earlier = (trips.trip_id.map(kept.groupby("trip_id").start.min()) - trips.start) // 60
        shifts = earlier.fillna(pd.Series(shifts)).to_numpy(np.int32)
    *earlier_periods, newest = TimesPeriod(date.min, Plan(shifts)), *reversed(periods)
    newest = replace(newest, promised=holds if is_promised else ())
    standing = _running_times(folder)
    periods = [replace(each, running_times=standing) for each in (*earlier_periods, newest)]
    return TripRecord(trips, periods, calls_by_date(network), holds)


def _running_times(folder: Path) -> Standing | None:
    """The newest, from their two tables."""
    try:
        bands, stops = (
            parse_table(read_bytes(folder / name), name).rows.apply(without_guard) for name in (RUNTIMES, TIMEPOINTS)
        )
        ours = stops[stops.marked_by == "syncbus"].groupby(["route_id", "direction_id"]).stop_id
        printed = bands.printed_minutes.astype(float)
        keys = zip(
            bands.route_id,
            bands.direction_id,
            bands.days,
            bands.start.map(parse_time),
            bands.from_stop_id,
            bands.to_stop_id,
            printed,
            strict=True,
        )
        changes = zip(keys, (bands.new_minutes.astype(float) - printed).round().astype(int), strict=True)
        timepoints = {way: tuple(sorted(set(ids))) for way, ids in ours}
        return Standing(timepoints, {key: minutes for key, minutes in changes if minutes}, tuple(bands.start.unique()))
    except (InputError, ValueError, AttributeError):
        return None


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
