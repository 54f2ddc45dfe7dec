"""What the rows of an agency's table refer to. A row that matches nothing is reported and left out."""

import difflib
import re
from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from optimizer.problem import row_starts
from pipeline.errors import Flaw, Flaws, InputError
from pipeline.network.days import DAY_SECONDS
from pipeline.network.names import possible_names, routes_called, routes_of_agencies, stops_called
from pipeline.network.network import Network
from pipeline.network.oddities import note_guessed_code_page
from pipeline.network.periods import days_called
from pipeline.tables.files import read_table
from pipeline.tables.table import Table

MOST_REPORTED = 50
"""Of one table's unknown values, this many get a warning each. The rest share one."""

LARGEST_COUNT = 1e9
COUNT_COLUMNS = ("riders", "boardings", "journeys")

TOTAL_WORD = (
    r"(sub-?|sous-)?tota(l|ls|le|les|li|al|ux|lt)|sum|summe|summa|suma|somme|gesamt(summe|ergebnis)?|insgesamt|"
    r"razem|celkem|итого|всего|合計|総計|合计|总计"
)
TOTALS = re.compile(rf"\W*(({TOTAL_WORD})(\W.*)?|.*\s({TOTAL_WORD})\W*)", re.IGNORECASE)
"""Such as "Total:", "Total for May", or a pivot table's "Grand Total" and "12 Total"."""


class Rows:
    """Resolves a table column by column. `matched` marks the rows whose every cell has been found so far."""

    def __init__(self, table: Table, network: Network, flaws: Flaws) -> None:
        totals = _totals_rows(table, network)
        flaws.note("totals_row", "totals rows are left out", table.rows.index[totals], f"{table.name} line ")
        self.table = table.where(~totals)
        self.network = network
        self.flaws = flaws
        self.matched = np.ones(len(self.table), bool)
        self._reported = self._overflow = 0

    def counts(self, column: str, blank: float | None = None) -> np.ndarray:
        counts = self.table.numbers(column, blank)
        self.table.refuse(counts < 0, column, "is negative; a count is 0 or more")
        self.table.refuse(counts > LARGEST_COUNT, column, "is too large to be a count of riders")
        return counts

    def routes(self, column: str) -> list[np.ndarray]:
        """For each row, the routes that it names, by id or by name; all of them for a blank."""
        routes = self.network.routes
        return self._find(
            column,
            routes.route_id,
            lambda cell: routes_called(self.network, [cell], column),
            [routes["name"], routes.long_name],
        )

    def routes_of_agencies(self, column: str) -> list[np.ndarray]:
        routes = self.network.routes
        return self._find(
            column,
            routes.agency_id,
            lambda cell: routes_of_agencies(self.network, [cell], column),
            [routes.agency_name],
        )

    def stops(self, column: str) -> list[np.ndarray]:
        """Likewise for stops. A station stands for itself and its stops."""
        stops = self.network.stops
        return self._find(
            column, stops.stop_id, lambda cell: stops_called(self.network, [cell], column), [stops["name"]]
        )

    def trips(self, column: str) -> list[np.ndarray]:
        ids = self.network.trips.trip_id
        rows = ids.groupby(ids).indices
        return self._find(column, ids, lambda cell: np.isin(np.arange(len(ids)), rows.get(cell, [])), [])

    def days(self) -> list[np.ndarray]:
        """For each row, the day types that its `day_type` names."""
        days = self.network.days

        def mask(cell: str) -> np.ndarray:
            names = {day.name for day in days_called(self.network, [cell], "day_type")}
            return np.array([day.name in names for day in days])

        return self._find("day_type", pd.Series([day.name for day in days], dtype="str"), mask)

    def periods(self) -> np.ndarray:
        """For each row, when its period opens and how long it lasts, in seconds. It may cross midnight."""
        opens = np.nan_to_num(self.table.seconds("start_time"))
        closes = self.table.seconds("end_time")
        self.table.refuse(closes == opens, "end_time", "is the same as start_time; leave both blank for all day")
        closes = np.where(np.isnan(closes), np.maximum(DAY_SECONDS, opens + 1), closes)
        return np.column_stack([opens, np.where(closes > opens, closes - opens, (closes - opens) % DAY_SECONDS)])

    def note_unread(self, known: Collection[str]) -> None:
        """A misspelt optional column would widen every row without a word."""
        unread = [f'"{column}"' for column in self.table.rows if column and column not in known]
        self.flaws.note("unread_column", f"columns of {self.table.name} that are not known are ignored", unread)

    def require(self, *columns: str) -> None:
        for column in columns:
            self.table.refuse(self.table.text(column) == "", column, "is blank; fill it in or remove the row")

    def drop(self, rows: np.ndarray | list[int], reason: str) -> None:
        """Leave out rows, given by position, with a warning."""
        self.matched[rows] = False
        self._reported += 1
        place = f"{self.table.name} line {self.table.rows.index[rows[0]]}"
        if self._reported <= MOST_REPORTED:
            self.flaws.append(Flaw("unmatched_row", f"{reason}; such rows are left out", len(rows), place))
        elif self._reported == MOST_REPORTED + 1:
            self._overflow = len(self.flaws)
            self.flaws.append(Flaw("unmatched_row", "more rows that match nothing are left out", len(rows), place))
        else:
            rest = self.flaws[self._overflow]
            self.flaws[self._overflow] = Flaw(rest.kind, rest.message, rest.count + len(rows), rest.example)

    def _find(
        self, column: str, ids: pd.Series, mask_of: Callable[[str], np.ndarray], labels: list[pd.Series] | None = None
    ) -> list[np.ndarray]:
        """Given the `labels` that may stand for an id, a cell that is none of them is not searched for."""
        codes, cells = pd.factorize(self.table.text(column))
        by_code = np.argsort(codes, kind="stable")
        first = row_starts(codes, len(cells))
        possible = None if labels is None else possible_names(ids, labels)
        found = []
        spellings = _spellings(ids)
        for code, cell in enumerate(cells.tolist()):
            alike = spellings.get(cell.casefold(), [])
            found.append(np.zeros(0, np.int64) if cell else np.arange(len(ids)))
            if cell and (possible is None or cell.casefold() in possible):
                with suppress(InputError):
                    found[-1] = np.flatnonzero(mask_of(cell))
            if not len(found[-1]) and len(alike) == 1:
                found[-1] = np.flatnonzero(mask_of(alike[0]))
            if cell and not len(found[-1]):
                rows = by_code[first[code] : first[code + 1]]
                self.drop(rows, f'{column} "{cell}" {self._why_unknown(cell, spellings)}')
        return [found[code] for code in codes]

    def _why_unknown(self, cell: str, spellings: dict[str, list[str]]) -> str:
        if len(alike := spellings.get(cell.casefold(), [])) > 1:
            return "could be " + " or ".join(f'"{each}"' for each in alike)
        nearest = difflib.get_close_matches(cell.casefold(), spellings, 1, 0) if self._reported < MOST_REPORTED else []
        return "is not in the feed" + "".join(f' (the nearest is "{spellings[near][0]}")' for near in nearest)


