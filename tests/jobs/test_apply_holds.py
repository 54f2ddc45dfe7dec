"""`apply` takes holds from the workbook, or from the table beside `changes.csv`."""

import shutil

import pandas as pd
import pytest

import syncbus
from pipeline.decisions.changes import read_changes
from pipeline.errors import InputError
from pipeline.gtfs.feed import read_feed
from tests.decisions.hubs import SETTINGS, hubs, numbers
from tests.jobs.test_apply import edited

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def relying(tmp_path_factory):
    folder = tmp_path_factory.mktemp("relying")
    source = hubs().save(folder / "town.zip")
    return source, syncbus.optimize(
        source, folder / "out", {**SETTINGS, "holds": {**SETTINGS["holds"], "mode": "rely"}}
    )


def test_an_unedited_workbook_gives_the_same_promises(relying, tmp_path, without_pages):
    source, run = relying
    syncbus.apply(source, run.folder / "changes.xlsx", tmp_path)
    assert (tmp_path / "gtfs.zip").read_bytes() == (run.folder / "gtfs.zip").read_bytes()
    assert len(read_feed(tmp_path / "gtfs.zip").table("transfers")) == 6


def test_a_holds_hours_and_wait_can_be_edited(relying, tmp_path, without_pages):
    source, run = relying
    number = numbers(run.summary)["out"]
    path = edited(
        relying, tmp_path / "changes.xlsx", ("Holds", number, "Until hour", 10), ("Holds", number, "Wait minutes", 2)
    )
    syncbus.apply(source, path, tmp_path / "out")
    held = pd.read_csv(tmp_path / "out" / "holds.csv")[["from_trip_id", "to_trip_id", "max_hold_seconds"]]
    assert held.to_numpy().tolist() == [["in-0", "out-0", 120], ["in-1", "out-1", 120]]
    with pytest.raises(InputError, match=r'"Holds", line 2: wait_minutes "long"'):
        read_changes(edited(relying, tmp_path / "changes.xlsx", ("Holds", number, "Wait minutes", "long")))


@pytest.mark.parametrize("name", ["changes.xlsx", "changes.csv"])
def test_a_list_takes_holds_by_their_numbers(relying, name):
    path = relying[1].folder / name
    assert read_changes(path).taken == [1, 2, 3, 4]
    assert read_changes(path, "1-3").left_out == [4]
    assert read_changes(path, "4").holds[4].rule.stop_id == "hub3"


def test_a_hold_goes_with_the_shifts_that_it_needs_and_is_no_error(relying, tmp_path):
    edits = [("Holds", 4, "Needs", "2"), ("Proposals", 2, "Take", "no")]
    changes = read_changes(edited(relying, tmp_path / "changes.xlsx", *edits))
    assert (changes.left_out, [flaw.example for flaw in changes.flaws]) == ([2, 4], ["proposal 4"])


def test_a_table_of_ones_own_gets_no_holds_from_its_folder(relying, tmp_path):
    shutil.copy(relying[1].folder / "hold_proposals.csv", tmp_path)
    (tmp_path / "mine.csv").write_text("trip_id,shift_minutes\nbus-0,1\n")
    assert read_changes(tmp_path / "mine.csv").holds == {}
