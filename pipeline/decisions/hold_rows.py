"""The holds in the workbook's sheet of holds, or in `hold_proposals.csv`."""

from typing import Any

import numpy as np
from pydantic import ValidationError

from pipeline.decisions.choice import names_in, proposals_of
from pipeline.decisions.decisions import HoldDecision
from pipeline.errors import InputError
from pipeline.network.holds import HoldRule
from pipeline.settings.loading import first_fault, reason_of
from pipeline.tables.files import without_guard
from pipeline.tables.table import Table

NUMBERS = ("from_hour", "until_hour", "wait_minutes", "direction_id", "feeder_direction_id")


def read_holds(table: Table, number_column: str, guarded: bool) -> dict[int, HoldDecision]:
    """By their numbers. Text is `guarded` as `write_csv` leaves it."""
    table.require(HoldRule._fields)
    columns = {name: table.codes(name) if name in NUMBERS else table.text(name) for name in HoldRule._fields}
    columns = {name: without_guard(cells) if guarded else cells for name, cells in columns.items()}
    numbers = proposals_of(table, number_column)
    names = names_in(table, "name", guarded).tolist()
    holds = {}
    table.refuse(numbers == 0, number_column, "is blank; give the hold a number of its own")
    for row, number in enumerate(numbers.tolist()):
        rule: dict[str, Any] = {name: cells.iloc[row] for name, cells in columns.items()}
        rule["days"] = rule["days"].replace(",", " ").replace("+", " ").title().split()
        try:
            holds[number] = HoldDecision.taking(rule).answered("take", names[row])
        except ValidationError as error:
            fault = first_fault(error)
            if fault["loc"]:
                table.refuse(np.arange(len(table)) == row, str(fault["loc"][0]), f"is not allowed: {reason_of(fault)}")
            raise InputError(f"{table.name} line {table.rows.index[row]}: {reason_of(fault)}") from None
    return holds
