import numpy as np
from openpyxl import load_workbook

from pipeline.export.tables import block_table
from pipeline.network.plan import Plan
from tests.odd_town import ARABIC, FORMULA, JAPANESE, MARKUP, SCRIPT
from tests.town import Town


def rows(sheet):
    titles, *values = sheet.values
    return [dict(zip(titles, row, strict=True)) for row in values]


def test_names_stay_text_as_typed(odd_run):
    book = load_workbook(odd_run[1].folder / "changes.xlsx")
    assert book.sheetnames == ["Summary", "Proposals", "By route", "By block", "Effects", "Connections", "Settings"]
    assert not [cell for sheet in book for row in sheet.rows for cell in row if cell.data_type == "f"]
    assert {(row["Route"], row["First stop"]) for row in rows(book["By route"])} == {(FORMULA, JAPANESE)}
    assert [row["Trip id"] for row in rows(book["By block"])][:6] == ["=A1", "'quoted", "007", "1e5", "-4", "<r>x</r>"]
    (connection,) = rows(book["Connections"])
    assert (connection["Zone"], connection["To route"], connection["To towards"]) == (SCRIPT, MARKUP, ARABIC)


def test_the_summary_sheet_holds_the_runs_figures(odd_run):
    result = odd_run[1]
    figures = dict(load_workbook(result.folder / "changes.xlsx")["Summary"].values)
    assert figures["Trips moved"] == result.summary["trips"]["moved"]
    assert figures["Minutes saved on the average journey"] == result.summary["riders"]["minutes_saved_a_journey"]
    late = figures["Riders ten minutes or more behind their plan, after"]
    assert late == result.summary["riders"]["after"]["late_share"]
    assert figures["Rider volumes"] == "estimated"


def test_a_block_shows_its_unmoved_trips_and_each_layover():
    town = Town(A=(0, 0), B=(3000, 0))
    town.trip("a-back", "r", "B 08:30, A 08:50", block_id="x").trip("b-out", "r", "A 08:00, B 08:20", block_id="x")
    town.trip("c-elsewhere", "r", "A 09:00, B 09:20", block_id="y").trip("d-loose", "r", "A 07:00, B 07:20")
    table = block_table(town.network(), Plan(np.array([0, 3, 0, -1])))
    assert table.trip_id.tolist() == ["b-out", "a-back", "d-loose"]
    assert table.layover_minutes_before.fillna(-1).tolist() == [10, -1, -1]
    assert table.layover_minutes_after.fillna(-1).tolist() == [7, -1, -1]