def read_rows(
    path: Path,
    required: Collection[str],
    optional: Collection[str],
    network: Network,
    code_page: str | None,
    flaws: Flaws,
) -> Rows:
    rows = Rows(read_table(path, required, code_page), network, flaws)
    note_table(rows, {*required, *optional}, code_page)
    return rows


def note_table(rows: Rows, known: Collection[str], code_page: str | None) -> None:
    """Warns of columns that are not read, and of a code page that was not stated."""
    rows.note_unread(known)
    if rows.table.code_page and not code_page:
        note_guessed_code_page(rows.flaws, rows.table.code_page, [rows.table.name])


def _spellings(ids: pd.Series) -> dict[str, list[str]]:
    """The ids, by their letters in lower case."""
    spellings: dict[str, list[str]] = {}
    for each in sorted(ids.unique()):
        spellings.setdefault(each.casefold(), []).append(each)
    return spellings


def _totals_rows(table: Table, network: Network) -> np.ndarray:
    """Rows with such a label in place of an id, and rows with no id that have the label or add the others up."""
    names = [network.routes.route_id, network.routes["name"], network.routes.long_name, network.trips.trip_id]
    labelled = pd.DataFrame(False, table.rows.index, table.rows.columns)
    for column, cells in table.rows.items():
        if labels := [cell for cell in cells.unique() if TOTALS.fullmatch(cell)]:
            known = set(pd.concat([*names, network.stops.stop_id, network.stops["name"]]).str.lower())
            labelled[column] = cells.isin([cell for cell in labels if cell.lower() not in known])
    ids = [column for column in table.rows if column.endswith(("route_id", "stop_id", "trip_id"))]
    no_id = (table.rows[ids] == "").all(axis=1).to_numpy()
    has_label = labelled.any(axis=1).to_numpy()
    keys = [column for column in table.rows if column.endswith((*ids, "direction_id", "day_type", "start_time"))]
    totals = labelled[keys].any(axis=1).to_numpy() | (no_id & has_label)
    for column in table.rows.columns.intersection(COUNT_COLUMNS) if (no_id & ~totals).any() else ():
        counts = np.zeros(len(table))
        counts[~totals] = table.where(~totals).numbers(column)
        totals = totals | (no_id & (counts > 0) & np.isclose(counts, counts[~no_id].sum()))
    return totals


def within(seconds: np.ndarray, period: np.ndarray) -> np.ndarray:
    """Which times fall in a period of `Rows.periods`, by the clock: 25:00 is 01:00."""
    return (seconds - period[0]) % DAY_SECONDS < period[1]


def share_on_days(network: Network, days: np.ndarray) -> np.ndarray:
    """For each vehicle journey, the share of its dates that belong to these day types."""
    dates = np.zeros((2, len(network.vehicle_journeys)))
    for number, day in enumerate(network.days):
        dates[int(number in days), day.vehicle_journeys] += len(day.dates)
    return dates[1] / np.maximum(dates.sum(axis=0), 1)
