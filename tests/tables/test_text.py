"""Tables as people save them."""

import io
import math
import random
from contextlib import suppress
from datetime import date, datetime, time, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

from pipeline.errors import InputError
from pipeline.gtfs.patching import patch_cells
from pipeline.gtfs.rewriting import as_csv
from pipeline.tables.files import read_table, table_among
from pipeline.tables.formats import sheets_of
from pipeline.tables.parsing import parse_table

CLEAN = "route_id,riders\nSüd,12.5\n001,3\n"
COLUMNS = ["route_id", "riders"]


def read(tmp_path, content, columns=COLUMNS, **more):
    (tmp_path / "counts.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(tmp_path / "counts.csv", columns, **more)


def column(*cells, delimiter="\t"):
    return parse_table("\n".join([f"x{delimiter}y", *(f"{cell}{delimiter}1" for cell in cells)]).encode(), "t.csv")


def workbook(**sheets):
    book = Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(raw := io.BytesIO())
    return raw.getvalue()


FORMS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "mixed line ends": "route_id,riders\r\nSüd,12.5\r001,3\n",
    "no final newline": CLEAN.rstrip(),
    "end-of-file mark": CLEAN + "\x1a",
    "semicolons and decimal commas": "route_id;riders\nSüd;12,5\n001;3\n",
    "tabs": CLEAN.replace(",", "\t"),
    "separator line": "sep=;\nroute_id;riders\nSüd;12,5\n001;3\n",
    "quoted decimal comma": 'route_id,riders\nSüd,"12,5"\n001,3\n',
    "spaces": ' route_id , riders \n "Süd" , 12.5\u00a0\n001 ,3\n',
    "header as typed": "Route ID,RIDERS\nSüd,12.5\n001,3\n",
    "quoted commas and breaks": 'route_id,note,riders\nSüd,"a, ""b""\nc",12.5\n001,,3\n',
    "a break in the header": 'Counts\n"Route\nID",riders,"Most\r\naboard"\nSüd,12.5,1\n001,3,2\n',
    "trailing commas": "route_id,riders,\nSüd,12.5,,,\n001,3,\n",
    "short rows": "route_id,riders,note\nSüd,12.5\n001,3,x\n",
    "empty rows": "\nroute_id,riders\n\nSüd,12.5\n,\n001,3\n\n\n",
    "title": 'Counts, spring; "draft\n\nmade_by,me\n' + CLEAN,
    "workbook": workbook(notes=[["about"]], counts=[["Counts"], [], COLUMNS, ["Süd", 12.5], [], ["001", 3.0]]),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_reads_the_same_in_every_form(tmp_path, form):
    table = read(tmp_path, FORMS[form])
    assert (table.text("route_id").tolist(), table.numbers("riders").tolist()) == (["Süd", "001"], [12.5, 3])


def test_japanese_is_recognized(tmp_path):
    name = "東室蘭駅西口から市役所前ゆきのバス"
    assert read(tmp_path, f'route_id,riders\n"{name}",1\n'.encode("cp932")).text("route_id").tolist() == [name]


def test_a_stated_code_page_wins(tmp_path):
    table = read(tmp_path, "route_id,riders\nPlzeň,1\n".encode("cp1250"), code_page="cp1250")
    assert table.text("route_id").tolist() == ["Plzeň"]


def test_ids_stay_as_typed():
    ids = ["NA", "null", "001", "1e5", "1.0", "1", "nan", "TRUE"]
    assert column(*ids).text("x").tolist() == ids


def test_times_are_read_as_spreadsheets_rewrite_them():
    minutes = {
        **dict.fromkeys(["8:05:00", "08:05", "8:05 AM", "08:05:00.000", "1899-12-30 08:05:00"], 485),
        **dict.fromkeys(["25:10:00", "1/1/1900 1:10:00 AM", "1900-01-01 01:10:00", "1 day, 1:10:00"], 1510),
        **{"12:05 am": 5, "12:05:00 PM": 725, "8:05\u202fp.m.": 1205, "49:00:00": 2940},
    }
    assert (column(*minutes).seconds("x") / 60).tolist() == list(minutes.values())


@pytest.mark.parametrize(
    "cells",
    [
        [
            "20300201",
            "2030-02-01",
            "2030/2/1",
            "20300201.0",
            "2030-02-01 00:00:00",
            "1.2.2030",
            "1-Feb-30",
            "Feb 1, 2030",
        ],
        ["01/02/2030", "13/02/2030"],
        ["2/1/30", "2/13/30"],
    ],
)
def test_dates_are_read_as_spreadsheets_rewrite_them(cells):
    days = [date.fromordinal(day) for day in column(*cells).dates("x")]
    assert days == [date(2030, 2, 13 if "13" in cell else 1) for cell in cells]


@pytest.mark.parametrize(
    ("cells", "delimiter", "numbers"),
    [
        (["1,234", "1,234.5", "12"], "\t", [1234, 1234.5, 12]),
        (["1.234", "1,234", "0,5"], ";", [1234, 1.234, 0.5]),
        (["1.234", "1e3", "1\u00a0234", "1'234"], ",", [1.234, 1000, 1234, 1234]),
    ],
)
def test_a_column_shows_which_mark_is_the_decimal_one(cells, delimiter, numbers):
    assert column(*cells, delimiter=delimiter).numbers("x").tolist() == numbers


@pytest.mark.parametrize(
    ("kind", "cell", "message"),
    [
        ("seconds", "8h15", "is not a time; write it as 08:15:00"),
        ("seconds", "0.34", "is not a time"),
        ("seconds", "13:00 PM", "is not a time"),
        ("seconds", "2030-01-01 08:00", "is not a time"),
        ("dates", "01/02/2030", "could have its day or its month first"),
        ("dates", "20300231", "is not a date"),
        ("numbers", "1,234", "could be a decimal or thousands; write it as 1234 or 1.2340"),
        ("numbers", "inf", "is not a number"),
        ("numbers", "1e999", "is not a number"),
    ],
)
def test_an_unreadable_or_ambiguous_cell_is_named(kind, cell, message):
    with pytest.raises(InputError, match=f't.csv line 2: x "{cell}" {message}'):
        getattr(column(cell), kind)("x")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("route_id,riderz\n1,2\n", 'no column "riders"; rename "riderz"'),
        ("route_id,riders\n1,12,5\n", "line 2 has more cells than the header"),
        ('route_id,riders\n1,2\n"3,4\n5,6\n', "line 3: a quote"),
        ("route_id,riders,Riders\n1,2,3\n", 'two columns "riders"'),
        (b"\xd0\xcf\x11\xe0", "old or password-protected workbook"),
        (b"PK\x03\x04 cut off", "not a readable .xlsx"),
        ("", 'no column "route_id"'),
    ],
)
def test_a_table_that_cannot_be_trusted_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_rows_keep_their_line_numbers(tmp_path):
    assert read(tmp_path, 'Title\n\nroute_id,riders\n"a\nb",1\n\nc,2\n').rows.index.tolist() == [4, 7]


