import csv
import json
import math
import re
from itertools import pairwise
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


def show(page, view):
    page.click(f"#tabs [data-tab={view}]")


def whole_day(page):
    """Of the connection that is open in the hub."""
    page.wait_for_selector("#whole-day", state="attached")
    return cells(page, "#whole-day")


def test_a_planner_reads_the_figures_opens_a_zone_and_filters_a_route(demo_run, open_page):
    summary = json.loads((demo_run.folder / "summary.json").read_text())
    riders, trips = summary["riders"], summary["trips"]
    page = open_page(demo_run.folder / "report.html")
    show(page, "summary")
    assert text(page, "#gain .answer") == seconds(*riders["minutes_saved_range"])
    assert text(page, "#moved .answer") == f"{trips['moved']} of {trips['total']}"
    assert text(page, "#late .answer") == f"{riders['after']['late_share']:.1%}"
    others = [row[1] for row in cells(page, "#other-assumptions")[1:]]
    assert others == [seconds(each["minutes_saved_a_journey"]) for each in riders["other_assumptions"]]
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
    assert cells(page, "#better") and cells(page, "#worse")
    page.select_option("#route-filter", index=7)
    listed = page.locator("#better .choice, #worse .choice").all()
    assert listed and all("7" in each.locator(".route").all_text_contents() for each in listed)
    show(page, "route")
    assert text(page, "#timetable-title .route") == "7"

    show(page, "network")
    page.select_option("#route-filter", index=0)
    page.locator("#map .zone").nth(1).click()
    page.locator("#zone-name", has_text=zones[1]["name"]).wait_for()
    waits = [float(word) for word in re.search(r"wait (\S+) → (\S+)", text(page, "#zone-figures")).groups()]
    assert waits == pytest.approx([zones[1]["wait_minutes_before"], zones[1]["wait_minutes_after"]], abs=0.051)
    page.reload()
    page.locator("#zone-name", has_text=zones[1]["name"]).wait_for()
    page.go_back()
    page.wait_for_selector("#map .zone")


@pytest.mark.parametrize("width", [1280, 360])
def test_the_page_opens_on_the_proposals_and_leads_to_ones_times_and_connections(demo_run, open_page, width):
    proposals, page = demo_run.summary["proposals"], open_page(demo_run.folder / "report.html", width=width)
    assert page.locator("#curve .point").count() == page.locator(".proposal").count() == len(proposals)
    page.locator("#proposal-2 > button").press("Enter")
    page.evaluate("document.querySelector('#proposal-account > .more:not([hidden])')?.click()")
    assert page.locator("#proposal-account .edit bdi").all_text_contents() == proposals[1]["instructions"]
    so_far = float(text(page, "#curve-words").split("save ")[1].split()[0])
    assert so_far == pytest.approx(60 * proposals[1]["minutes_saved_so_far"], abs=0.51)
    assert text(page, "#curve-words").endswith(f"syncbus apply {demo_town()} changes.xlsx --proposals 1-2")

    changes, shown = pd.read_csv(demo_run.folder / "changes.csv").query("proposal == 2"), set()
    for edit in range(len(proposals[1]["instructions"])):
        page.locator("#proposal-account .edit button").nth(edit).click()
        own = page.locator("#timetable tr", has=page.get_by_role("button", name=proposals[1]["name"], exact=True))
        shown.update(
            tuple(re.findall(r"\d\d:\d\d", cell)) for cell in own.locator("td:first-child").all_text_contents()
        )
        assert page.evaluate("document.documentElement.scrollWidth") == width
        page.go_back()
    assert shown == set(zip(changes.departure_before.str[:5], changes.departure_after.str[:5], strict=True))

    page.locator("#curve .point").first.dispatch_event("click")
    line = page.locator("#proposal-account .line").first
    assert line.get_attribute("title") == proposals[0]["connections"][0]["words"]
    line.click()
    assert proposals[0]["connections"][0]["first"] in [row[0] for row in whole_day(page)]


