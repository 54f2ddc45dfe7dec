"""What the rows of an agency's table refer to. A row that matches nothing is reported and left out."""

import difflib
from collections.abc import Callable, Collection

import numpy as np
import pandas as pd

from pipeline.errors import Flaw, Flaws, InputError
from pipeline.network.days import DAY_SECONDS
from pipeline.network.names import routes_called, stops_called
from pipeline.network.network import Network
from pipeline.network.periods import days_called
from pipeline.tables.table import Table

MOST_REPORTED = 50
"""Of one table's unknown values, this many get a warning each. The rest share one."""

LARGEST_COUNT = 1e9


class Rows:
    """Resolves a table column by column. `matched` marks the rows whose every cell has been found so far."""

    def __init__(self, table: Table, network: Network, flaws: Flaws) -> None:
        self.table, self.network, self.flaws = table, network, flaws
        self.matched = np.ones(len(table), bool)
        self._reported = self._overflow = 0

    def counts(self, column: str) -> np.ndarray:
        counts = self.table.numbers(column, blank=None)
        self.table.refuse(counts < 0, column, "is negative; a count is 0 or more")
        self.table.refuse(counts > LARGEST_COUNT, column, "is too large to be a count of riders")
        return counts

    def routes(self, column: str) -> list[np.ndarray]:
        """For each row, the routes that it names, by id or by name; all of them for a blank."""
        routes = self.network.routes
        return self._find(column, routes.route_id, lambda cell: routes_called(self.network, [cell], column))

    def stops(self, column: str) -> list[np.ndarray]:
        """Likewise for stops. A station stands for itself and its stops."""
        stops = self.network.stops
        return self._find(column, stops.stop_id, lambda cell: stops_called(self.network, [cell], column))

    def trips(self, column: str) -> list[np.ndarray]:
        ids = self.network.trips.trip_id
        rows = ids.groupby(ids).indices
        return self._find(column, ids, lambda cell: np.isin(np.arange(len(ids)), rows.get(cell, [])))

    def days(self) -> list[np.ndarray]:
        """For each row, the day types that its `day_type` names."""
        days = self.network.days

        def mask(cell: str) -> np.ndarray:
            names = {day.name for day in days_called(self.network, [cell], "day_type")}
            return np.array([day.name in names for day in days])

        return self._find("day_type", pd.Series([day.name for day in days], dtype="str"), mask)

    def periods(self) -> np.ndarray:
        """For each row, when its period opens and how long it lasts, in seconds. It may cross midnight."""
        opens, closes = np.nan_to_num(self.table.seconds("start_time")), self.table.seconds("end_time")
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

    def _find(self, column: str, ids: pd.Series, mask_of: Callable[[str], np.ndarray]) -> list[np.ndarray]:
        codes, cells = pd.factorize(self.table.text(column))
        found = []
        for code, cell in enumerate(cells.tolist()):
            try:
                found.append(np.flatnonzero(mask_of(cell)) if cell else np.arange(len(ids)))
            except InputError:
                found.append(np.zeros(0, np.int64))
            if cell and not len(found[-1]):
                known = {each.casefold(): each for each in ids.unique()} if self._reported < MOST_REPORTED else {}
                nearest = difflib.get_close_matches(cell.casefold(), known, 1, 0)
                hint = "".join(f' (the nearest is "{known[near]}")' for near in nearest)
                self.drop(np.flatnonzero(codes == code), f'{column} "{cell}" is not in the feed{hint}')
        return [found[code] for code in codes]


def within(seconds: np.ndarray, period: np.ndarray) -> np.ndarray:
    """Which times fall in a period of `Rows.periods`, by the clock: 25:00 is 01:00."""
    return (seconds - period[0]) % DAY_SECONDS < period[1]


def share_on_days(network: Network, days: np.ndarray) -> np.ndarray:
    """For each vehicle journey, the share of its dates that belong to these day types."""
    dates = np.zeros((2, len(network.vehicle_journeys)))
    for number, day in enumerate(network.days):
        dates[int(number in days), day.vehicle_journeys] += len(day.dates)
    return dates[1] / np.maximum(dates.sum(axis=0), 1)
