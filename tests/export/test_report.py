import csv
import json
import math
import re
from pathlib import Path

import pandas as pd
import pytest

import syncbus
from flows.demo_town import demo_town
from pipeline.evaluation.savings import seconds
from pipeline.export.summary import Summary
from pipeline.export.terminal import evaluation_lines
from tests.odd_town import ARABIC, FORMULA, JAPANESE, MARKUP, SCRIPT, SETTINGS
from tests.town import Town, feeder_and_trunk


def text(page, selector):
    return " ".join(page.locator(selector).first.text_content().split())


def cells(page, selector):
    return page.locator(f"{selector} tbody tr").evaluate_all(
        "rows => rows.map(row => [...row.cells].map(cell => cell.textContent.trim()))"
    )


def pages_of(pdf):
    return len(re.findall(rb"/Type /Page\b", pdf))


def waits_shown(page):
    return [row[:4] for row in cells(page, "#timeline-table")]


def test_a_planner_reads_the_figures_opens_a_zone_and_filters_a_route(demo_run, open_page):
    summary = json.loads((demo_run.folder / "summary.json").read_text())
    riders, trips = summary["riders"], summary["trips"]
    page = open_page(demo_run.folder / "report.html")
    assert text(page, "#gain .answer") == seconds(*riders["minutes_saved_range"])
    assert text(page, "#moved .answer") == f"{trips['moved']} of {trips['total']}"
    assert text(page, "#late .answer") == f"{riders['after']['late_share']:.1%}"
    others = [row[1] for row in cells(page, "#other-assumptions")[1:]]
    assert others[:5] == [seconds(each["minutes_saved_a_journey"]) for each in riders["other_assumptions"]]
    assert len(others) == 6
    assert text(page, "#buses .answer") == "No more buses"
    assert text(page, "#volumes .answer") == "Estimated"
    assert summary["not_checked"][0][1:] in text(page, "#not-checked")
    by_day = {day["day"]: 60 * day["minutes_saved_a_journey"] for day in riders["by_day"]}
    assert {day: float(saved) for day, _, saved in cells(page, "#by-day-table")} == pytest.approx(by_day, abs=0.51)
    shares = [float(share.rstrip("%")) / 100 for _, share in cells(page, "#saved-table")]
    assert sum(shares[:4]) == pytest.approx(riders["better_off_share"], abs=0.003)
    assert sum(shares[5:]) == pytest.approx(riders["worse_off_share"], abs=0.003)
    assert sum(int(row[1].split()[0]) for row in cells(page, "#moves-by-route")) == trips["moved"]

    features = json.loads((demo_run.folder / "zones.geojson").read_text())["features"]
    zones = [feature["properties"] for feature in features]
    zones.sort(key=lambda zone: -zone["transfers_share_before"] - zone["transfers_share_after"])
    assert text(page, "#zone-name") == zones[0]["name"]
    page.locator("#map").scroll_into_view_if_needed()
    mark = page.locator("#map .point").nth(1).bounding_box()
    page.mouse.click(mark["x"] + mark["width"] / 2, mark["y"] + mark["height"] / 2, delay=50)
    page.locator("#zone-name", has_text=zones[1]["name"]).wait_for()
    waits = [float(word) for word in text(page, "#zone-figures").split()[-4:-1:2]]
    assert waits == pytest.approx([zones[1]["wait_minutes_before"], zones[1]["wait_minutes_after"]], abs=0.051)
    assert zones[1]["name"] in text(page, "#timeline-title")

    assert cells(page, "#better")
    assert cells(page, "#worse")
    page.select_option("#route-filter", index=7)
    listed = page.locator("#better .choice, #worse .choice, #zone-connections .choice").all()
    assert listed
    assert all("7" in each.locator(".route").all_text_contents() for each in listed)
    assert text(page, "#timetable-title .route") == "7"


