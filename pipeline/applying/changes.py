"""Reads `changes.xlsx` or `changes.csv` after a scheduler has edited it."""

import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pipeline.errors import InputError
from pipeline.results.workbook import BY_BLOCK, BY_ROUTE, FORMAT_VERSION, SETTINGS, VERSION_KEY
from pipeline.text.files import read_table
from pipeline.text.table import Table


@dataclass(frozen=True)
class Changes:
    """A workbook of ours has two tables of the same changes, and its run's `settings`. Any other file has one table."""

    path: Path
    tables: list[Table]
    settings: dict[str, Any] | None


def read_changes(path: Path) -> Changes:
    first = read_table(path, ["trip_id"], sheet=BY_ROUTE)
    try:
        settings = read_table(path, ["setting", "value"], sheet=SETTINGS)
    except InputError:
        settings = None
    # Where there is no such sheet, this reads the first one again.
    second = read_table(path, ["trip_id"], sheet=BY_BLOCK)
    tables = [first] if second.rows.equals(first.rows) else [_on_sheet(first, BY_ROUTE), _on_sheet(second, BY_BLOCK)]
    return Changes(path, tables, None if settings is None else _settings(_on_sheet(settings, SETTINGS)))


def _on_sheet(table: Table, sheet: str) -> Table:
    return replace(table, name=f'{table.name}, sheet "{sheet}",')


def _settings(table: Table) -> dict[str, Any]:
    texts = table.text("value").groupby(table.text("setting")).agg("".join).to_dict()
    if texts.pop(VERSION_KEY, None) != str(FORMAT_VERSION):
        raise InputError(
            f"{table.name} needs {VERSION_KEY} {FORMAT_VERSION}; if a newer Syncbus wrote it, upgrade this one"
        )
    settings: dict[str, Any] = {}
    for key, text in texts.items():
        section, _, name = key.rpartition(".")
        try:
            (settings.setdefault(section, {}) if section else settings)[name] = json.loads(text)
        except (ValueError, TypeError):
            table.refuse(table.text("setting") == key, "value", "cannot be read; undo the edit, and use --config")
    return settings
