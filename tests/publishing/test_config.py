from datetime import date
from pathlib import Path

import pytest

from pipeline.errors import InputError
from pipeline.publishing.config import FEEDS_FILE, entry_of, read_feeds_file
from tests.processes import CHECKOUT, environment, finished, python

TABLE = '[feeds.town]\nsource = "town.zip"\n'


def entry(text, encoding="utf-8"):
    FEEDS_FILE.write_bytes(text.encode(encoding))
    return entry_of(read_feeds_file(), "town")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "has no feeds"),
        ("[feeds.town", "not valid TOML"),
        ("version = 2\n" + TABLE, "version"),
        ('timezone = "Mars/Olympus"\n' + TABLE, "name of a time zone"),
        ('[feed.town]\nsource = "a"', 'did you mean "feeds"'),
        ('[feeds]\ntown = "town.zip"', "feeds.town: it is a section"),
        ('[feeds."../town"]\nsource = "a"', "letters, digits"),
        (TABLE + TABLE.replace("town]", "Town]"), "a name of its own"),
        ("[feeds.city]", 'no feed "town"; it lists: city'),
        ("[feeds.town]", "source is missing"),
        ('[feeds.town]\nsorce = "a"', 'did you mean "source"'),
        (TABLE + "max_shift_minutes = 3", 'did you mean "rules.max_shift_minutes"'),
        (TABLE + 'cron = "0 4 * * *"', "belongs at the top"),
        (TABLE + "rules.max_shift_minutes = 99", r"\[feeds.town\]: rules.max_shift_minutes"),
        (TABLE + 'effective_from = "soon"', "write a date"),
        (TABLE + "effective_from = -1", "write a date"),
        (TABLE + "keep_versions = 0", "keep_versions"),
        (TABLE + 'api_key = "made-up-secret"', "api_key: it is a section"),
        (TABLE + 'api_key = { env = "KEY" }', '"header" or "query"'),
        (TABLE + 'hook = "echo \'a"', "no closing quotation"),
    ],
)
def test_a_slip_in_the_list_is_named(empty_office, text, message):
    with pytest.raises(InputError, match=message) as caught:
        entry(text)
    assert "made-up-secret" not in str(caught.value)


@pytest.mark.parametrize("text", ["2030-03-08", '"2030-03-08"', "20300308", '"20300308"'])
def test_a_date_may_be_written_as_in_toml_or_in_gtfs(empty_office, text):
    assert entry(f"{TABLE}effective_from = {text}").options.effective_from == date(2030, 3, 8)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_list_that_notepad_saved_is_read(empty_office, encoding):
    assert entry(TABLE.replace("\n", "\r\n"), encoding).source == "feeds/town.zip"


def test_a_path_starts_from_the_lists_folder_or_else_from_the_working_folder(empty_office):
    Path("counts.csv").touch()
    data = entry(TABLE + 'data.boardings = "counts.csv"\ndata.lateness = "late.csv"').settings.data
    assert (data.boardings, data.lateness) == (Path("counts.csv"), Path("feeds/late.csv"))


def test_the_list_that_we_ship_names_the_demo_town(monkeypatch):
    monkeypatch.chdir(CHECKOUT)
    assert Path(entry_of(read_feeds_file(), "demo").source, "stops.txt").exists()


@pytest.mark.slow
def test_the_commands_on_versions_do_without_prefect(office):
    script = "import sys, flows.cli, pipeline.publishing.approval; flows.cli.main(['history']); print(*sys.modules)"
    words = finished(python("-c", script), office.folder, environment(office.folder)).stdout.split()
    assert "published" in words
    assert "prefect" not in words