def test_a_workbook_gives_times_dates_and_numbers_as_text(tmp_path):
    cells = [time(8, 5), timedelta(hours=25, minutes=10), datetime(2030, 2, 1), 10.0, 1.234]
    raw = workbook(first=[["x"], ["other"]], second=[["x"], *([cell] for cell in cells)])
    (path := tmp_path / "counts.xlsx").write_bytes(raw)
    assert table_among(sheets_of(path, ["x"], None), path, ["x"], "second").text("x").tolist() == [
        "08:05:00",
        "25:10:00",
        "2030-02-01",
        "10",
        "1.234",
    ]


@settings(max_examples=60)
@given(st.lists(st.lists(st.text('ab1 ,";\n\ré', max_size=5).map(str.strip), min_size=2, max_size=2), max_size=5))
def test_patching_changes_one_column_and_no_other(rows):
    raw = as_csv([["a_a", "b_b", "c_c"], *([first, "8:00", last] for first, last in rows)])
    table = parse_table(raw, "t")
    assert table.rows[["a_a", "c_c"]].to_numpy().tolist() == rows
    assert patch_cells(raw, {"b_b": dict.fromkeys(table.rows.index, "9:30")}) == raw.replace(b"8:00", b"9:30")


def test_patching_fills_a_short_row_once_for_all_its_columns():
    raw = b'a_a,b_b,c_c,d_d\r\n"x,\ny"\r\n1, "2" ,3'
    edits = {"d_d": {4: "D", 2: "D"}, "b_b": {2: "B", 4: "{}{}"}}
    assert patch_cells(raw, edits) == b'a_a,b_b,c_c,d_d\r\n"x,\ny",B,,D\r\n1, "22" ,3,D'


def damaged(raw, dice):
    raw = bytearray(raw)
    for _ in range(dice.randint(1, 4)):
        at = dice.randrange(len(raw) + 1)
        raw[at : at + dice.choice([0, 0, 1, 1, 8])] = dice.choice(
            [b"", *(bytes([byte]) for byte in b'",;\n\r\0\xff:-9 ')]
        )
    return bytes(raw)


def test_damaged_tables_are_read_or_refused(tmp_path):
    dice, outcomes = random.Random(1), set()
    for _ in range(300):
        content = dice.choice(list(FORMS.values()))
        outcome = "refused"
        with suppress(InputError):
            table = read(tmp_path, damaged(content if isinstance(content, bytes) else content.encode(), dice))
            assert not any(map(math.isinf, table.numbers("riders")))
            outcome = "read"
        outcomes.add(outcome)
    assert outcomes == {"read", "refused"}
