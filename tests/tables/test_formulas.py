import csv

import pandas as pd
import pytest

from pipeline.errors import InputError
from pipeline.tables.files import read_table, without_guard, write_csv
from pipeline.tables.parsing import parse_table

NAMES = ["Town\r=1+1", "Town\n=1+1", "Town\r\n@A1", "Town;=1+1", "Town\t+1", '"\r-1', "\uff1d1", "a;'b", "North; -"]


@pytest.fixture
def written(tmp_path):
    write_csv(pd.DataFrame({"trip_id": "x", "headsign": NAMES}), tmp_path / "changes.csv")
    return tmp_path / "changes.csv"


@pytest.mark.parametrize("delimiter", ",;\t")
def test_no_cell_starts_a_formula_wherever_a_spreadsheet_splits_the_rows(written, delimiter):
    with written.open(newline="", encoding="utf-8") as file:
        cells = [cell for row in csv.reader(file, delimiter=delimiter) for cell in row]
    assert [cell for cell in cells if cell.startswith(tuple("=+-@\uff1d"))] == []


def test_each_name_keeps_its_row_and_is_read_back_as_it_was(written):
    assert without_guard(read_table(written, ["trip_id"]).text("headsign")).tolist() == NAMES
    assert written.read_bytes().startswith(b"trip_id,headsign\nx,")


@pytest.mark.parametrize(("column", "example"), [("stop_sequence", "12"), ("route_type", "12"), ("riders", "12.5")])
def test_the_advice_for_a_whole_number_shows_a_whole_number(column, example):
    with pytest.raises(InputError, match=f"is not a number; write it as {example}$"):
        parse_table(f"trip_id,{column}\nx,first\n".encode(), "table.txt").numbers(column)
