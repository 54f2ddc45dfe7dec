"""Which columns of a table of areas count a group of its people, and whether as counts, shares or percentages."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.errors import Flaws, InputError
from pipeline.tables.cells import GROUPED, LOOKALIKES, MISSING, PLAIN
from pipeline.tables.header import bare, column_name
from pipeline.tables.reader import Reader
from pipeline.tables.table import Table

COUNTS, SHARES, PERCENTAGES = "counts", "shares", "percentages"
NO_FIGURE = r"-(\d)\1\1+([.,]0+)?|-+|\.+|\*+|\(?[XxN]\)?|"
"""A census's ways to say that it has none, such as -666666666 or (X)."""
PERCENT = r"pct|%|percent|\b(perc|pc|ep)\b"
SHARE = r"\b(share|rate|ratio|prop|proportion|frac|fraction)\b"
NO_GROUP = (
    r"median|\b(mean|avg|average|med|moe|margin|error|se|cv|density|dens|per(?! cent)|index|rank|score|percentile)\b"
    r"|moe$|^mp? |\d m$|^[rs]pl |\b(object|f|geo|g)?id\b|code\b|fips|fp\b|ce \d|(tract|blkgrp|block)ce|zcta|^shape"
    r"|\b(aland|awater|acres|hectares|sq|km|sqkm|sqmi|length|perimeter)\b|\barea$|^(intpt)?(lat|lon)"
    r"|^(year|age|income|state|county|tract|block( group)?|zip|ward|district|zone|taz|region|level|class|type)( \d+)?$"
    r"|^(total )?(households|hh|dwellings|housing units)$"
)
"""In a column's words: statistics, margins of error, codes and measures of land."""
LARGE_AREA = 500


def amounts(table: Table, column: str, flaws: Flaws) -> np.ndarray:
    """A census leaves a blank or a code where it has nobody, or will not say."""
    cells = table.text(column).str.replace(r"\s?%$", "", regex=True)
    is_blank = cells.isin(MISSING) | cells.str.fullmatch(NO_FIGURE)
    coded = [table.place(line) for line in cells.index[is_blank & cells.str.match(r"-\d")]]
    found = replace(table, rows=table.rows.assign(**{column: cells.mask(is_blank, "")})).counts(column, blank=0)
    flaws.note("missing_figure", f"in {table.typed.get(column, column)}, a code for no figure counts as 0", coded)
    return found


def groups_of_people(reader: Reader, table: Table, named: tuple[str, ...], people: np.ndarray) -> pd.DataFrame:
    """Each group's people in each area. A column that is `named`, or has its `read_as`, is one or else an error."""
    columns = {bare(own): column for column, own in reader.others.items()}
    stated = {bare(name): way for name, way in reader.choices.read_as.items() if way in (COUNTS, SHARES, PERCENTAGES)}
    table.require(name for name in named if bare(name) not in columns)
    groups, passed = {}, []
    for name in map(bare, named) if named else columns:
        column, is_wanted = columns[name], bool(named) or name in stated
        own = reader.others[column]
        if not is_wanted and not _is_mostly_numbers(table.text(column)):
            continue
        try:
            if not is_wanted and _is_no_group(own, table.text(column), people):
                raise InputError(column)
            figures = amounts(table, column, reader.flaws)
            way = stated.get(name) or _way(reader, column, table.text(column), figures, people)
            members = figures * {COUNTS: 1, SHARES: people, PERCENTAGES: people / 100}[way]
            table.refuse(
                members > people + 0.5, column, "is more than the area's people; give a count of them, or a share"
            )
        except InputError as error:
            if is_wanted:
                raise
            passed.append(str(error))
            continue
        groups[column_name(own)] = np.minimum(members, people)
        reader.receipt.ignored.remove(own)
        reader.receipt.columns[own], reader.receipt.read_as[own] = own, way
    message = "columns that do not seem to count an area's people are no groups; demand.groups names any that are"
    reader.flaws.note("unread_column", message, passed)
    return pd.DataFrame(groups, range(len(table)))


def _words(name: str) -> str:
    """Such as "low inc pct", for LowIncPct."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)|(?<=\d)(?=[A-Za-z])", " ", name)
    return " ".join(re.sub(r"[^\w%]+|_", " ", parted).lower().split())


def _is_no_group(name: str, cells: pd.Series, people: np.ndarray) -> bool:
    """Also a column of codes, which have zeros in front, or are the same however many people an area has."""
    is_constant = (
        len(cells) > 2
        and cells.nunique() == 1
        and len({*people}) > 2
        and bool(re.fullmatch(r"[1-9]\d*", cells.iloc[0]))
    )
    is_part = re.search(f"{PERCENT}|{SHARE}", _words(name))
    return bool(
        re.search(NO_GROUP, _words(name)) or cells.str.fullmatch(r"0\d+").any() or (is_constant and not is_part)
    )


def _way(reader: Reader, column: str, cells: pd.Series, figures: np.ndarray, people: np.ndarray) -> str:
    words, has_fractions = _words(column), bool((figures % 1).any())
    setting = f"{reader.setting('read_as')}.{column}"
    if cells.str.endswith("%").any():
        return PERCENTAGES
    if re.search(PERCENT, words):
        message = f'percentages that are all under 1 are read as they stand; if 0.2 means 20%, set {setting} = "shares"'
        reader.flaws.note("small_percentages", message, [reader.file] if 0 < figures.max() <= 1 else [])
        return PERCENTAGES
    if re.search(SHARE, words) or (figures.max() <= 1 and has_fractions):
        return SHARES if figures.max() <= 1 else PERCENTAGES
    if has_fractions and figures.max() <= 100 and np.median(people) > LARGE_AREA:
        raise InputError(f"{column} of {reader.file} could hold counts or percentages; say which in {setting}")
    return COUNTS


def _is_mostly_numbers(cells: pd.Series) -> bool:
    """Of 0 or more, however they are written."""
    filled = cells[~cells.isin(MISSING) & ~cells.str.fullmatch(NO_FIGURE)].tolist()
    texts = [cell.translate(LOOKALIKES).rstrip("% ") for cell in filled]
    return 2 * sum(bool(PLAIN.fullmatch(cell) or GROUPED.fullmatch(cell)) and cell[0] != "-" for cell in texts) > len(
        texts
    )
