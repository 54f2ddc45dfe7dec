"""The shifts in a `changes.xlsx` or `changes.csv` that a scheduler has edited. What is ambiguous is refused."""

import difflib
import json
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipeline.decisions.choice import check_needs, listed, proposals_of, read_needs, ticked
from pipeline.errors import Flaws, InputError
from pipeline.network.days import DAY_SECONDS
from pipeline.network.network import Network
from pipeline.network.plan import Plan
from pipeline.tables.cells import format_time
from pipeline.tables.files import read_table, without_guard
from pipeline.tables.table import Table

WORKBOOK_VERSION = 2
"""Version 1 has no proposals."""
VERSION_KEY = "workbook_format_version"
PROPOSALS, BY_ROUTE, BY_BLOCK, SETTINGS = "Proposals", "By route", "By block", "Settings"
LONGEST_SHIFT_MINUTES = 720


@dataclass(frozen=True)
class Changes:
    """A workbook of ours has two tables of the same changes, and its run's `settings`. Any other file has one table.

    `taken` and `left_out` are the scheduler's choice among the file's proposals.
    """

    path: Path
    tables: list[Table]
    settings: dict[str, Any] | None
    taken: list[int]
    left_out: list[int]


def read_changes(path: Path, proposals: str | Iterable[int] | None = None) -> Changes:
    """`proposals` are those to take, in place of the workbook's yes/no column."""
    first = read_table(path, ["trip_id"], sheet=BY_ROUTE)
    try:
        settings = read_table(path, ["setting", "value"], sheet=SETTINGS)
    except InputError:
        settings = None
    # Where there is no such sheet, this reads the first one again.
    second = read_table(path, ["trip_id"], sheet=BY_BLOCK)
    tables = [first] if second.rows.equals(first.rows) else [_on_sheet(first, BY_ROUTE), _on_sheet(second, BY_BLOCK)]
    values = None if settings is None else _settings(_on_sheet(settings, SETTINGS))
    needs = read_needs(tables)
    chosen: set[int] | None
    if proposals is not None:
        if not needs:
            raise InputError(f"{path} has no proposals to choose from; give the changes of a run of optimize")
        chosen = listed(proposals, max(needs), str(path))
    else:
        chosen = _ticked(path, is_ours=values is not None) if needs else None
    if chosen is None:
        return Changes(path, tables, values, sorted(needs), [])
    check_needs(chosen, needs)
    return Changes(path, tables, values, sorted(needs.keys() & chosen), sorted(needs.keys() - chosen))


def _ticked(path: Path, is_ours: bool) -> set[int] | None:
    """None for a file without the sheet of proposals. A workbook of ours must have it, or a no could go unheard."""
    try:
        sheet = read_table(path, ["proposal", "take"], sheet=PROPOSALS)
    except InputError:
        if is_ours:
            raise InputError(
                f'{path} has lost its sheet "{PROPOSALS}", or the titles "Proposal" and "Take" on it; '
                "undo that, or name the proposals with --proposals"
            ) from None
        return None
    return ticked(_on_sheet(sheet, PROPOSALS))


def _on_sheet(table: Table, sheet: str) -> Table:
    return replace(table, name=f'{table.name}, sheet "{sheet}",')


def _settings(table: Table) -> dict[str, Any]:
    texts = table.text("value").groupby(table.text("setting")).agg("".join).to_dict()
    if texts.pop(VERSION_KEY, None) not in map(str, range(1, WORKBOOK_VERSION + 1)):
        raise InputError(
            f"{table.name} needs {VERSION_KEY} {WORKBOOK_VERSION}; if a newer Syncbus wrote it, upgrade this one"
        )
    settings: dict[str, Any] = {}
    for key, text in texts.items():
        section, _, name = key.rpartition(".")
        try:
            (settings.setdefault(section, {}) if section else settings)[name] = json.loads(text)
        except (ValueError, TypeError):
            table.refuse(table.text("setting") == key, "value", "cannot be read; undo the edit, and use --config")
    return settings


