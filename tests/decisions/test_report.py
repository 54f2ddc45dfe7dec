"""Ticking proposals in the report, saving the file, and planning from it."""

import json
import re

import syncbus
from tests.decisions.hubs import SETTINGS, moves, numbers


def box(page, answer, number):
    return page.get_by_label(f"{answer} proposal {number}", exact=True)


def saved(page, path):
    with page.expect_download() as download:
        page.click("#save-decisions")
    download.value.save_as(path)
    return path


def test_the_saved_file_is_that_of_decide_and_the_next_report_goes_on_from_it(hub_run, open_page, tmp_path):
    source, run = hub_run
    number, page = numbers(run.summary), open_page(run.folder / "report.html")
    assert not page.is_visible("#decision-bar")
    for answer, route in (("Take", "van"), ("Take", "bus"), ("Leave", "van"), ("Take", "out")):
        box(page, answer, number[route]).check()
    assert not box(page, "Take", number["van"]).is_checked()
    proposals = [*run.summary["proposals"], *run.summary["holds"]["proposals"]]
    minutes = sum(proposals[number[route] - 1]["minutes_saved_a_journey"] for route in ("bus", "out"))
    assert f"saves about {60 * minutes:.0f} seconds a journey, with 1 edit and 1 hold" in page.inner_text(
        "#decision-total"
    )
    path = saved(page, tmp_path / "decisions.toml")
    syncbus.decide(run.folder, tmp_path / "typed.toml", take=[number["bus"], number["out"]], leave=[number["van"]])
    assert path.read_text() == (tmp_path / "typed.toml").read_text()

    again = syncbus.optimize(source, tmp_path / "again", {**SETTINGS, "decisions": {"file": path, "only_taken": True}})
    assert moves(source, again.folder / "gtfs.zip") == {"bus": moves(source, run.folder / "gtfs.zip")["bus"]}
    page = open_page(again.folder / "report.html")
    assert "The feed holds only what was taken" in page.inner_text("main > :first-child")
    assert page.locator(".decision-mark").all_inner_texts() == ["Taken before", "New", "Taken before"]
    box(page, "Take", numbers(again.summary)["cab"]).check()
    syncbus.decide(again.folder, path, take=[numbers(again.summary)["cab"]])
    assert saved(page, tmp_path / "second.toml").read_text() == path.read_text()


def test_boxes_follow_what_a_proposal_needs(hub_run, open_page, tmp_path):
    """The needs are made up: 2 needs 1, and the hold needs 2."""
    text = (hub_run[1].folder / "report.html").read_text()
    data = json.loads(written := re.search(r'id="data">(.*?)</script>', text)[1])
    data["decisions"]["new"][1]["needs"], data["decisions"]["new"][3]["needs"] = [1], [2]
    (path := tmp_path / "report.html").write_text(text.replace(written, json.dumps(data)))
    page = open_page(path)
    box(page, "Take", 4).check()
    assert page.inner_text("#decision-note") == "Also taken: 1-2, which proposal 4 needs."
    box(page, "Leave", 2).check()
    assert page.locator("#decision-total strong").all_inner_texts() == ["Taken: 1.", "Left: 2,4."]
    box(page, "Take", 1).uncheck()
    box(page, "Leave", 4).uncheck()
    assert not page.is_visible("#decision-bar")
