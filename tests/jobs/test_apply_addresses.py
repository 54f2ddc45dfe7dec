"""A workbook names another operator's URL without its query, so `apply` cannot fetch it from there."""

import json

import pytest
from openpyxl import Workbook

from flows.cli import main
from pipeline.decisions.changes import VERSION_KEY, WORKBOOK_VERSION
from pipeline.settings import load_settings
from tests.town import feeder_and_trunk
from tests.web import answer, web_site


@pytest.fixture
def site(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    feeder_and_trunk().save(tmp_path / "feed.zip")
    with web_site() as site:
        site.answers = [answer(status=404)]
        stored = load_settings({"input": {"connect_to": f"{site.url}?key=made-up"}}).model_dump(mode="json")["input"]
        assert "made-up" not in str(stored)
        book = Workbook()
        book.active.append(["trip_id", "shift_minutes"])
        sheet = book.create_sheet("Settings")
        for row in ("setting", "value"), (VERSION_KEY, WORKBOOK_VERSION):
            sheet.append(row)
        sheet.append(["input.connect_to", json.dumps(stored["connect_to"])])
        book.save("changes.xlsx")
        yield site


def test_apply_asks_for_the_address_again_and_fetches_nothing(site, capsys):
    assert main(["apply", "feed.zip", "changes.xlsx"]) == 2
    assert f"--connect-to {site.url}" in capsys.readouterr().err
    assert site.requests == []


@pytest.mark.parametrize("flag", ["--connect-to", "--config"])
def test_the_address_that_is_given_again_is_fetched_whole(site, tmp_path, flag):
    url = f"{site.url}?key=made-up"
    (tmp_path / "own.toml").write_text(f'input.connect_to = "{url}"')
    main(["apply", "feed.zip", "changes.xlsx", flag, url if flag == "--connect-to" else "own.toml"])
    assert [request.path for request in site.requests] == ["/gtfs.zip?key=made-up"]


def test_init_suggests_no_command_with_half_an_address(site, tmp_path, capsys):
    site.answers = [answer((tmp_path / "feed.zip").read_bytes())]
    assert main(["init", f"{site.url}?key=made-up"]) == 0
    assert "syncbus optimize URL --config" in capsys.readouterr().out