def edited_plan(changes: Changes, network: Network) -> tuple[Plan, Flaws]:
    """Minutes for each trip. A missing row is a shift of 0, and so is a proposal that is left out.

    Minutes that are edited on either sheet win over both.
    """
    asked = np.zeros((len(changes.tables), len(network.trips)), np.int32)
    proposed, left_out = np.zeros(len(network.trips), np.int32), np.zeros(len(network.trips), bool)
    starts = network.vehicle_journeys.groupby("trip").start.first().to_numpy()
    earliest = (
        np.minimum(network.vehicle_journeys.first_arrival, network.vehicle_journeys.start)
        .groupby(network.vehicle_journeys.trip)
        .min()
        .to_numpy()
    )
    for table, shifts in zip(changes.tables, asked, strict=True):
        trips = _trips(table, network, starts, guarded=changes.settings is None)
        proposal = table.numbers("proposed_shift_minutes")
        shifts[trips] = minutes = _minutes(table, starts[trips], proposal)
        too_early = (minutes < 0) & (earliest[trips] + 60 * minutes < 0)
        table.refuse(too_early, "trip_id", "would start before 00:00:00, which GTFS cannot hold; move it less")
        table.refuse(np.abs(proposal) > LONGEST_SHIFT_MINUTES, "proposed_shift_minutes", "was edited; undo that")
        stated = ~np.isnan(proposal)
        proposed[trips[stated]] = proposal[stated]
        left_out[trips] |= (declined := np.isin(proposals_of(table), changes.left_out))
        reason = "is blank, so the proposal cannot be told from an edit; undo that"
        table.refuse(declined & ~stated, "proposed_shift_minutes", reason)
    first, second = asked[0], asked[-1]
    for trip in np.flatnonzero((first != second) & (first != proposed) & (second != proposed)):
        raise InputError(
            f'{changes.tables[0].name} moves trip "{network.trips.trip_id[trip]}" by {first[trip]:+} min, and the '
            f"other sheet by {second[trip]:+}; make them agree"
        )
    shifts, flaws = np.where(first != proposed, first, second), Flaws()
    shifts[left_out & (shifts == proposed)] = 0
    message = "trips of proposals that are left out still move by the minutes that were typed for them"
    flaws.note("edited_by_hand", message, network.trips.trip_id[left_out & (shifts != 0)], "trip ")
    return Plan(shifts), flaws


def _trips(table: Table, network: Network, starts: np.ndarray, guarded: bool) -> np.ndarray:
    """Each row's trip. `departure_before` tells the windows of a frequency trip apart, and one feed from another."""
    known = network.own.trips.groupby("trip_id").indices
    ids = table.text("trip_id")
    if guarded:
        ids = without_guard(ids).where(lambda bare: bare.isin(list(known)), ids)
    if (unknown := ~ids.isin(list(known))).any():
        nearest = difflib.get_close_matches(ids[unknown].iloc[0], list(known), 1)
        hint = f' (did you mean "{nearest[0]}"?)' if nearest else ""
        reason = f"is no trip of this feed{hint}. A spreadsheet may rewrite the ids of a CSV, but not of changes.xlsx"
        table.refuse(unknown, "trip_id", reason)
    trips = np.zeros(len(table), np.int64)
    for row, (trip_id, before) in enumerate(zip(ids, table.seconds("departure_before"), strict=True)):
        windows = known[trip_id]
        apart = np.abs(_later_by(before, starts[windows]))
        if not (apart.min() < 60 or (np.isnan(before) and len(windows) == 1)):
            times = " or ".join(format_time(start) for start in starts[windows[:6]])
            reason = f'is not when trip "{trip_id}" leaves, which is {times}; mend it, or give the feed of that run'
            table.refuse(np.arange(len(table)) == row, "departure_before", reason)
        trips[row] = windows[np.argmin(apart)]
    table.refuse(pd.Index(trips).duplicated(), "trip_id", "is listed twice; keep one row")
    return trips


def _minutes(table: Table, starts: np.ndarray, proposal: np.ndarray) -> np.ndarray:
    """Each row's shift: by its shift or by its departure, whichever differs from the proposal."""
    if "departure_after" not in table.rows:
        table.require(["shift_minutes"])
    before = table.seconds("departure_before")
    by_time = _later_by(table.seconds("departure_after"), np.where(np.isnan(before), starts, before)) / 60
    by_shift = table.numbers("shift_minutes")
    if "shift_minutes" in table.rows:
        by_shift = np.where(np.isnan(by_shift) & (by_time == proposal), 0, by_shift)
    table.refuse(by_shift % 1 > 0, "shift_minutes", "is not a whole number of minutes")
    table.refuse(np.abs(by_shift) > LONGEST_SHIFT_MINUTES, "shift_minutes", "is over 12 hours; write minutes")
    table.refuse(by_time % 1 > 0, "departure_after", "is not a whole number of minutes from the departure before")
    shift_edited, time_edited = (~np.isnan(each) & (each != proposal) for each in (by_shift, by_time))
    reason = "does not agree with the shift in the same row; mend one of them, or clear the departure"
    table.refuse(shift_edited & time_edited & (by_shift != by_time), "departure_after", reason)
    return np.nan_to_num(np.where(time_edited | np.isnan(by_shift), by_time, by_shift)).astype(np.int32)


def _later_by(seconds: np.ndarray, than: np.ndarray) -> np.ndarray:
    """Within half a day either way, since a spreadsheet may have turned 25:10 into 01:10."""
    return (seconds - than + DAY_SECONDS / 2) % DAY_SECONDS - DAY_SECONDS / 2