@pytest.mark.parametrize("width", [1280, 360])
def test_the_page_opens_on_the_proposals_and_a_click_shows_ones_place_and_times(demo_run, open_page, width):
    proposals, page = demo_run.summary["proposals"], open_page(demo_run.folder / "report.html", width=width)
    assert page.locator("#proposal-1").bounding_box()["y"] < 700
    assert page.locator("#proposal-list .why").all_text_contents() == [
        f"Why: {each['reason']}" for each in proposals[:10]
    ]
    assert page.locator("#curve .point").count() == len(proposals) + 1
    first_map = page.inner_html("#proposal-map")
    page.locator("#proposal-2 > button").press("Enter")
    assert page.inner_html("#proposal-map") != first_map
    assert page.locator("#proposal-2 #proposal-map").count() == (width == 360)
    so_far = float(text(page, "#curve-words").split("about ")[1].split()[0])
    assert so_far == pytest.approx(60 * proposals[1]["minutes_saved_so_far"], abs=0.51)
    assert text(page, "#curve-words").endswith("--proposals 1-2")

    changes, shown = pd.read_csv(demo_run.folder / "changes.csv").query("proposal == 2"), set()
    for edit, words in enumerate(proposals[1]["instructions"]):
        page.select_option("#edit-choice", index=edit)
        own = page.locator("#proposal-timetable .chosen td:first-child").all_text_contents()
        moves = [tuple(cell.split("\N{NO-BREAK SPACE}→ ")) for cell in own]
        assert f" {moves[0][0]}" in words
        assert f" {moves[-1][0]}: " in words
        shown.update(moves)
    assert shown == set(zip(changes.departure_before.str[:5], changes.departure_after.str[:5], strict=True))
    page.locator("#curve .point").first.dispatch_event("click")
    assert text(page, "#proposal-list > .chosen strong") == "Proposal 1"
    assert page.evaluate("document.documentElement.scrollWidth") == width


def test_bars_stand_as_high_as_their_axis_says_and_tell_their_figure(demo_run, open_page):
    page = open_page(demo_run.folder / "report.html")
    table = cells(page, "#spread-table")
    shares = [float(row[side].rstrip("%")) for side in (1, 2) for row in table]
    for width in (1280, 500):
        page.set_viewport_size({"width": width, "height": 900})
        page.wait_for_function(
            "() => document.querySelector('#spread svg').viewBox.baseVal.width === spread.clientWidth"
        )
        ticks = page.locator("#spread .tick", has_text="%").all()
        foot, head = (tick.bounding_box()["y"] for tick in (ticks[0], ticks[-1]))
        a_pixel = float(ticks[-1].text_content().rstrip("%")) / (foot - head)
        heights = page.locator("#spread rect").evaluate_all("all => all.map(bar => bar.getBoundingClientRect().height)")
        assert [height * a_pixel for height in heights] == pytest.approx(shares, abs=0.2)
    page.locator("#spread rect").first.scroll_into_view_if_needed()
    page.locator("#spread rect").first.hover()
    assert text(page, "#tip") == f"Before: {table[0][1]} wait {table[0][0]} min"


