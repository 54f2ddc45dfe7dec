"""A feed's names are shown as text, whatever they hold."""

import html
import logging
import re

import pytest
from markdown_it import MarkdownIt

from flows.cli import main
from flows.faults import exit_status
from pipeline.decisions.file import file_text
from pipeline.errors import InputError
from tests.decisions.hubs import leave, on_trips
from tests.town import feeder_and_trunk

ESCAPES = "\x1b]0;title\x07\x1b[2J\x9b1m\u202e"
SPELLED_OUT = r"\x1b]0;title\x07\x1b[2J\x9b1m\u202e"


def test_escape_codes_in_a_stops_name_do_not_reach_the_terminal(tmp_path, capsys, without_pages):
    town = feeder_and_trunk()
    town.tables["stops"][1]["stop_name"] = f"Łódź{ESCAPES}"
    assert main(["evaluate", str(town.save(tmp_path / "town.zip")), "--out", str(tmp_path / "out")]) == 0
    printed = capsys.readouterr().out
    assert f"Łódź{SPELLED_OUT}" in printed
    assert printed.replace("\n", "").isprintable()


@pytest.mark.slow
def test_nor_any_text_that_a_command_writes_for_people(tmp_path, monkeypatch, without_pages):
    monkeypatch.chdir(tmp_path)
    town = feeder_and_trunk()
    town.tables["stops"][1]["stop_name"] = f"Łódź{ESCAPES}"
    town.save(tmp_path / "town.zip")
    fix = "fix town.zip --from bus --to train --at hub --wait 2-6 --effort 0.1 --processes 1 --out ."
    for command in (fix, "init town.zip"):
        assert main(command.split()) == 0
    (tmp_path / "decisions.toml").write_text(file_text(on_trips(leave("bus", to=f"Łódź{ESCAPES}"))), encoding="utf-8")
    for name in ("fix.txt", "syncbus.toml", "decisions.toml", "zones.geojson"):
        text = (tmp_path / name).read_text(encoding="utf-8")
        assert "Łódź" in text, name
        assert text.replace("\n", "").isprintable(), name


def test_nor_do_those_in_an_error_or_a_log(capsys, caplog):
    def fail():
        logging.getLogger("syncbus").warning("stop %s", ESCAPES)
        raise InputError(f"stop {ESCAPES}\nand more")

    assert exit_status(fail) == 2
    assert capsys.readouterr().err == f"syncbus: stop {SPELLED_OUT}\nand more\n"
    assert caplog.messages == [f"stop {SPELLED_OUT}"]


@pytest.mark.slow
def test_markdown_and_html_in_a_name_are_plain_text_in_the_artifact(monkeypatch):
    from flows.nightly import tasks

    name = r"<img src=x> ![a](https://example.org/a.png) **b** _c_ `d` \[e] &lt; ~~f~~ www.example.org"
    texts = []
    monkeypatch.setattr(tasks, "create_markdown_artifact", lambda text, **options: texts.append(text))
    tasks.show_result("town", "Held", name, [f"Route {name}\n# title"])
    page = MarkdownIt("commonmark").enable("strikethrough").render(texts[0])
    assert re.findall(r"<(\w+)", page) == ["h2", "p", "strong", "ul", "li"]
    assert html.unescape(page).count(name) == 2