def test_bars_stand_as_high_as_their_axis_says_and_tell_their_figure(demo_run, open_page):
    page = open_page(demo_run.folder / "report.html")
    show(page, "summary")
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


def test_no_name_on_the_map_covers_a_mark_and_a_number_opens_its_connection(demo_run, open_page):
    page = open_page(demo_run.folder / "report.html")
    show(page, "network")
    page.click("#zoom-all")
    names, marks = (
        [each.bounding_box() for each in page.locator(f"#map .{kind}").all()] for kind in ("map-name", "mark")
    )

    def meet(one, other):
        return all(
            one[at] + 1 < other[at] + other[size] and other[at] + 1 < one[at] + one[size]
            for at, size in (("x", "width"), ("y", "height"))
        )

    assert names and not any(meet(name, mark) for name in names for mark in marks)
    page.click("#map .rank:text-is('2')")
    assert text(page, "#spots .chosen .rank") == "2"


def test_typing_chooses_from_a_list_and_the_focus_goes_on_after_show_more(demo_run, open_page):
    page = open_page(demo_run.folder / "report.html")
    show(page, "hub")
    page.locator("#zone-choice option", has_text="Harbour").wait_for(state="attached")
    page.focus("#zone-choice")
    page.keyboard.type("Harb")
    page.locator("#zone-name", has_text="Harbour").wait_for()
    page.select_option("#day", index=1)
    page.locator(".connection .choice").last.click()
    assert page.input_value("#day") == "1"
    show(page, "network")
    page.locator("#spots .more").press("Enter")
    assert text(page, ":focus .rank") == "11"


def test_a_printout_starts_with_the_summary_and_has_every_edit_and_a_hub_prints_its_whole_day(demo_run, open_page):
    proposals = demo_run.summary["proposals"]
    page = open_page(demo_run.folder / "report.html", width=690)
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    printed = page.locator(".edit bdi:visible").all_text_contents()
    assert printed == [words for each in proposals for words in each["instructions"]]
    tops = [page.locator(each).bounding_box()["y"] for each in ("#summary", "#ranking", "#outcomes")]
    assert tops == sorted(tops) and tops[0] < 100
    assert page.evaluate("document.documentElement.scrollWidth") == 690
    page.emulate_media(media="screen")
    show(page, "hub")
    page.wait_for_selector(".visit")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    hours = [re.findall(r"(\d\d):00", each) for each in page.locator(".sheet h2").all_text_contents()]
    assert hours[0][0] <= "06" and hours[-1][1] >= "22"
    assert all(earlier[1] == later[0] for earlier, later in pairwise(hours))


def test_the_route_filter_lists_only_that_routes_proposals(demo_run, open_page):
    changes = pd.read_csv(demo_run.folder / "changes.csv", dtype={"route": str})
    page = open_page(demo_run.folder / "report.html")
    for index in range(1, page.locator("#route-filter option").count()):
        page.select_option("#route-filter", index=index)
        own = sorted(set(changes.proposal[changes.route == text(page, "#proposal-filter .route")]))
        assert page.locator(".proposal").evaluate_all("all => all.map(each => each.id)") == [
            f"proposal-{each}" for each in own
        ]
        assert page.is_visible("#proposal-map") == bool(own)


def test_a_zone_is_found_by_the_name_of_any_stop(demo_run, open_page):
    stops = pd.read_csv(Path(demo_town()) / "stops.txt", dtype=str).set_index("stop_id").stop_name
    zones = [each["properties"] for each in json.loads((demo_run.folder / "zones.geojson").read_text())["features"]]
    page = open_page(demo_run.folder / "report.html")
    show(page, "hub")
    for zone in sorted(zones, key=lambda zone: zone["transfers_share_before"])[-3:]:
        page.fill("#stop-search", stops[zone["stop_ids"][-1]].upper())
        page.get_by_role("heading", name=zone["name"], exact=True).wait_for()
    page.fill("#stop-search", "no such place")
    assert text(page, "#stop-found") == "No stop has that name."


