"""Which stops, routes or trips a column of an agency's table names. All of it holds ids, or codes, or names."""

import difflib
import re
from collections import defaultdict
from collections.abc import Sequence
from functools import cache, cached_property, lru_cache
from unicodedata import normalize

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.network.names import OPERATOR_PREFIX
from pipeline.network.network import Network
from pipeline.tables.header import is_called
from pipeline.tables.reader import Reader

IDS, CODES, NAMES = "ids", "codes", "names"
HEADERS = {
    IDS: r".*id(_scheduled|_performed)?",
    CODES: r".*(code|stop_(number|num|no))",
    NAMES: r".*(name|(route|line)_(number|num|no))",
}
"""What a column's name says that it holds."""
NEARLY = 0.9
FEW_CELLS = 2

Found = tuple[int, ...]
"""Rows of one of the network's tables."""


class Spellings:
    """Finds rows by the first of some columns that has a cell as it is typed, or else but for case and zeros."""

    def __init__(self, columns: Sequence[pd.Series], are_ids: bool = False) -> None:
        self.are_ids = are_ids
        self.typed: dict[str, Found] = {}
        for column in reversed(columns):
            rows = defaultdict(list)
            for row, cell in zip(column.index.tolist(), column.fillna("").tolist(), strict=True):
                rows[cell].append(row)
            self.typed |= {cell: tuple(own) for cell, own in rows.items() if cell}

    @cached_property
    def alike(self) -> dict[str, list[str]]:
        found = defaultdict(list)
        for cell in self.typed:
            found[_plain(cell)].append(cell)
        return dict(found)

    def find(self, cell: str) -> Found:
        if cell in self.typed:
            return self.typed[cell]
        alike = self.alike.get(_plain(cell), [])
        return () if self.are_ids and len(alike) > 1 else tuple(row for each in alike for row in self.typed[each])

    def why_not(self, cell: str) -> str:
        if alike := self.alike.get(_plain(cell)):
            return f'"{cell[:60]}" could be ' + " or ".join(f'"{each}"' for each in sorted(alike))
        nearest = difflib.get_close_matches(_plain(cell), self.alike, 1, 0)
        return f'"{cell[:60]}"' + "".join(f', nearest to "{self.alike[near][0]}"' for near in nearest)


class Identifier:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.ways = cache(self._ways)
        self.knows = cache(self._knows)

    def identify(self, reader: Reader, column: str) -> dict[str, Found]:
        """For each cell of a column such as from_route_id. One that fits nothing is left out of the result."""
        if not reader.has(column):
            return {}
        thing = column.split("_")[-2]
        ways, cells = self.ways(thing), reader.cells(column).index.tolist()
        found = {way: [spellings.find(cell) for cell in cells] for way, spellings in ways.items()}
        if (way := reader.choices.read_as.get(column)) is None:
            way = self._best_way(reader, column, found)
        elif way not in ways:
            raise InputError(f'{reader.setting("read_as")}: {column} cannot hold "{way}", only {" or ".join(ways)}')
        named = {cell: own for cell, own in zip(cells, found[way], strict=True) if own}
        if named:
            is_padded = any(cell not in ways[way].typed and cell.isdigit() for cell in named)
            reader.receipt.read_as[column] = f"{way}, but for zeros in front" if is_padded else way
        # A table that is typed by hand may mix ids and names. That is safe where no cell could be both.
        for other in (each for each in ways if each != way and not _disagree(found[each], found[way])):
            named = {cell: own for cell, own in zip(cells, found[other], strict=True) if own} | named
        return named

    def why_not(self, reader: Reader, column: str, cell: str) -> str:
        way = reader.receipt.read_as.get(column, IDS).partition(",")[0]
        return self.ways(column.split("_")[-2])[way].why_not(cell)

    def _best_way(self, reader: Reader, column: str, found: dict[str, list[Found]]) -> str:
        """The one that fits most cells. Where another fits nearly as well and disagrees, the header must settle it."""
        thing, header, cells = column.split("_")[-2], reader.columns[column], reader.cells(column).index.tolist()
        said = next((way for way in found if is_called(header, HEADERS[way])), None)
        fits = {way: sum(map(bool, own)) for way, own in found.items()}
        exact = {way: sum(cell in self.ways(thing)[way].typed for cell in cells) for way in found}
        # A route's number holds in every timetable period, and its id may not.
        usual = said or (NAMES if thing == "route" else IDS)
        best = max(found, key=lambda way: (fits[way], exact[way], way == usual))
        if said in (CODES, NAMES) and 2 * fits[said] >= fits[best]:
            return said
        for way in (way for way in found if _disagree(found[way], found[best])):
            is_near = fits[way] >= NEARLY * fits[best] or (way == said and fits[way] >= fits[best] - FEW_CELLS)
            is_as_exact = exact[way] >= NEARLY * exact[best] or exact[way] == fits[way]
            if is_near and is_as_exact and (best != said or exact[way] > exact[best]):
                raise InputError(
                    f'{reader.file}: "{header}" fits both the {best} and the {way} of the feed\'s {thing}s, and they '
                    f'disagree; say which it holds, as in {reader.setting("read_as")}.{column} = "{best}"'
                )
        return best

    def _ways(self, thing: str) -> dict[str, Spellings]:
        """The feed's own rows come before other operators', whose ids also match without their prefix."""
        name = {"stop": "stops", "trip": "trips"}.get(thing, "routes")
        table = getattr(self.network, name).reset_index(drop=True)
        own, others = table[: len(getattr(self.network.own, name))], table[len(getattr(self.network.own, name)) :]
        ids = [table[f"{thing}_id"], others[f"{thing}_id"].str.replace(OPERATOR_PREFIX, "", regex=True)]
        labels: dict[str, dict[str, list[str]]] = {
            "stop": {CODES: ["code"], NAMES: ["name"]},
            "route": {NAMES: ["name", "long_name"]},
            "agency": {NAMES: ["agency_name"]},
        }
        return {IDS: Spellings(ids, are_ids=True)} | {
            way: Spellings([rows[column] for rows in (own, others) for column in columns])
            for way, columns in labels.get(thing, {}).items()
        }

    def _knows(self, cell: str, column: str) -> bool:
        things = ("stop", "route", "trip")
        own = [thing for thing in things if column.endswith(f"{thing}_id")] or things
        return any(spellings.find(cell) for thing in own for spellings in self.ways(thing).values())


def options(cells: pd.Series, named: dict[str, Found], blank: int, unknown: int) -> np.ndarray:
    """For each cell, a row with what it may name. The rest of the row is `unknown`."""
    codes, distinct = pd.factorize(cells)
    found = [named.get(cell, (unknown,) if cell else (blank,)) for cell in distinct.tolist()]
    width = max(map(len, found), default=1)
    return np.array([(*own, *[unknown] * (width - len(own))) for own in found], np.int32).reshape(-1, width)[codes]


def _disagree(these: list[Found], those: list[Found]) -> bool:
    return any(one and other and not {*one} & {*other} for one, other in zip(these, those, strict=True))


@lru_cache(2**16)
def _plain(cell: str) -> str:
    """A spreadsheet drops the zeros in front of a number, an export adds some, and a data tool writes 12 as 12.0."""
    return re.sub(r"^0*(\d+)([.,]0)?$", r"\1", " ".join(normalize("NFKC", cell).casefold().split()))
