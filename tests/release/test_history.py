"""An agency upgrades Syncbus, and its nightly feed goes on from the release's `feeds.toml` and history."""

import json
import re
import shutil
import tomllib
from datetime import date

import pytest

from flows.cli import main
from pipeline.gtfs.feed import read_feed
from pipeline.publishing.config import entry_of, read_feeds_file
from pipeline.publishing.history import History
from pipeline.publishing.inputs import fetch_inputs
from pipeline.publishing.trip_ids import with_ids_on
from tests.publishing.office import Office
from tests.release.release import STORED, cut_to, lay_out, stop_times

NEXT_NIGHT = date(2030, 3, 21)
"""Version 2's new times are announced, and have not begun."""


@pytest.fixture
def office(tmp_path, monkeypatch):
    monkeypatch.chdir(lay_out(tmp_path))
    return Office(tmp_path)


def stop_times_of(version):
    return (STORED / "history" / str(version) / "gtfs.unzipped" / "stop_times.txt").read_bytes()


def test_every_key_of_the_feeds_file_keeps_its_value(office):
    old = json.loads(json.dumps(tomllib.loads((STORED / "feeds" / "feeds.toml").read_text()), default=str))
    listed = read_feeds_file()
    entries = {name: entry_of(listed, name) for name in old["feeds"]}
    feeds = {name: {**each.options.model_dump(), **each.settings.model_dump()} for name, each in entries.items()}
    # Paths now start from the working folder.
    new = json.loads(json.dumps({**listed.model_dump(), "feeds": feeds}, default=str).replace('"feeds/', '"'))
    assert cut_to(old, new) == old


def test_history_lists_both_versions(office, capsys):
    assert main(["history", "town"]) == 0
    listed = re.findall(r"(?m)^ +(\d) .*UTC +(\w+) .*(2030-\d\d-\d\d)", capsys.readouterr().out)
    assert listed == [("2", "published", "2030-03-27"), ("1", "kept", "2030-03-08")]


def test_a_night_with_nothing_new_makes_no_search_and_touches_no_file(office):
    before = office.files()
    outcome = office.night(today=NEXT_NIGHT)
    assert (outcome.status, outcome.summary) == ("unchanged", None)
    assert office.files() == before
    assert (office.folder / "mirror" / "town" / "gtfs.zip").read_bytes() == office.published.read_bytes()
    assert not (office.folder / "hook-was-called").exists()


@pytest.mark.parametrize(
    ("minutes", "digest"),
    [(None, "3e964500379e1717"), (1.75, "3e964500379e1717"), (1.4, "10e9e39fda3113ac")],
)
def test_a_default_that_has_changed_is_no_change_of_the_inputs(office, minutes, digest):
    """The release gave these digests, with 1.75 as its default. Another would bring a search, and new times."""
    listed = office.folder / "feeds" / "feeds.toml"
    line = f"lateness_minutes = {minutes}" if minutes else ""
    listed.write_text(listed.read_text().replace("lateness_minutes = 0.75", line))
    assert fetch_inputs(office.entry(), History(office.home), office.state(), str, NEXT_NIGHT).digest.startswith(digest)


def test_a_rollback_publishes_the_first_version_and_approval_ends_its_hold(office):
    assert main(["rollback", "town", "--to", "1"]) == 0
    assert stop_times(office.published) == stop_times_of(1)
    assert (office.folder / "hook-was-called").exists()
    assert main(["approve", "town"]) == 0
    assert not office.state().rolled_back


@pytest.mark.slow
def test_a_source_with_new_trip_ids_keeps_the_published_times_and_their_date(office):
    edited = shutil.copytree(STORED / "feeds" / "town.unzipped", office.folder / "edited")
    for table in (edited / "trips.txt", edited / "stop_times.txt"):
        table.write_bytes(table.read_bytes().replace(b"van-", b"minibus-"))
    shutil.make_archive(office.source.with_suffix(""), "zip", edited)
    assert office.night(today=NEXT_NIGHT).status == "published"
    # The release gave the source's ids to the new times at once.
    as_then = with_ids_on(date(2030, 3, 27), read_feed(office.published), ())
    assert as_then.files["stop_times.txt"] == stop_times_of(2).replace(b"van-", b"minibus-")
    assert [version.number for version in office.state().versions] == [1, 2, 3]
