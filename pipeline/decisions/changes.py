"""The shifts in a `changes.xlsx` or `changes.csv` that a scheduler has edited. What is ambiguous is refused."""

import difflib
import json
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pipeline.decisions.choice import (
    Needs,
    Wanted,
    check_needs,
    listed,
    names_in,
    proposals_of,
    read_needs,
    ticked,
    with_followers,
    with_needed,
)
from pipeline.decisions.decisions import LONGEST_SHIFT_MINUTES, Answer, HoldDecision
from pipeline.decisions.hold_rows import read_holds
from pipeline.errors import Flaws, InputError
from pipeline.network.days import DAY_SECONDS
from pipeline.network.network import Network
from pipeline.network.plan import Plan
from pipeline.tables.cells import format_time
from pipeline.tables.decoding import check_size
from pipeline.tables.files import read_table, table_among, without_guard
from pipeline.tables.formats import sheets_of
from pipeline.tables.table import Sheet, Table

WORKBOOK_VERSION = 4
"""Version 1 has no proposals, version 2 no holds, and version 3 no names."""
VERSION_KEY = "workbook_format_version"
PROPOSALS, HOLDS, BY_ROUTE, BY_BLOCK, SETTINGS = "Proposals", "Holds", "By route", "By block", "Settings"
HOLD_NUMBER = "hold"
"""The column of the sheet of holds. Under the title "Proposal", that sheet could pass for the one of proposals."""
HOLD_PROPOSALS = "hold_proposals.csv"
PROPOSAL_NAME = "proposal_name"


@dataclass(frozen=True)
class Changes:
    """A workbook of ours has two tables of the same changes, and its run's `settings`. Any other file has one table.

    `needs` lists the file's proposals, the `holds` among them. The other lists are the scheduler's choice.
    """

    path: Path
    tables: list[Table]
    settings: dict[str, Any] | None
    needs: Needs
    holds: dict[int, HoldDecision]
    taken: list[int] = field(default_factory=list)
    left_out: list[int] = field(default_factory=list)
    rejected: list[int] = field(default_factory=list)
    flaws: Flaws = field(default_factory=Flaws)

    @property
    def numbers(self) -> dict[str, int]:
        """Each proposal's number, by its name."""
        numbers = {hold.name: number for number, hold in self.holds.items()}
        for table in self.tables:
            numbers.update(zip(self.names(table), proposals_of(table).tolist(), strict=True))
        return {name: number for name, number in numbers.items() if name and number}

    def names(self, table: Table) -> np.ndarray:
        return names_in(table, PROPOSAL_NAME, guarded=self.settings is None).to_numpy(object)


class Edited(NamedTuple):
    """By trip: whether the file has `decided` on it, and the shift, number and name of its proposal.

    A trip that was given minutes by hand keeps the name only if its proposal is taken.
    """

    plan: Plan
    flaws: Flaws
    decided: np.ndarray
    proposed: np.ndarray
    numbers: np.ndarray
    names: np.ndarray


def read_changes(path: Path, proposals: Wanted | None = None) -> Changes:
    """For `apply`: what is not taken is left out. `proposals` are those to take, in place of the yes/no columns."""
    changes, answers = _read(path, is_asked=proposals is None)
    needs = changes.needs
    flaws = Flaws()
    if proposals is None:
        chosen = {number for number, answer in answers.items() if answer == "take"}
    elif not needs:
        raise InputError(f"{path} has no proposals to choose from; give the changes of a run of optimize")
    else:
        chosen = listed(proposals, max(needs), str(path), changes.numbers)
    check_needs(chosen - changes.holds.keys(), needs)
    stranded = sorted(number for number in chosen & changes.holds.keys() if not needs[number] <= chosen)
    flaws.note("hold_left_out", "a hold is left out, since it needs a proposal that is left out", stranded, "proposal ")
    taken = (needs.keys() & chosen).difference(stranded)
    return replace(changes, taken=sorted(taken), left_out=sorted(needs.keys() - taken), flaws=flaws)


def read_answers(path: Path) -> Changes:
    """For a further plan: a proposal with no answer is still open, and so is one that needs a rejected one."""
    changes, answers = _read(path, is_asked=True)
    refused, rejected = ({n for n, each in answers.items() if each == answer} for answer in ("leave", "reject"))
    left = with_followers(refused, changes.needs) - rejected
    stranded = with_followers(rejected, changes.needs) - rejected - left
    flaws = Flaws()
    taken = with_needed(answers.keys() - left - rejected - stranded, changes.needs)
    for verb, why, numbers in (
        ("left", "it needs one that is left", left - refused),
        ("open", "it needs one that is rejected", stranded & answers.keys()),
        ("taken", "one that is taken needs it", taken - answers.keys()),
    ):
        flaws.note(f"{verb}_too", f"a proposal of {path.name} is {verb} too, since {why}", sorted(numbers), "proposal ")
    return replace(changes, taken=sorted(taken), left_out=sorted(left), rejected=sorted(rejected), flaws=flaws)


