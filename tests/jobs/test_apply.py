import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import load_workbook

import syncbus
from flows.cli import main
from flows.demo_town import demo_town
from pipeline.decisions.changes import edited_plan, read_changes
from pipeline.errors import InputError
from pipeline.export.tables import change_table
from pipeline.network.plan import Plan
from pipeline.tables.files import write_csv
from tests.odd_town import SETTINGS, oddly_named_town
from tests.town import Town, shifts_by_id

HEADER = "trip_id,departure_before,departure_after,shift_minutes,proposed_shift_minutes\n"


@pytest.fixture(scope="module")
def baseline():
    town = oddly_named_town().trip("night", "bus", "A 25:10, hub 25:30").trip("dawn", "bus", "A 00:02, hub 00:22")
    town.trip("often", "bus", "B 00:00, A 00:30")
    for start, end in (("06:00:00", "07:00:00"), ("18:00:00", "19:00:00")):
        town.add("frequencies", trip_id="often", start_time=start, end_time=end, headway_secs=1800, exact_times=1)
    return town.baseline(SETTINGS)


def moves(path, baseline):
    shifts = edited_plan(read_changes(path), baseline.network)[0].shifts
    return {trip: shift for trip, shift in shifts_by_id(baseline.network, shifts).items() if shift}


def edited(odd_run, path, *edits):
    """The run's workbook with (sheet, first cell of the row, column, value) edits. No column deletes the row."""
    book = load_workbook(odd_run[1].folder / "changes.xlsx")
    for name, key, column, value in edits:
        sheet = book[name]
        titles = [cell.value for cell in sheet[1]]
        row = next(row for row in sheet.rows if key in [cell.value for cell in row[:3]])
        if column:
            row[titles.index(column)].value = value
        else:
            sheet.delete_rows(row[0].row)
    book.save(path)
    return path


def apply(source, changes, out, *flags):
    return main(["apply", str(source), str(changes), "--out", str(out), "--processes", "1", *flags])


@pytest.mark.slow
@pytest.mark.usefixtures("without_pages")
def test_an_unedited_workbook_gives_the_same_feed_and_score(demo_run, tmp_path):
    assert apply(demo_town(), demo_run.folder / "changes.xlsx", tmp_path) == 0
    assert (tmp_path / "gtfs.zip").read_bytes() == (demo_run.folder / "gtfs.zip").read_bytes()
    assert json.loads((tmp_path / "summary.json").read_text())["riders"] == demo_run.summary["riders"]


@pytest.mark.usefixtures("without_pages")
@pytest.mark.slow
def test_a_workbook_brings_its_settings_and_a_csv_needs_them_again(odd_run, tmp_path, capsys):
    source, result = odd_run
    assert result.summary["trips"]["greatest_shift_minutes"] > 5
    assert apply(source, result.folder / "changes.xlsx", tmp_path / "book") == 0
    assert apply(source, result.folder / "changes.csv", tmp_path / "csv") == 2
    assert "does not hold its run's settings" in capsys.readouterr().err
    assert apply(source, result.folder / "changes.csv", tmp_path / "csv", "--max-shift", "8") == 0
    for name in ("book", "csv"):
        assert (tmp_path / name / "gtfs.zip").read_bytes() == (result.folder / "gtfs.zip").read_bytes()


@pytest.mark.slow
def test_a_workbook_gives_the_same_feed_with_added_trips_and_transfers(tmp_path):
    town = Town(A=(-3000, 0), hub=(0, 0)).trip("often", "bus", "A 08:00, hub 08:20")
    town.add("frequencies", trip_id="often", start_time="08:00:00", end_time="16:00:00", headway_secs=3600)
    trains = Town(hub=(0, 0), B=(3000, 0)).route("train", 2).line("train", "hub 08:18, B 08:50", every=60, count=9)
    town.stop("C", 0, 3000).line("local", "hub 08:19, C 08:40", every=60, count=9)
    source, other = town.save(tmp_path / "town.zip"), trains.save(tmp_path / "trains.zip")
    options = {"input": {"expand_frequencies": True, "connect_to": [str(other)]}, "output": {"write_transfers": True}}
    result = syncbus.optimize(source, tmp_path / "out", SETTINGS | options)
    assert result.summary["trips"]["moved"]
    assert apply(source, result.folder / "changes.xlsx", tmp_path / "again") == 0
    assert (tmp_path / "again" / "gtfs.zip").read_bytes() == (result.folder / "gtfs.zip").read_bytes()


def test_a_breach_is_named_and_written_only_on_request(odd_run, tmp_path, capsys, open_page):
    changes = edited(odd_run, tmp_path / "edited.xlsx", ("By route", "007", "Shift minutes", 12))
    assert apply(odd_run[0], changes, tmp_path / "out") == 2
    assert "moves by +12 min" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
    assert apply(odd_run[0], changes, tmp_path / "out", "--allow-breaches") == 0
    assert "Rules broken:\n  shift: the 10:00 of route " in capsys.readouterr().out
    assert "10:00:00,10:12:00,12" in (tmp_path / "out" / "changes.csv").read_text(encoding="utf-8")
    assert "moves by +12 min" in open_page(tmp_path / "out" / "report.html").inner_text("#breaches")


