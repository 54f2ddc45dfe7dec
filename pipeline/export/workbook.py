"""`changes.xlsx`: the scheduler's workbook, which `syncbus apply` takes back."""

import io
import json
import math
from collections.abc import Collection, Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.worksheet import Worksheet

from pipeline.decisions.changes import (
    BY_BLOCK,
    BY_ROUTE,
    HOLD_NUMBER,
    HOLDS,
    PROPOSALS,
    SETTINGS,
    VERSION_KEY,
    WORKBOOK_VERSION,
)
from pipeline.decisions.names import Names
from pipeline.export.headline import savings_of
from pipeline.export.holds import hold_proposal_table
from pipeline.export.summary import Summary
from pipeline.export.tables import block_table, change_table, effect_table, proposal_table
from pipeline.network.network import Network
from pipeline.network.plan import Plan
from pipeline.planning.listing import Proposal

EDITABLE_COLUMNS = ("departure_after", "shift_minutes")
EDITABLE_HOLD_COLUMNS = ("days", "from_hour", "until_hour", "wait_minutes")
CELL_LETTERS = 32_000
"""A cell holds no more, so a longer setting goes on in the next row."""

CREATED = datetime(1980, 1, 1)
"""In place of the clock, so that the same run gives the same bytes."""

HOW_TO_CHOOSE = f'On the sheet "{PROPOSALS}", set Take to no for those that you leave out. Some need earlier ones.'
HOW_TO_HOLD = f'On the sheet "{HOLDS}", set Take to no, or change a hold\'s days, hours or longest wait.'
HOW_TO_PLAN = "To keep your answers and plan the rest, clear Take where you have none, and give optimize --decisions."
HOW_TO_REJECT = (
    "In that plan, no keeps a proposal's trips at today's times. With reject, they may still move otherwise."
)
HOW_TO_EDIT = (
    f'On the sheet "{BY_ROUTE}" or "{BY_BLOCK}", change a shift or a departure in the yellow columns.',
    "To leave a trip where it is today, set its shift to 0 or delete its row. To move another, add its id and a shift.",
    "Then run: syncbus apply FEED changes.xlsx --out FOLDER. It checks the rules, and writes and scores the feed.",
    "Nothing in this workbook recalculates: the other cells stay as they are until apply writes a new one.",
)

Row = tuple[str, object, str]
"""A label, a value, and its number format."""
HEADER = {"bold": True, "font_color": "white", "bg_color": "#1c2733", "text_wrap": True, "valign": "vcenter"}
EDITABLE = {"bg_color": "#fff6d6"}
TEXT = "@"
LONGEST_COLUMN = 36
PROSE_WIDTHS = {"instructions": 78, "reason": 46, "who_loses": 46, "instruction": 78, "who_gains": 46, "who_waits": 46}
LINE_POINTS, TALLEST_ROW_POINTS = 15, 409


def write_workbook(
    network: Network,
    plan: Plan,
    proposals: Sequence[Proposal],
    connections: pd.DataFrame,
    summary: Summary,
    path: Path,
    names: Names | None = None,
) -> None:
    # In memory: on a full disk XlsxWriter would leave its temporary files behind.
    with Workbook(content := io.BytesIO(), {"in_memory": True}) as book:
        book.set_properties({"created": CREATED})
        _add_summary(book, summary)
        if summary.proposals:
            _add_choices(book, PROPOSALS, proposal_table(summary, "\n"))
        if _has_holds(summary):
            _add_choices(book, HOLDS, hold_proposal_table(summary).rename(columns={"proposal": HOLD_NUMBER}))
        add_table(book, BY_ROUTE, change_table(network, plan, proposals, names), EDITABLE_COLUMNS)
        add_table(book, BY_BLOCK, block_table(network, plan, proposals, names), EDITABLE_COLUMNS)
        add_table(book, "Effects", effect_table(summary))
        add_table(book, "Connections", connections)
        add_table(book, SETTINGS, pd.DataFrame(_setting_rows(summary), columns=["setting", "value"]))
    path.write_bytes(content.getvalue())


