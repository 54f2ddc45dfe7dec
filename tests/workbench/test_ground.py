"""The page's running times, and its walks along the streets."""

import tomllib

import pytest

from pipeline.gtfs.feed import read_feed
from tests.export.test_report import text
from tests.network.test_streets import extract
from tests.observations.made_up import stop_visits
from tests.runtimes.made_up import line_town
from tests.workbench.test_browser import settled, workbench


def test_a_band_is_drawn_taken_edited_and_left_and_a_walk_follows_the_streets(browser, tmp_path):
    """The bus needs 13 minutes from A to C, not 10. Its riders walk from G to a train, round three sides of a block."""
    town = line_town(service_id="all").stop("P", 6100, 0).stop("N", 6100, 6000).route("train", 2)
    town.line("train", "P 09:45, N 09:55", 30, 12).save(tmp_path / "town.zip")
    visits = stop_visits(town.network(), lambda trip, stop, day: 3 * (trip[0] == "r" and stop != "A"), 4)
    visits.to_csv(tmp_path / "visits.csv", index=False)
    streets = extract(tmp_path, [([(6000, 0), (6000, 150), (6100, 150), (6100, 0)], {})])["walking"]["streets"]
    more = f'[data]\nobserved = "visits.csv"\n[walking]\nstreets = "{streets.name}"\n'
    more += '[running_times]\ntimepoints = {route = "r", stops = ["C", "E"]}\n[decisions]\nonly_taken = true\n'
    with workbench(browser, tmp_path, settings=more) as page:

        def reloading(action, *arguments):
            with page.expect_event("load"):
                action(*arguments)
            settled(page)

        def said():
            bands = tomllib.loads((tmp_path / "quick.toml").read_text())["running_times"].get("bands", [])
            return [(band["from_stop"], band.get("minutes")) for band in bands], page.input_value("#band-list input")

        reloading(page.set_input_files, "input[type=file]", tmp_path / "town.zip")
        (walk,) = page.evaluate("Object.values(JSON.parse(document.getElementById('data').textContent).walks)")
        assert [lat for lat, _ in walk] == pytest.approx([1.5, 1.50136, 1.50136, 1.5], abs=2e-5)
        page.click("[data-tab=bands]")
        reloading(page.click, "#bands-on")
        assert text(page, "#band-title").startswith("\u2068A stop\u2069 to \u2068C stop")
        assert page.locator("#band-chart .point:not(.key)").count() == 40
        assert page.locator("#held-out tbody tr").count() == 3
        assert said() == ([], "10")
        reloading(page.click, "#bands-open button")
        assert said() == ([("A", 13)], "13")
        page.fill("#band-list input", "12")
        reloading(page.press, "#band-list input", "Enter")
        assert said() == ([("A", 12)], "12")
        page.click("[data-tab=hand-on]")
        page.click("#write")
        with page.expect_popup() as opened:
            page.click("#results a:text('report.html')")
        opened.value.wait_for_selector("body[data-ready]")
        opened.value.click("[data-tab=bands]")
        assert opened.value.locator("#band-list td").all_inner_texts()[2:8] == ["10.0", *["13.0"] * 4, "12.0"]
        assert (
            b"r-0,09:12:00,09:12:00,C,3,1"
            in read_feed(next(tmp_path.glob("*/results/gtfs.zip"))).files["stop_times.txt"]
        )
        page.click("[data-tab=bands]")
        reloading(page.click, "#band-list button:text('Leave')")
        assert said() == ([("A", None)], "10")