def test_street_tiles_are_fetched_only_on_request(demo_run, open_page):
    page = open_page(demo_run.folder / "report.html")
    show(page, "network")
    tile = page.screenshot(clip={"x": 0, "y": 0, "width": 8, "height": 8})
    page.route("http://localhost/**", lambda route: route.fulfill(body=tile, content_type="image/png"))
    page.evaluate("document.getElementById('tile-address').value = 'http://localhost/{z}/{x}/{y}'")
    assert page.locator("#map img").count() == 0
    with page.expect_request("http://localhost/**") as asked:
        page.check("#tiles")
    zoom, x, y = map(int, asked.value.url.split("/")[-3:])
    lon, lat = 360 * x / 2**zoom - 180, math.degrees(math.atan(math.sinh(math.pi * (1 - 2 * y / 2**zoom))))
    stops = pd.read_csv(Path(demo_town()) / "stops.txt")
    assert (lon, lat) == pytest.approx((stops.stop_lon.mean(), stops.stop_lat.mean()), abs=0.3)


def test_going_back_to_the_report_leaves_the_street_map_off(demo_run, browser):
    with browser.new_context(offline=True) as context:
        context.route("http*://**", lambda route: route.abort())
        page = context.new_page()
        page.goto((demo_run.folder / "report.html").as_uri())
        show(page, "summary")
        page.click("a[href='board.html']")
        page.wait_for_selector("#board")
        page.go_back()
        page.wait_for_selector("body[data-ready]")
        show(page, "network")
        assert not page.is_checked("#tiles")
        assert page.locator("#map img").count() == 0


def test_names_show_as_typed_and_waits_follow_the_printed_times(odd_run, open_page):
    _, result = odd_run
    page = open_page(result.folder / "report.html")
    assert page.title().startswith(SCRIPT)
    assert text(page, ".instruction").startswith(f"Route {FORMULA} to {SCRIPT}, Mon-Sun 08:00")
    with (result.folder / "changes.csv").open(encoding="utf-8") as file:
        shift = next(int(row["shift_minutes"]) for row in csv.DictReader(file) if row["departure_before"] == "09:00:00")
    assert shift <= -3
    assert text(page, ".line").startswith(
        f"{FORMULA} to {MARKUP} at {SCRIPT}Missed by 3 min → {-3 - shift} min to spare"
    )
    page.click(".line")
    assert whole_day(page)[1][:3] == [
        "09:20",
        "Misses the 09:18 by 3 min; out 10:18, 57 min to spare",
        f"09:{20 + shift}",
    ]
    assert whole_day(page)[1][3].startswith(f"Out 09:18, {-3 - shift} min to spare")
    assert text(page, "#zone-name") == SCRIPT
    assert ARABIC in text(page, ".connection small")
    show(page, "network")
    assert text(page, "#map .map-name").startswith("</script><script>")
    show(page, "route")
    assert page.locator("#timetable th").all_text_contents()[:2] == [JAPANESE, f"{SCRIPT[:25]}…"]
    assert cells(page, "#timetable")[1][0] == f"09:00\N{NO-BREAK SPACE}→ 08:{60 + shift}"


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
    show(page, "route")
    assert cells(page, "#timetable") == [["08:00", "08:20", "", "every 15 min"]]
    show(page, "network")
    page.click("#spots .spot")
    page.click("#spots .opened button")
    assert whole_day(page) == []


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
    assert page.locator("#weaknesses h3").all_text_contents()[:2] == ["Long waits", "Near misses"]
    show(page, "network")
    assert text(page, "#spots .rank") == text(page, "#map .rank") == "1"
    page.click("#spot-kinds >> text=Near misses")
    assert page.locator("#spots .route").all_text_contents() == [FORMULA, MARKUP]
    assert text(page, "#spots .figure") == "3.0 minshort"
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
    show(page, "route")
    assert [row[-1] for row in cells(page, "#timetable")[:4]] == ["gone", "\N{MINUS SIGN}5 min", "new", ""]
    show(page, "hub")
    page.click(".connection .choice")
    assert whole_day(page)[0][2:4] == ["09:15", "Out 09:18, 2 min to spare; tight"]