def _has_holds(summary: Summary) -> bool:
    return bool(summary.holds and summary.holds.proposals)


def _add_summary(book: Workbook, summary: Summary) -> None:
    sheet = book.add_worksheet("Summary")
    heading = book.add_format({"bold": True, "font_size": 13})
    sheet.set_column(0, 0, 52)
    sheet.set_column(1, 1, 18)
    sheet.hide_gridlines(2)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    choosing = [HOW_TO_CHOOSE] * bool(summary.proposals) + [HOW_TO_HOLD] * _has_holds(summary)
    notes = {
        "Breaches of the rules": [f"{each.rule}: {each.detail}" for each in summary.breaches],
        "How to edit": [*choosing, *HOW_TO_EDIT, HOW_TO_PLAN, HOW_TO_REJECT],
        "Not checked": summary.not_checked,
        "Warnings": [str(warning) for warning in summary.warnings],
    }
    parts = {f"Changes to {summary.source}": list(_figures(summary))}
    parts |= {title: [(line, "", "") for line in lines] for title, lines in notes.items() if lines}
    row = 0
    for title, rows in parts.items():
        write_cell(sheet, row, 0, title, heading)
        for line, (label, value, number_format) in enumerate(rows, row + 1):
            write_cell(sheet, line, 0, label[:1].upper() + label[1:])
            write_cell(sheet, line, 1, value, book.add_format({"num_format": number_format, "align": "right"}))
        row += len(rows) + 2