def _read(path: Path, is_asked: bool) -> tuple[Changes, dict[int, Answer]]:
    """With its answers, if it `is_asked`. A file that has no place for them says yes."""
    check_size(path)
    sheets = sheets_of(path, ["trip_id", "setting", "value", "take", HOLD_NUMBER])
    first = table_among(sheets, path, ["trip_id"], BY_ROUTE)
    settings = _sheet(sheets, path, ["setting", "value"], SETTINGS)
    # Where there is no such sheet, this reads the first one again.
    second = table_among(sheets, path, ["trip_id"], BY_BLOCK)
    tables = [first] if second.rows.equals(first.rows) else [_on_sheet(first, BY_ROUTE), _on_sheet(second, BY_BLOCK)]
    values = None if settings is None else _settings(settings)
    needs = read_needs(tables)
    holds = {}
    answers = _ticked(sheets, path, needs, is_ours=values is not None) if needs and is_asked else {}
    if (sheet := _sheet(sheets, path, [HOLD_NUMBER], HOLDS)) is not None and values is not None:
        holds = read_holds(sheet.require(["take"] * is_asked), HOLD_NUMBER, guarded=False)
        needs |= read_needs([sheet], HOLD_NUMBER, "needs")
        answers |= ticked(sheet, HOLD_NUMBER) if is_asked else {}
    elif values is None and "proposal" in first.rows and path.with_name(HOLD_PROPOSALS).is_file():
        beside = read_table(path.with_name(HOLD_PROPOSALS), ["proposal"])
        holds = read_holds(beside, "proposal", guarded=True)
        if clash := sorted(holds.keys() & needs.keys()):
            raise InputError(f"{beside.name} and {path} both have a proposal {clash[0]}; keep each run's files apart")
        needs |= read_needs([beside], "proposal", "needs")
        answers |= dict.fromkeys(holds, "take")
    return Changes(path, tables, values, needs, holds), answers


def _ticked(sheets: list[Sheet], path: Path, needs: Needs, is_ours: bool) -> dict[int, Answer]:
    """A workbook of ours must have its sheet of proposals, or a no could go unheard."""
    if (sheet := _sheet(sheets, path, ["proposal", "take"], PROPOSALS)) is not None:
        return ticked(sheet)
    if is_ours:
        raise InputError(
            f'{path} has lost its sheet "{PROPOSALS}", or the titles "Proposal" and "Take" on it; '
            "undo that, or name the proposals with --proposals"
        )
    return dict.fromkeys(needs, "take")


def _sheet(sheets: list[Sheet], path: Path, columns: list[str], name: str) -> Table | None:
    try:
        return _on_sheet(table_among(sheets, path, columns, name), name)
    except InputError:
        return None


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


def edited_plan(changes: Changes, network: Network) -> Edited:
    """A missing row is a shift of 0, and so is a proposal that is not taken. Minutes that are edited win over both."""
    asked = np.zeros((len(changes.tables), len(network.trips)), np.int32)
    proposed, numbers = np.zeros((2, len(network.trips)), np.int32)
    names = np.full(len(network.trips), "", object)
    left_out, is_open, by_hand = np.zeros((3, len(network.trips)), bool)
    undecided = list(changes.needs.keys() - {*changes.taken, *changes.left_out})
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
        by_hand[trips] |= ~stated
        numbers[trips[stated]] = proposals_of(table)[stated]
        names[trips[stated]] = changes.names(table)[stated]
        is_open[trips] |= np.isin(proposals_of(table), undecided)
        left_out[trips] |= (declined := np.isin(proposals_of(table), changes.left_out))
        reason = "is blank, so the proposal cannot be told from an edit; undo that"
        table.refuse(declined & ~stated, "proposed_shift_minutes", reason)
    first, second = asked[0], asked[-1]
    for trip in np.flatnonzero((first != second) & (first != proposed) & (second != proposed)):
        raise InputError(
            f'{changes.tables[0].name} moves trip "{network.trips.trip_id[trip]}" by {first[trip]:+} min, and the '
            f"other sheet by {second[trip]:+}; make them agree"
        )
    shifts = np.where(first != proposed, first, second)
    flaws = Flaws(changes.flaws)
    decided = by_hand | (shifts != proposed) | ((proposed != 0) & ~is_open)
    shifts[(left_out | is_open) & (shifts == proposed)] = 0
    message = "trips of proposals that are left out still move by the minutes that were typed for them"
    flaws.note("edited_by_hand", message, network.trips.trip_id[left_out & (shifts != 0)], "trip ")
    names[(left_out | is_open) & (shifts != 0)] = ""
    return Edited(Plan(shifts), flaws, decided, proposed, numbers, names)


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
