"""What the rows of an agency's table of totals refer to. A row that matches nothing is left out, and accounted for."""

from contextlib import suppress
from datetime import date

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.network.dates import Dates, day_classes
from pipeline.network.days import DAY_SECONDS
from pipeline.network.identifying import Identifier
from pipeline.network.network import Network
from pipeline.network.periods import days_called, weekdays_called
from pipeline.tables.cells import is_date
from pipeline.tables.header import is_called
from pipeline.tables.reader import MISFIT, NO_DATA, SHEET, TOTAL, UNUSED, Reader

ROUTE = (
    *("route_id", "route|rte|rt", "route_short_name", "(route|rte)_(number|num|no)", "route_(long_)?name"),
    *("line", "line_id", "line_(number|num|no|name)"),
)
STOP = ("stop_id", "(bus_)?stop", "stop_code", "stop_(number|num|no)", "station_id", "station", "(stop|station)_name")
DATE = ("service_date", "date", "(operating|operation|survey|transaction|trip|business)_(date|day)")
WHEN = {"day_type": ("day_type",), "start_time": ("start_time",), "end_time": ("end_time",)}
BY_CONTENT = {"date": is_date, "day_type": lambda cell: bool(weekdays_called(cell))}


def prefixed(prefix: str, patterns: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(f"({prefix})_({pattern})" for pattern in patterns)


class Rows:
    """Resolves a table column by column. `matched` marks the rows that have not been left out so far."""

    def __init__(self, reader: Reader, identifier: Identifier) -> None:
        self.reader, self.identifier, self.network = reader, identifier, identifier.network
        self.table = reader.table()
        self.matched = np.ones(len(self.table), bool)

    def drop(self, rows: np.ndarray | list[int], reason: str, kind: str = MISFIT, detail: str = "") -> None:
        """Leave out rows, given by position or by a mask."""
        rows = np.arange(len(self.table))[rows]
        self.reader.leave_out(self.table.rows.index[rows[self.matched[rows]]], reason, kind, detail)
        self.matched[rows] = False

    def counts(self, column: str, blank: float | None = None) -> np.ndarray:
        """0 for the rows that are left out, which may hold anything."""
        counts = np.zeros(len(self.table))
        counts[self.matched] = self.table.where(self.matched).counts(column, blank)
        return counts

    def require(self, *columns: str) -> None:
        """A row with none of them filled in adds the others up."""
        self.drop((self.table.rows[list(columns)] == "").all(axis=1).to_numpy(), NO_DATA, TOTAL)
        for column in columns:
            self.table.refuse(
                self.matched & (self.table.text(column) == ""), column, "is blank; fill it in or remove the row"
            )

    def named(self, column: str) -> list[np.ndarray]:
        """For each row, the routes, stops or trips that it names; all for a blank. A station stands for its stops."""
        network, thing = self.network, column.split("_")[-2]
        count = len({"stop": network.stops, "trip": network.trips}.get(thing, network.routes))
        found = self.identifier.identify(self.reader, column)
        codes, cells = pd.factorize(self.table.text(column))
        rows = [
            np.array(sorted(found.get(cell, ())), np.int64) if cell else np.arange(count) for cell in cells.tolist()
        ]
        if thing == "stop":
            within = network.stops.groupby("station").indices
            rows = [np.unique(np.hstack([own, *(within[stop] for stop in own if stop in within)])) for own in rows]
        unknown = np.array([not len(own) for own in rows], bool)[codes] & self.matched
        if unknown.any():
            detail = self.identifier.why_not(self.reader, column, cells[codes[unknown][0]])
            self.drop(unknown, f"the {column} is not in the feed", detail=detail)
        return [rows[code] for code in codes]

    def days(self, *within: str) -> tuple[list[np.ndarray], np.ndarray]:
        """For each row, its day types, and the number of days whose rows are averaged with it.

        A date stands for all weekdays, Saturdays or Sundays. Days are counted among rows alike `within` some columns.
        """
        table, network = self.table, self.network
        if self.reader.has("date"):
            self.drop((table.text("date") == "").to_numpy(), "the row has no date")
            codes, dates = pd.factorize(np.where(self.matched, table.days("date"), 1))
            calendar, classes = Dates(network), day_classes(network)
            kinds = [calendar.kinds(date.fromordinal(int(day))) for day in dates]
            found = [np.flatnonzero(classes == (classes[own[0]] if own else -1)) for own in kinds]
        else:
            codes, cells = pd.factorize(table.text("day_type").str.casefold())
            is_odd = [
                cell and not weekdays_called(cell) and not len(self._days_called(cell)) for cell in cells.tolist()
            ]
            self.drop(np.array(is_odd, bool)[codes], "the day_type is not such as Mon-Fri or Sat")
            found = [self._days_called(cell) for cell in cells.tolist()]
        self.drop(
            np.array([not len(own) for own in found], bool)[codes], "no bus that is studied runs that day", UNUSED
        )
        scopes = pd.factorize(pd.Series([own.tobytes() for own in found], dtype=object))[0][codes]
        keys = [scopes, *(table.text(column).to_numpy() for column in within)]
        return [found[code] for code in codes], pd.Series(codes).groupby(keys).transform("nunique").to_numpy()

    def summed_days(self) -> float:
        """How many days each count is the sum of."""
        return 1 if self.reader.has("date") else self.reader.choices.days or 1

    def periods(self) -> np.ndarray:
        """For each row, when its period opens and how long it lasts, in seconds. It may cross midnight."""
        opens = np.nan_to_num(self.table.seconds("start_time"))
        closes = self.table.seconds("end_time")
        self.table.refuse(closes == opens, "end_time", "is the same as start_time; leave both blank for all day")
        closes = np.where(np.isnan(closes), np.maximum(DAY_SECONDS, opens + 1), closes)
        return np.column_stack([opens, np.where(closes > opens, closes - opens, (closes - opens) % DAY_SECONDS)])

    def check_unread(self, *figures: str, adds_up: bool = True) -> None:
        """A column that is not read may tell rows apart, and a misspelt one would widen every row without a word."""
        rows, reader = self.table.rows[self.matched], self.reader
        keys = rows[[name for name in reader.columns if name not in figures]]
        reader.check_repeats(keys, rows[list(reader.others)], adds_up)
        known = "|".join([SHEET, *reader.kind.expected(reader.choices)])
        unknown = [name for name in reader.others if not is_called(name, known)]
        reader.flaws.note("unread_column", f"columns of {reader.file} that are not known are ignored", unknown)

    def _days_called(self, cell: str) -> np.ndarray:
        days = self.network.days
        with suppress(InputError):
            names = {day.name for day in (days_called(self.network, [cell], "day_type") if cell else days)}
            return np.flatnonzero([day.name in names for day in days])
        return np.zeros(0, np.int64)


def within(seconds: np.ndarray, period: np.ndarray) -> np.ndarray:
    """Which times fall in a period of `Rows.periods`, by the clock: 25:00 is 01:00."""
    return (seconds - period[0]) % DAY_SECONDS < period[1]


def share_on_days(network: Network, days: np.ndarray) -> np.ndarray:
    """For each vehicle journey, the share of its dates that belong to these day types."""
    dates = np.zeros((2, len(network.vehicle_journeys)))
    for number, day in enumerate(network.days):
        dates[int(number in days), day.vehicle_journeys] += len(day.dates)
    return dates[1] / np.maximum(dates.sum(axis=0), 1)
