"""A damaged history never costs the live feed, and never stops later nights."""

import shutil

import pytest

from flows.cli import main
from pipeline.publishing.history import History
from tests.publishing.office import departures, town


def spoil(path, how):
    if how == "lost":
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    elif how == "swapped":
        town().save(path)
    else:
        path.write_bytes(path.read_bytes()[:-30])


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.mark.parametrize(
    ("name", "how"),
    [
        ("", "lost"),
        ("gtfs.zip", "lost"),
        ("gtfs.zip", "swapped"),
        ("source.zip", "cut"),
        ("ledger.json", "cut"),
        ("summary.json", "cut"),
        ("report.html", "lost"),
    ],
)
def test_the_published_version_is_mended_from_the_live_files_and_the_source(office, name, how):
    folder = office.home / "history/1"
    live, kept = contents(office.home), contents(folder)
    spoil(folder / name, how)
    outcome = office.night()
    assert (outcome.status, outcome.summary) == ("unchanged", None)
    assert name in " ".join(outcome.warnings) != ""
    assert (contents(office.home), contents(folder)) == (live, kept)
    assert len(list(office.home.glob("damaged/*"))) == (how != "lost")


def test_a_lost_live_feed_is_put_back(office):
    before = office.published.read_bytes()
    office.published.unlink()
    assert office.night().warnings == []
    assert office.published.read_bytes() == before


def test_a_record_of_a_newer_release_is_not_taken_for_damage(office):
    (office.home / "history/1/ledger.json").write_text('{"format_version": 4}')
    before = office.files()
    assert "newer Syncbus" in str(office.night(fails=True).error)
    assert office.files() == before


@pytest.mark.slow
def test_with_both_copies_spoilt_the_feed_is_made_anew(office):
    before = departures(office.published)
    for path in (office.published, office.home / "history/1/gtfs.zip"):
        spoil(path, "cut")
    assert office.night().status == "published"
    assert departures(office.published) == before


@pytest.mark.parametrize(("name", "how"), [("", "lost"), ("source.zip", "cut")])
@pytest.mark.slow
def test_a_damaged_old_version_is_set_aside(office, name, how):
    state = office.state()
    state.versions.append(state.published.model_copy(update={"number": 2}))
    state.published_number = state.last_number = 2
    shutil.copytree(office.home / "history/1", office.home / "history/2")
    History(office.home).save(state)
    spoil(office.home / "history/1" / name, how)
    outcome = office.night(town().stop("new", 0, -9000))
    assert outcome.status == "published"
    assert ["so version 1 is" in warning for warning in outcome.warnings] == [True]
    assert [version.number for version in office.state().versions] == [2, 3]
    assert len(list(office.home.glob("damaged/*-history-1/gtfs.zip"))) == (how != "lost")


@pytest.mark.slow
def test_a_damaged_held_version_is_not_approved_but_made_anew(office, caplog):
    before = office.published.read_bytes()
    office.list(hold=True).night(town().stop("new", 0, -9000))
    spoil(office.home / "history/2/gtfs.zip", "lost")
    assert main(["approve"]) == 2
    assert "version 2 is set aside" in caplog.text
    assert office.published.read_bytes() == before
    assert "version 3 is held" in office.night().message


def test_a_night_leaves_the_users_files_and_sets_an_edited_one_aside(office):
    before = contents(office.home)
    for name in ("areas.csv", "changes.xlsx"):
        (office.home / name).write_bytes(b"mine")
    assert office.night().warnings == []
    assert contents(office.home) == before | {"areas.csv": b"mine"}
    assert [path.read_bytes() for path in office.home.glob("damaged/*-changes.xlsx")] == [b"mine"]
