"""The one reader of the agency's tables. It takes what a kind declares, and keeps account of every row."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from functools import cached_property
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from pipeline.errors import Flaw, Flaws, InputError
from pipeline.tables.cells import MISSING, PLAIN, TOTALS, YEAR_LAST
from pipeline.tables.columns import Kind, chosen_columns, chosen_sheets, missing_column
from pipeline.tables.decoding import check_size, note_guessed_code_page
from pipeline.tables.header import bare, is_called
from pipeline.tables.limits import MOST_ROWS, check_limit
from pipeline.tables.moments import TIME_ENDINGS, orders_shown
from pipeline.tables.receipt import Choices, Receipt, TableError
from pipeline.tables.table import CARD, SHEET_LINES, Sheet, Table, found_columns, looks_like_data

MISFIT, UNUSED, TOTAL, ROUTINE = "unmatched_row", "unused_row", "totals_row", ""
"""Why rows are left out, as kinds of warning. Those of every day's operations get none."""
NO_DATA = "the row is a total, a heading or a note"
MOST_MISFITS = 1 / 3
MOST_REPEATS = 0.2
"""Where more of the rows repeat another's place and time, something that is not read tells them apart."""
ADDITIVE = (
    r"(door|direction|dir|pattern|variant|vehicle|bus|trip|block|run)(_id|_no|_number|_name|_id_performed)?|headsign"
    r"|(fare|ticket|rider|passenger)_(type|category|class|product)|time_(period|of_day)|day_part|.*seq(uence)?"
)
"""Columns whose rows are clearly of different riders."""
SHEET = "sheet"
SAMPLED_CELLS = 2000


@dataclass
class Intake:
    """What the readings of a run share. `knows` tells whether the feed has a cell, of some column or of any."""

    choices: Mapping[str, Choices] = field(default_factory=dict)
    code_page: str | None = None
    flaws: Flaws = field(default_factory=Flaws)
    knows: Callable[[str, str], bool] = lambda *_: False
    receipts: list[Receipt] = field(default_factory=list)

    def sheets(self, path: Path, kind: Kind) -> list[Sheet]:
        return kind.sheets_of(path, kind.expected(self.choices.get(kind.name, Choices())), self.code_page)

    @contextmanager
    def read(self, path: Path | str, kind: Kind, sheets: list[Sheet] | None = None) -> Iterator["Reader"]:
        """At the end, the receipt and the warnings are filed, or the file is refused."""
        receipt = Receipt(kind.name, str(path), columns=dict.fromkeys(kind.columns))
        try:
            reader = Reader(sheets or self.sheets(Path(path), kind), kind, self, receipt)
            yield reader
            reader.close()
        except InputError as error:
            raise TableError(str(error), receipt) from None
        self.receipts.append(receipt)