def _add_choices(book: Workbook, name: str, table: pd.DataFrame) -> None:
    """A sheet of proposals, with a yes/no column."""
    table.insert(1, "take", "yes")
    table.insert(2, "name", table.pop("name"))
    prose = [column for column in PROSE_WIDTHS if column in table]
    table[prose] = table[prose].map(lambda text: text if len(text) < CELL_LETTERS else f"{text[:CELL_LETTERS]}...")
    sheet = add_table(book, name, table, ["take", *EDITABLE_HOLD_COLUMNS])
    sheet.data_validation(1, 1, len(table), 1, {"validate": "list", "source": ["yes", "no", "reject"]})
    sheet.freeze_panes(1, 3)
    # Not every spreadsheet fits a row to its wrapped text.
    for row, texts in enumerate(table[prose].to_numpy(), 1):
        lines = max(
            sum(len(line) // PROSE_WIDTHS[column] + 1 for line in text.split("\n"))
            for text, column in zip(texts, prose, strict=True)
        )
        sheet.set_row(row, min(LINE_POINTS * lines + 4, TALLEST_ROW_POINTS))


def _figures(summary: Summary) -> Iterator[Row]:
    trips = summary.trips
    if summary.reason:
        yield summary.reason, "", ""
    if summary.proposals:
        yield "Proposals", len(summary.proposals), "#,##0"
    if summary.holds and summary.holds.proposals:
        yield "Holds", len(summary.holds.proposals), "#,##0"
        if doubt := summary.holds.doubt:
            yield f"What they save, in {savings_of(summary).unit}", savings_of(summary).figure(*doubt.ends), ""
    yield "Edits", trips.edits, "#,##0"
    yield "Trips moved", trips.moved, "#,##0"
    yield "Trips in the feed", trips.total, "#,##0"
    yield "Mean shift, minutes", trips.mean_shift_minutes, "0.0"
    yield "More vehicles, on the worst type of day", summary.more_buses, "0"
    hours = "no blocks" if summary.more_hours_share is None else summary.more_hours_share
    yield "More vehicle hours, on the worst type of day", hours, "0.00%"
    yield "Rider volumes", summary.volumes, ""
    if riders := summary.riders:
        yield f"Saved, in {riders.savings.unit}", riders.savings.figure(*riders.range.ends), ""
        yield riders.range.in_words(riders.savings), "", ""
        yield "Minutes saved on the average journey", riders.minutes_saved_a_journey, "0.00"
        yield "Journeys that can no longer be made", riders.lost_share, "0.0%"
        for when, score in (("before", riders.before), ("after", riders.after)):
            yield f"Riders ten minutes or more behind their plan, {when}", score.late_share, "0.0%"
        yield "Journeys shorter by a minute or more", riders.better_off_share, "0%"
        yield "Journeys longer by a minute or more", riders.worse_off_share, "0%"
        for when, score in (("before", riders.before), ("after", riders.after)):
            yield f"Wait at a transfer {when}, minutes", score.wait_minutes_a_transfer, "0.0"
            yield f"Planned connections missed {when}", score.missed_connections_share, "0.0%"


def _setting_rows(summary: Summary) -> Iterator[tuple[str, str]]:
    """Each setting's dotted key and its value as JSON."""
    yield VERSION_KEY, str(WORKBOOK_VERSION)
    for section, values in summary.settings.items():
        keyed = (
            {f"{section}.{name}": values[name] for name in values} if isinstance(values, dict) else {section: values}
        )
        for key, value in keyed.items():
            text = json.dumps(value, separators=(",", ":"))
            # Spaces at the ends of a cell are lost on reading.
            text = text.replace(" ", "\\u0020") if len(text) > CELL_LETTERS else text
            yield from ((key, text[start : start + CELL_LETTERS]) for start in range(0, len(text), CELL_LETTERS))


def add_table(book: Workbook, name: str, table: pd.DataFrame, editable: Collection[str] = ()) -> Worksheet:
    """A sheet with filters and a header that stays in view. Titles are the columns' names, with spaces."""
    sheet = book.add_worksheet(name)
    header = book.add_format(HEADER)
    for position, (column, cells) in enumerate(table.items()):
        is_number = pd.api.types.is_numeric_dtype(cells)
        look: dict[str, object] = {"num_format": _number_format(str(column)) if is_number else TEXT, "valign": "top"}
        look |= {"text_wrap": True} if column in PROSE_WIDTHS else {}
        style = book.add_format(look | EDITABLE if column in editable else look)
        longest = 0 if is_number else max(map(len, cells.unique()), default=0)
        width = PROSE_WIDTHS.get(str(column), min(max(longest + 2, 13), LONGEST_COLUMN))
        sheet.set_column(position, position, width, book.add_format(look))
        sheet.write_string(0, position, str(column).replace("_", " ").capitalize(), header)
        for row, value in enumerate(cells.tolist(), 1):
            write_cell(sheet, row, position, value, style)
    sheet.set_row(0, 46)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table), table.shape[1] - 1)
    sheet.ignore_errors({"number_stored_as_text": "A1:Z1048576"})
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)
    return sheet


def write_cell(sheet: Worksheet, row: int, column: int, value: Any, style: Any = None) -> None:
    """Text is always written as text, so a name such as "=1+1" is never run."""
    if not isinstance(value, str):
        if value is not pd.NA and math.isfinite(value):
            sheet.write_number(row, column, value, style)
    elif value.startswith("<r>") and value.endswith("</r>"):
        # XlsxWriter takes such a string for its own markup, unless it comes in pieces.
        sheet.write_rich_string(row, column, value[:1], value[1:2], value[2:], *filter(None, [style]))
    elif value:
        sheet.write_string(row, column, value, style)


def _number_format(column: str) -> str:
    if "shift" in column:
        return "+0;-0;0"
    if column.startswith(("proposal", "edits", "trips", "departures", HOLD_NUMBER)) or column in EDITABLE_HOLD_COLUMNS:
        return "0"
    if column.startswith(("minutes_saved", "least_minutes", "margin_minutes")):
        return "0.000"
    return "0.00%" if "share" in column else "0.0"