def test_results_never_replace_the_edited_file(odd_run, capsys):
    source, result = odd_run
    assert apply(source, result.folder / "changes.xlsx", result.folder) == 2
    assert "would overwrite" in capsys.readouterr().err


def test_edits_count_on_either_sheet(odd_run, baseline, tmp_path):
    expected = moves(odd_run[1].folder / "changes.xlsx", baseline) | {"007": 1, "1e5": 2}
    del expected["t6"], expected["-4"]
    edits = [
        ("By route", "007", "Shift minutes", 1),
        ("By block", "1e5", "Departure after", "11:02"),
        ("By route", "t6", None, None),
        ("By block", "-4", None, None),
    ]
    assert moves(edited(odd_run, tmp_path / "edited.xlsx", *edits), baseline) == expected


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        ([("By route", "007", "Shift minutes", 1), ("By block", "007", "Shift minutes", 2)], "make them agree"),
        ([("By block", "007", "Shift minutes", "soon")], 'sheet "By block", line 4: shift_minutes "soon"'),
        ([("Settings", "workbook_format_version", "Value", 99)], "upgrade"),
        ([("Settings", "rules.layover_minutes", "Value", "five")], "cannot be read"),
    ],
)
def test_a_workbook_that_is_unclear_is_refused(odd_run, baseline, tmp_path, edits, message):
    with pytest.raises(InputError, match=message):
        moves(edited(odd_run, tmp_path / "edited.xlsx", *edits), baseline)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (HEADER + "007,10:00:00,10:03:00,1,3", {"007": 1}),
        (HEADER + "007,10:00:00,9:58,3,3", {"007": -2}),
        (HEADER + "007,10:00:00,10:03:00,0,3", {}),
        (HEADER + "007,10:00:00,10:03:00,,3", {}),
        (HEADER + "007,,,-2,\nt6,,14:04,,", {"007": -2, "t6": 4}),
        (HEADER + "night,1:10:00 AM,1:13:00 AM,3,3", {"night": 3}),
        (HEADER + "'=A1,,,1,\n''quoted,,,2,\n-4,,,3,", {"=A1": 1, "'quoted": 2, "-4": 3}),
        (HEADER + "often,18:00:00,,2,", {"often": 2}),
        (HEADER, {}),
        ("Trip ID;Shift minutes\r\n007;+2,0\r\n", {"007": 2}),
    ],
)
def test_a_csv_means_what_was_edited(baseline, tmp_path, text, expected):
    (tmp_path / "changes.csv").write_text(text)
    assert moves(tmp_path / "changes.csv", baseline) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "007,10:00:00,10:02:00,1,3", "line 2: departure_after .* does not agree"),
        (HEADER + "007,10:00:00,10:03:00,0,", "does not agree"),
        (HEADER + "007,,,1.5,", "not a whole number"),
        (HEADER + "007,,10:00:30,,", "not a whole number"),
        (HEADER + "007,,,1e30,", "over 12 hours"),
        (HEADER + "nigth,,,1,", 'did you mean "night"'),
        (HEADER + "7,10:00:00,,1,", "may rewrite the ids"),
        (HEADER + "007,,,1,\n007,,,2,", "line 3: .* listed twice"),
        (HEADER + "007,10:03:00,,1,", "give the feed of that run"),
        (HEADER + "often,,,1,", "06:00:00 or 18:00:00"),
        (HEADER + "dawn,,,-3,", "before 00:00:00"),
        ("trip_id,shift\n007,1", 'no column "shift_minutes"'),
    ],
)
def test_a_csv_that_is_unclear_is_refused(baseline, tmp_path, text, message):
    (tmp_path / "changes.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        moves(tmp_path / "changes.csv", baseline)


@settings(max_examples=15)
@given(st.data())
def test_any_shifts_survive_the_csv(baseline, tmp_path_factory, data):
    shifts = np.array([data.draw(st.integers(-2, 30)) for _ in range(len(baseline.network.trips))])
    write_csv(change_table(baseline.network, Plan(shifts)), path := tmp_path_factory.mktemp("csv") / "changes.csv")
    assert edited_plan(read_changes(path), baseline.network)[0].shifts.tolist() == shifts.tolist()


@pytest.mark.slow
def test_a_setting_longer_than_a_cell_survives_the_workbook(tmp_path):
    source = Town(A=(0, 0), B=(100, 0)).trip("t", "a bus", "A 08:00, B 08:01").save(tmp_path / "town.zip")
    routes = ["a bus"] * 5000
    (tmp_path / "long.toml").write_text(f"[[rules.freeze]]\nroutes = {json.dumps(routes)}")
    flags = ["--config", str(tmp_path / "long.toml"), "--processes", "1"]
    assert main(["optimize", str(source), "--out", str(tmp_path / "out"), *flags]) == 0
    assert read_changes(tmp_path / "out" / "changes.xlsx").settings["rules"]["freeze"][0]["routes"] == routes