def test_the_map_follows_a_drag_and_brings_a_chosen_zone_into_view(demo_run, open_page):
    page = open_page(demo_run.folder / "report.html")
    page.locator("#map").scroll_into_view_if_needed()
    first, mark = text(page, "#zone-name"), page.locator("#map .chosen")
    before, other = mark.bounding_box(), page.locator("#map .point").nth(1).bounding_box()
    x, y = other["x"] + other["width"] / 2, other["y"] + other["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 30, y - 20, steps=3)
    page.mouse.up()
    assert [mark.bounding_box()[part] - before[part] for part in "xy"] == pytest.approx([30, -20], abs=0.1)
    assert text(page, "#zone-name") == first
    page.click("#zoom-in", click_count=8)
    assert page.locator("#map .point").count() == 0
    page.select_option("#zone-choice", index=1)
    assert (mark.count(), text(page, "#map .name")) == (1, text(page, "#zone-name"))


def test_the_page_works_by_keyboard_on_a_phone_and_in_print(demo_run, open_page):
    page = open_page(demo_run.folder / "report.html", width=360)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    first = text(page, "#zone-name")
    page.focus("#zone-choice")
    page.keyboard.press("ArrowDown")
    assert text(page, "#zone-name") != first
    page.locator("#worse .choice").first.press("Enter")
    assert text(page, "#zone-connections .chosen small") == text(page, "#worse .choice small")
    page.locator("#zone-lines summary").press("Enter")
    page.locator("#zone-timeline .point").first.wait_for()

    page.emulate_media(media="print")
    assert not page.is_visible("nav")
    assert page.evaluate("[...document.querySelectorAll('.scroller')].every(e => e.scrollHeight <= e.clientHeight + 1)")


def test_a_printout_has_every_proposal_and_edit_and_nothing_lies_over_the_summary(demo_run, open_page):
    proposals = demo_run.summary["proposals"]
    page = open_page(demo_run.folder / "report.html", width=690)
    on_screen = page.inner_html("#proposal-list .instruction >> nth=0"), page.locator(".instruction").count()
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    printed = page.locator(".instruction:visible").all_text_contents()
    assert printed == [words for each in proposals for words in each["instructions"]]
    last, summary = (page.locator(each).bounding_box() for each in (f"#proposal-{len(proposals)}", "#summary"))
    assert last["y"] + last["height"] <= summary["y"]
    assert page.evaluate("document.documentElement.scrollWidth") == 690
    assert page.locator(".scroller + button:not([hidden])").count() == page.locator(".paper:visible").count()
    page.emulate_media(media="screen")
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert (page.inner_html("#proposal-list .instruction >> nth=0"), page.locator(".instruction").count()) == on_screen


def test_the_route_filter_lists_only_that_routes_proposals_and_links_reach_theirs(demo_run, open_page):
    changes = pd.read_csv(demo_run.folder / "changes.csv", dtype={"route": str})
    page = open_page(demo_run.folder / "report.html")
    for index in range(1, page.locator("#route-filter option").count()):
        page.select_option("#route-filter", index=index)
        own = sorted(set(changes.proposal[changes.route == text(page, "#proposal-filter .route")]))
        listed = page.locator("#proposal-list > li").evaluate_all("items => items.map(item => item.id)")
        assert listed == [f"proposal-{number}" for number in own[:10]]
        assert page.is_visible("#proposal-map") == bool(own)
    for index in range(page.locator("#timetable-route option").count()):
        if not page.locator("#timetable a").count():
            page.select_option("#timetable-route", index=index)
    number = page.locator("#timetable a").last.text_content()
    page.locator("#timetable a").last.click()
    assert text(page, "#proposal-list > .chosen strong") == f"Proposal {number}"
    assert 40 <= page.locator(f"#proposal-{number}").bounding_box()["y"] < 100


def test_each_name_on_a_proposals_map_is_nearest_its_own_mark(demo_run, open_page):
    page = open_page(demo_run.folder / "report.html")
    for number in range(1, min(len(demo_run.summary["proposals"]), 10) + 1):
        page.locator(f"#proposal-{number} > button").dispatch_event("click")
        marks, names = (
            page.locator(f"#proposal-map .{kind}").evaluate_all(
                "all => all.map(each => each.getBoundingClientRect()).map(box => box.y + box.height / 2)"
            )
            for kind in ("point", "name")
        )
        assert [min(marks, key=lambda mark: abs(mark - name)) for name in names] == marks


def test_a_zone_is_found_by_the_name_of_any_stop(demo_run, open_page):
    stops = pd.read_csv(Path(demo_town()) / "stops.txt", dtype=str).set_index("stop_id").stop_name
    zones = [each["properties"] for each in json.loads((demo_run.folder / "zones.geojson").read_text())["features"]]
    page = open_page(demo_run.folder / "report.html")
    for zone in sorted(zones, key=lambda zone: zone["transfers_share_before"])[-3:]:
        page.fill("#stop-search", stops[zone["stop_ids"][-1]].upper())
        assert text(page, "#zone-name") == zone["name"]
    page.fill("#stop-search", "no such place")
    assert text(page, "#stop-found") == "No stop has that name."


def test_street_tiles_are_fetched_only_on_request(demo_run, open_page):
    page = open_page(demo_run.folder / "report.html")
    tile = page.screenshot(clip={"x": 0, "y": 0, "width": 8, "height": 8})
    page.route("http://localhost/**", lambda route: route.fulfill(body=tile, content_type="image/png"))
    page.evaluate("document.getElementById('tile-address').value = 'http://localhost/{z}/{x}/{y}'")
    assert page.locator("#map image").count() == 0
    with page.expect_request("http://localhost/**") as asked:
        page.check("#tiles")
    zoom, x, y = map(int, asked.value.url.split("/")[-3:])
    lon, lat = 360 * x / 2**zoom - 180, math.degrees(math.atan(math.sinh(math.pi * (1 - 2 * y / 2**zoom))))
    stops = pd.read_csv(Path(demo_town()) / "stops.txt")
    assert (lon, lat) == pytest.approx((stops.stop_lon.mean(), stops.stop_lat.mean()), abs=0.3)


def test_going_back_to_the_report_leaves_the_street_map_off(demo_run, browser):
    """A browser puts the ticks back by their order, and the page adds boxes of its own ahead of the map's."""
    with browser.new_context(offline=True) as context:
        context.route("http*://**", lambda route: route.abort())
        page = context.new_page()
        page.goto((demo_run.folder / "report.html").as_uri())
        page.locator(".decision input.take").first.check()
        page.click("a[href='board.html']")
        page.wait_for_selector("#board")
        page.go_back()
        page.wait_for_selector("body[data-ready]")
        page.click("#zoom-in")
        assert not page.is_checked("#tiles")
        assert page.locator("#map image").count() == 0


def test_names_show_as_typed_and_waits_follow_the_printed_times(odd_run, open_page):
    _, result = odd_run
    page = open_page(result.folder / "report.html")
    assert page.title().startswith(SCRIPT)
    assert text(page, "#zone-name") == SCRIPT
    assert page.locator("#timeline-title .route").all_text_contents() == [FORMULA, MARKUP]
    assert ARABIC in text(page, "#timeline-title")
    assert page.locator("#timetable th").all_text_contents()[:2] == [JAPANESE, SCRIPT]
    assert text(page, "#map .name").startswith("</script><script>")
    page.fill("#stop-search", JAPANESE[:2])
    assert text(page, "#stop-found") == f"Few riders change at {JAPANESE}. This is the nearest zone."
    page.click("#zone-lines summary")
    page.locator("#zone-timeline .tick", has_text=f"{MARKUP} for {ARABIC}").wait_for()

    with (result.folder / "changes.csv").open(encoding="utf-8") as file:
        shift = next(int(row["shift_minutes"]) for row in csv.DictReader(file) if row["departure_before"] == "09:00:00")
    assert shift <= -3
    changes = waits_shown(page)
    assert ["Before", "09:20", "10:18", "58 min"] in changes
    assert ["After", f"09:{20 + shift}", "09:18", f"{-2 - shift} min"] in changes
    row = cells(page, "#timetable")[1]
    assert row[0] == f"09:00\N{NO-BREAK SPACE}→ 08:{60 + shift}"
    assert row[-1] == "1"
    assert text(page, ".instruction").startswith(f"Route {FORMULA} to {SCRIPT}, Mon-Sun 08:00")
    assert f"to {MARKUP} at {SCRIPT} wait {-2 - shift} minutes, not 58" in text(page, ".why")


def test_a_feed_of_headways_is_left_alone_and_its_page_invents_no_times(tmp_path, open_page):
    town = Town(A=(-3000, 0), hub=(0, 0), B=(3000, 0))
    for trip_id, calls in (("in", "A 08:00, hub 08:20"), ("out", "hub 08:00, B 08:20")):
        town.trip(trip_id, trip_id, calls)
        town.add("frequencies", trip_id=trip_id, start_time="08:00:00", end_time="12:00:00", headway_secs=900)
    result = syncbus.optimize(town.save(tmp_path / "town.zip"), tmp_path / "out", SETTINGS)
    page = open_page(result.folder / "report.html")
    assert text(page, "h1") == "The timetable is left alone"
    assert text(page, ".lead").startswith("No trip may move")
    assert "town.zip --expand-frequencies" in text(page, "#to-try code")
    assert page.locator("#gain, #saved, #rules").count() == 0
    assert len(cells(page, "#longest")) == 1
    assert cells(page, "#timetable") == [["08:00", "08:20", "every 15 min"]]
    assert cells(page, "#timeline-table") == []


def test_a_feed_that_nobody_can_ride_still_gets_a_page(tmp_path, open_page):
    source = Town(A=(0, 0), B=(100, 0)).trip("t", "bus", "A 08:00, B 08:01").save(tmp_path / "town.zip")
    result = syncbus.optimize(source, tmp_path / "out", SETTINGS)
    assert result.summary["riders"] is None
    page = open_page(result.folder / "report.html", scripted=False)
    assert text(page, "h1") == "The timetable is left alone"


@pytest.mark.slow
def test_the_same_run_writes_the_same_page_and_workbook(odd_run, tmp_path):
    source, result = odd_run
    again = syncbus.optimize(source, tmp_path / "out", SETTINGS)
    for name in ("report.html", "changes.xlsx"):
        assert (again.folder / name).read_bytes() == (result.folder / name).read_bytes()


def test_an_evaluation_shows_its_near_misses_and_claims_no_gain(odd_run, tmp_path, open_page):
    result = syncbus.evaluate(odd_run[0], tmp_path, SETTINGS)
    page = open_page(tmp_path / "report.html")
    assert text(page, "#wait .answer") == f"{result.summary['riders']['before']['wait_minutes_a_transfer']:.1f} min"
    assert page.locator("#gain, #moved").count() == 0
    assert page.locator("#near-misses .route").all_text_contents() == [FORMULA, MARKUP]
    assert cells(page, "#near-misses")[0][2] == "3.0"
    assert text(page, "#longest .rank") == text(page, "#map .ranks") == "1"
    lines = evaluation_lines(Summary.model_validate(result.summary), tmp_path)
    assert lines[lines.index("Worst connections:") + 1].startswith(f"  1. {SCRIPT}, {FORMULA}")


def test_a_comparison_shows_trips_that_are_moved_new_and_gone(tmp_path, open_page):
    edited = feeder_and_trunk()
    for name in ("trips", "stop_times"):
        edited.tables[name] = [row for row in edited.tables[name] if row["trip_id"] not in ("bus-0", "bus-1")]
    edited.trip("bus-1", "bus", "A 08:55, hub 09:15").trip("extra", "bus", "A 09:30, hub 09:50")
    feeds = feeder_and_trunk().save(tmp_path / "old.zip"), edited.save(tmp_path / "new.zip")
    result = syncbus.compare(*feeds, tmp_path / "out", SETTINGS)
    page = open_page(tmp_path / "out" / "report.html")
    assert text(page, "#gain .answer") == seconds(*result.summary["riders"]["minutes_saved_range"])
    assert text(page, "#buses .answer") == "Not known"
    assert "the 08:00 of route bus from A stop on Mon-Sun is gone" in text(page, "#breaches")
    assert [row[-1] for row in cells(page, "#timetable")[:4]] == ["gone", "\N{MINUS SIGN}5 min", "new", ""]
    assert ["After", "09:15", "09:18", "3 min"] in waits_shown(page)