class Reader:
    """Its tables have the kind's names for the columns. Any other goes by its own name, in quotes."""

    def __init__(self, sheets: list[Sheet], kind: Kind, intake: Intake, receipt: Receipt) -> None:
        choices = intake.choices.get(kind.name, Choices())
        self.kind, self.choices, self.receipt, self.file = kind, choices, receipt, receipt.file
        self.flaws, self._knows = intake.flaws, intake.knows
        self._left_out: dict[str, Flaw] = {}
        self._where = Table(self.file, pd.DataFrame())
        receipt.other_sheets = [sheet.title for sheet in sheets if sheet.title]
        self._sheets = chosen_sheets(sheets, kind, choices, self.file)
        receipt.sheets = [sheet.title for sheet in self._sheets if sheet.title]
        receipt.other_sheets = [title for title in receipt.other_sheets if title not in receipt.sheets]
        first = self._sheets[0]
        if first.count_rows(kind.most_rows) > kind.most_rows:
            raise InputError(f"{self.file} has more rows than the limit of {kind.most_rows:,}; give a shorter period")
        self._typed = [*first.typed, SHEET] if len(self._sheets) > 1 else first.typed
        self.private = any(is_called(name, CARD) for name in self._typed) or "card" in kind.columns
        self.columns: dict[str, str] = {}
        self.taken_by_content: set[str] = set()
        if looks_like_data(self._typed) and len(kind.candidates(self._typed, choices)) < 2:
            raise InputError(f"{self.file} has too few of the columns of {kind.name}. {found_columns(self._typed)}")
        self._note_columns()
        self.columns = chosen_columns(self._typed, kind, choices, self.file)
        if self.columns:
            self._take_by_content()
            self._note_columns()
        if group := kind.lacks(self.columns):
            raise missing_column(group, self._typed, kind, self.file)
        if not (first.encoding.startswith("utf") or intake.code_page):
            note_guessed_code_page(self.flaws, first.encoding, [self.file])

    def has(self, *columns: str) -> bool:
        """Whether it has any of them."""
        return bool(self.columns.keys() & columns)

    def setting(self, name: str) -> str:
        return f"tables.{self.kind.name}.{name}"

    def zone(self, agencys: tzinfo) -> tzinfo:
        """Of the times that have no offset."""
        return ZoneInfo(self.choices.time_zone) if self.choices.time_zone else agencys

    @property
    def others(self) -> dict[str, str]:
        """The columns that the kind does not know."""
        return {f'"{name}"': name for name in self._typed if bare(name) and name not in self.columns.values()}

    def ignore(self, column: str) -> str:
        """Returns its name among the `others`."""
        own = self.columns.pop(column)
        self.receipt.read_as.pop(column, None)
        self._note_columns()
        return f'"{own}"'

    def parts(self, others: bool = False) -> Iterator[Table]:
        """The rows that hold data, with a blank for a word such as NULL."""
        for part in self._parts(self.columns | self.others if others else self.columns):
            self.receipt.rows += len(part)
            self._where = replace(part, rows=pd.DataFrame())
            if len(part := self._data(self._dated(part))):
                yield part

    def table(self) -> Table:
        """All of them at once, with the other columns."""
        if rows := self._sheets[0].count_rows(MOST_ROWS):
            check_size(Path(self.file))
            check_limit(rows, MOST_ROWS, self.file, "rows")
        empty = Table(self.file, pd.DataFrame(columns=[*self.columns, *self.others], dtype="str"))
        parts = list(self.parts(others=True)) or [empty]
        return replace(parts[0], rows=pd.concat([part.rows for part in parts]).fillna(""))

    def sample(self) -> Table:
        """The first part, which is not counted as read."""
        part = next(self._parts(self.columns), None)
        return self._where if part is None else self._data(self._dated(part), counting=False)

    def cells(self, column: str) -> pd.Series:
        """For a column of ids, the number of rows with each cell, in the whole file."""
        return self._ids[column]

    def leave_out(self, lines: pd.Index, reason: str, kind: str = MISFIT, detail: str = "") -> None:
        """A `detail` is about the first of them."""
        if len(lines):
            example = self._where.place(lines[0]) + (f": {detail}" if detail and not self.private else "")
            flaw = self._left_out.get(reason, Flaw(kind, f"{reason}; such rows are left out", 0, example))
            self._left_out[reason] = replace(flaw, count=flaw.count + len(lines))
            self.receipt.left_out[reason] = self._left_out[reason].count

    def sift(self, rows: pd.DataFrame, *tests: tuple[object, str, str]) -> pd.DataFrame:
        """The rows that pass. Each test says where it applies, and gives a reason and its kind."""
        kept = np.ones(len(rows), bool)
        for applies, reason, kind in tests:
            self.leave_out(rows.index[kept & np.asarray(applies)], reason, kind)
            kept &= ~np.asarray(applies)
        return rows if kept.all() else rows[kept]

    def check_repeats(self, keys: pd.DataFrame, others: pd.DataFrame, adds_up: bool = True) -> None:
        """Refuses a file whose rows often have the same `keys`, and differ in one of the `others`, such as a month."""
        known = [name for name in others if adds_up and is_called(name, ADDITIVE)]
        keys = keys.join(others[known])
        if (adds_up and self.choices.add_up) or (repeats := keys.duplicated().sum()) <= MOST_REPEATS * len(keys):
            return
        for name in others.drop(columns=known).nunique().sort_values(kind="stable").index:
            if 2 * keys.join(others[name]).duplicated().sum() <= repeats:
                place = self._where.place(keys.index[keys.duplicated()][0])
                adding = f", or set {self.setting('add_up')} = true to add them up" if adds_up else ""
                raise InputError(
                    f"{place}: {repeats:,} of {len(keys):,} rows repeat another's place and time, but differ in "
                    f"{name}, which is not read. Keep the rows of one {name}, or say what that column is in "
                    f"{self.setting('columns')}{adding}"
                )

    def close(self) -> None:
        receipt = self.receipt
        receipt.used = receipt.rows - sum(receipt.left_out.values())
        misfits = [flaw for flaw in self._left_out.values() if flaw.kind == MISFIT]
        lost = sum(flaw.count for flaw in misfits)
        if lost > MOST_MISFITS * (lost + receipt.used) and not self.choices.partial:
            worst = max(misfits, key=lambda flaw: flaw.count)
            raise InputError(
                f"{lost:,} of {lost + receipt.used:,} rows of {self.file} fit nothing in the feed, mostly because "
                f"{worst.message.rpartition(';')[0]} ({worst.example}). Give the file of this timetable, check its "
                f"columns, or set {self.setting('partial')} = true to use the rest"
            )
        self.flaws += [flaw for flaw in self._left_out.values() if flaw.kind != ROUTINE]

    def _note_columns(self) -> None:
        self.receipt.columns = {ours: self.columns.get(ours) for ours in self.kind.columns}
        self.receipt.ignored = list(self.others.values())

    def _take_by_content(self) -> None:
        """A column whose name says nothing is taken if it alone holds such cells."""
        wanted = self.kind.by_content.keys() - self.columns.keys() - self.choices.columns.keys()
        part = next(self._parts(self.columns | self.others), None) if wanted and self.others else None
        if part is None:
            return
        part = self._data(part, counting=False)
        cells = {name: set(part.text(name).unique()[:SAMPLED_CELLS].tolist()) - {*MISSING} for name in self.others}
        if len(self._sheets) > 1:
            cells[f'"{SHEET}"'] = {sheet.title for sheet in self._sheets}
        for ours in sorted(wanted):
            fitting = [
                name for name in self.others if cells[name] and all(map(self.kind.by_content[ours], cells[name]))
            ]
            if len(fitting) == 1:
                self.columns[ours] = self.others[fitting[0]]
                self.taken_by_content.add(ours)

    def _parts(self, columns: Mapping[str, str]) -> Iterator[Table]:
        titles = tuple(sheet.title for sheet in self._sheets) if len(self._sheets) > 1 else ()
        for number, sheet in enumerate(self._sheets):
            own = chosen_columns([*sheet.typed, SHEET], self.kind, self.choices, self.file) if number else {}
            ours = {own.get(name, typed): name for name, typed in columns.items()}
            for part in sheet.parts({index: ours[name] for index, name in enumerate(sheet.typed) if name in ours}):
                rows = part.rows
                if titles:
                    rows = rows.set_axis(rows.index + number * SHEET_LINES)
                    rows = rows.assign(**{ours[SHEET]: sheet.title}) if SHEET in ours else rows
                part = replace(part, rows=rows, typed=columns, sheets=titles, private=self.private)
                yield part.with_even_rows().require(part.rows.columns.intersection(self.columns))

    def _data(self, part: Table, counting: bool = True) -> Table:
        """Without totals, notes and further headers."""
        rows, columns = part.rows, [name for name in part.rows.select_dtypes("str") if name in self.columns]
        labelled = np.zeros(len(rows), bool)
        for name in columns:
            cells = rows[name]
            # Times, cards and shapes are nearly all different, and too many to go through.
            is_varied = name in ("card", "geometry") or (name.endswith("time") and len(rows) > SAMPLED_CELLS)
            distinct = MISSING if is_varied else cells.unique().tolist()
            labels = [cell for cell in distinct if TOTALS.fullmatch(cell) or cell == self.columns[name]]
            if labels := self._unknown(labels):
                labelled |= cells.isin(labels).to_numpy()
            blanks = [cell for cell in MISSING if cell and cell in distinct]
            if blanks := self._unknown(blanks, name) if name.endswith("_id") else blanks:
                rows = rows.assign(**{name: cells.mask(cells.isin(blanks), "")})
        is_note = np.sum([(rows[name] != "").to_numpy() for name in columns], axis=0) <= 1
        alone = ["".join(cells) for cells in rows.loc[is_note, columns].to_numpy()]
        labelled[is_note] |= np.array([self._is_note(cell) for cell in alone], bool)
        labelled &= "geometry" not in columns or ~is_note
        if counting:
            self.leave_out(rows.index[labelled], NO_DATA, TOTAL)
        return replace(part, rows=rows[~labelled] if labelled.any() else rows)

    def _is_note(self, cell: str) -> bool:
        """Of the only cell that a row has."""
        return not (PLAIN.match(cell) or self._knows(cell, ""))

    def _unknown(self, cells: Collection[str], column: str = "") -> list[str]:
        return [cell for cell in cells if not self._knows(cell, column)]

    def _dated(self, part: Table) -> Table:
        """With the order of day and month that the whole file shows, where the first cells leave it open."""
        firsts = part.rows[:SAMPLED_CELLS].select_dtypes("str").items()
        cells = (
            cell for name, own in firsts if name.endswith(("date", *TIME_ENDINGS)) for cell in own.unique().tolist()
        )
        is_open = any(map(YEAR_LAST.match, cells))
        return replace(part, day_first=self._day_first) if is_open else part

    @cached_property
    def _day_first(self) -> bool | None:
        stated = {way == "day first" for way in self.choices.read_as.values() if way.endswith(" first")}
        timed = {name: own for name, own in self.columns.items() if name.endswith(("date", *TIME_ENDINGS))}
        orders = stated or {order for part in self._parts(timed) for order in orders_shown(part)}
        if len(orders) != 1:
            return None
        self.receipt.read_as[next(iter(timed))] = "day first" if True in orders else "month first"
        return True in orders

    @cached_property
    def _ids(self) -> dict[str, pd.Series]:
        columns = {name: own for name, own in self.columns.items() if name.endswith("_id")}
        found = dict.fromkeys(columns, pd.Series(dtype=float, index=pd.Index([], dtype="str")))
        for part in self._parts(columns):
            found = {name: rows.add(part.text(name).value_counts(), fill_value=0) for name, rows in found.items()}
        blanks = {name: self._unknown(rows.index.intersection(MISSING), name) for name, rows in found.items()}
        return {name: rows.drop(blanks[name]) for name, rows in found.items()}
