"""What a kind of table declares, and which of a file's sheets and columns it therefore takes."""

import difflib
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from pipeline.errors import InputError
from pipeline.tables.formats import sheets_of
from pipeline.tables.header import bare, is_called
from pipeline.tables.limits import MOST_ROWS
from pipeline.tables.receipt import Choices
from pipeline.tables.table import Sheet, found_columns


@dataclass(frozen=True)
class Kind:
    """`name` is its setting. Each of its `columns` has patterns for `is_called`, of which the first that fits counts.

    A file `needs` a column from each group. Where no name fits a column, `by_content` tests the cells of the others.
    """

    name: str
    columns: Mapping[str, Sequence[str]]
    needs: Sequence[Sequence[str]] = ()
    by_content: Mapping[str, Callable[[str], bool]] = field(default_factory=dict)
    most_rows: int = MOST_ROWS
    sheets_of: Callable[..., list[Sheet]] = sheets_of

    def expected(self, choices: Choices) -> list[str]:
        """By these the header is known."""
        stated = [re.escape(bare(name)) for name in choices.columns.values() if name]
        return [*("|".join(patterns) for patterns in self.columns.values()), *stated]

    def lacks(self, columns: Mapping[str, object]) -> Sequence[str]:
        """The first group from which there is no column."""
        return next((group for group in self.needs if not columns.keys() & group), ())

    def candidates(self, typed: Sequence[str], choices: Choices) -> dict[str, list[str]]:
        """For each of our columns that the file has, the names that fit it best."""
        stated = {bare(name) for name in choices.columns.values()}
        free = [name for name in dict.fromkeys(typed) if bare(name) and bare(name) not in stated]
        found = {}
        for ours, patterns in self.columns.items():
            if (own := choices.columns.get(ours)) is None:
                tries = [[name for name in free if is_called(name, pattern)] for pattern in patterns]
            else:
                tries = [[own] if own in typed else [], [name for name in typed if bare(name) == bare(own)]]
            if own != "" and (names := next(filter(None, tries), None)):
                found[ours] = names
                free = [name for name in free if name not in names]
        return found


def as_named(*names: str) -> dict[str, tuple[str]]:
    """Columns that have only these names."""
    return {name: (name,) for name in names}


def chosen_sheets(sheets: list[Sheet], kind: Kind, choices: Choices, file: str) -> list[Sheet]:
    """Those that are named, or else those with the columns that the kind needs. They must be alike."""
    setting = f"tables.{kind.name}.sheets"
    titles = {sheet.title.strip().casefold(): sheet for sheet in sheets}
    for name in choices.sheets:
        if name.casefold() not in titles:
            raise InputError(f'{setting}: {file} has no sheet or layer "{name}". It has: {_titles(sheets) or "none"}')
    columns = {sheet: kind.candidates(sheet.typed, choices) for sheet in sheets}
    usable = [sheet for sheet, own in columns.items() if len(own) > 1 and not kind.lacks(own)]
    best = [sheet for sheet in usable if not sheet.hidden] or usable or [max(sheets, key=lambda own: len(columns[own]))]
    chosen = [titles[name] for name in dict.fromkeys(map(str.casefold, choices.sheets))] or best
    differ = len({frozenset(columns[sheet]) for sheet in chosen}) > 1
    if differ or (len(chosen) > 1 and not chosen[0].stacks and not choices.sheets):
        word = "sheet" if chosen[0].stacks else "layer"
        raise InputError(f"{file} has several {word}s that could be meant: {_titles(chosen)}; name one in {setting}")
    return chosen


def chosen_columns(typed: Sequence[str], kind: Kind, choices: Choices, file: str) -> dict[str, str]:
    """For each of our columns that the file has, its name there."""
    setting = f"tables.{kind.name}.columns"
    found = kind.candidates(typed, choices)
    for ours, own in choices.columns.items():
        if ours not in kind.columns:
            raise InputError(f'{setting}: "{ours}" is none of {", ".join(kind.columns)}')
        if own and ours not in found:
            raise InputError(f'{setting}: {file} has no column "{own}". {found_columns(typed)}')
    for ours, names in found.items():
        if len(names) > 1:
            either = " or ".join(f'"{name}"' for name in names)
            raise InputError(f"{file}: {either} could be its {ours}; say which in {setting}.{ours}")
    return {ours: names[0] for ours, names in found.items()}


def missing_column(group: Sequence[str], typed: Sequence[str], kind: Kind, file: str) -> InputError:
    listing = found_columns(typed)
    near = difflib.get_close_matches(group[0], [name for name in typed if name in listing], 1, 0.8)
    remedy = f'rename "{near[0]}" if that is it' if near else "add it"
    plain = (name if is_called(name, "|".join(kind.columns[name])) else kind.columns[name][0] for name in group)
    either = " or ".join(f'"{name}"' for name in plain)
    setting = f"tables.{kind.name}.columns.{group[0]}"
    return InputError(f"{file} has no column {either}; {remedy}, or name its own in {setting}. {listing}")


def _titles(sheets: list[Sheet]) -> str:
    return ", ".join(f'"{sheet.title}"' for sheet in sheets if sheet.title)
