"""What the terminal and the pages lead with."""

import html
import re

import pandas as pd
import pytest

import syncbus
from pipeline.evaluation.savings import Savings
from pipeline.export.headline import headline, savings_of
from pipeline.export.hold_lines import hold_lines
from pipeline.export.report.scenarios import scenario_lines, scenario_row
from pipeline.export.rider_lines import gain_lines
from pipeline.export.summary import Summary
from tests.planning.solving import bus_and_train
from tests.town import Town

QUICK = {"search": {"effort": 0.3, "processes": 1}}


def words_of(result, page):
    """As a reader without scripts sees them."""
    shown = re.sub(r"<(script|style)\b.*?</\1>", "", (result.folder / page).read_text(encoding="utf-8"), flags=re.S)
    return " ".join(html.unescape(re.sub(r"<[^>]+>", "", shown)).split())


def test_every_page_and_line_gives_the_same_range(demo_run):
    summary = Summary.model_validate(demo_run.summary)
    riders, holds = summary.riders, summary.holds
    least, most = riders.minutes_saved_range
    assert least <= min(each.minutes_saved_a_journey for each in riders.other_assumptions)
    assert least < most == riders.minutes_saved_a_journey
    saved, held = savings_of(summary).figure(least, most), savings_of(summary).figure(*holds.if_kept.doubt.ends)
    assert re.fullmatch(rf"[\d.]+ to {round(60 * most)}", saved)
    assert holds.doubt.least < holds.doubt.most == holds.minutes_saved_a_journey
    terminal = " ".join([*gain_lines(summary), *hold_lines(summary)])
    report, board = words_of(demo_run, "report.html"), words_of(demo_run, "board.html")
    for text in (terminal, report, board, scenario_lines({"one": summary}, demo_run.folder)[1]):
        assert saved in text
        assert held in text
        assert not re.search(r"\d\.\d\d+ min", text)
    assert f"How sure this is The plan saves {saved} seconds a journey." in board
    assert scenario_row("one", summary)["minutes_saved_least"] == least
    assert all(words in board for words in summary.proposals[0].instructions[:10])


@pytest.fixture(scope="module")
def cut(tmp_path_factory):
    """The suburb's route is gone from the second feed. Those with no car live there."""
    folder = tmp_path_factory.mktemp("cut")
    feeds = []
    for name, ends in (("before", ("East", "West", "Suburb")), ("after", ("East", "West"))):
        town = Town(hub=(0, 0), East=(3000, 0), West=(-3000, 0), Suburb=(0, 4000))
        for end in ends:
            town.line(f"{end} in", f"{end} 08:00, hub 08:15", 30, 12).line(
                f"{end} out", f"hub 08:25, {end} 08:40", 30, 12
            )
        feeds.append(town.save(folder / f"{name}.zip"))
    areas = [
        {"name": stop["stop_id"], "lon": stop["stop_lon"], "lat": stop["stop_lat"], "people": 1000}
        | {"no_car": 900 if stop["stop_id"] == "Suburb" else 50}
        for stop in town.tables["stops"]
    ]
    pd.DataFrame(areas).to_csv(folder / "people.csv", index=False)
    return syncbus.compare(*feeds, folder / "out", {**QUICK, "data": {"areas": folder / "people.csv"}})


@pytest.mark.slow
def test_lost_journeys_lead_and_are_told_by_area_and_group(cut):
    summary = Summary.model_validate(cut.summary)
    lost = f"{summary.riders.lost_share:.1%} of journeys become impossible; the other riders"
    lines = gain_lines(summary)
    assert lines[0].startswith(lost)
    assert lost in words_of(cut, "report.html")
    assert "  Suburb: 100.0% of its journeys" in lines
    assert any(line.startswith("Fares worse:         no_car loses ") for line in lines)
    areas = pd.read_csv(cut.folder / "areas.csv").set_index("name")
    assert areas.lost_share["Suburb"] == 1 > 0.5 > areas.lost_share["East"] > 0
    assert areas.journeys_share.sum() == pytest.approx(1, abs=0.01)


def test_an_area_that_loses_its_journeys_stays_on_the_map(cut, open_page):
    page = open_page(cut.folder / "report.html")
    assert page.locator("#area-map [data-tip]").count() == 4
    assert page.locator("#area-list tbody tr", has_text="Suburb").inner_text().endswith("100% of journeys lost")


@pytest.fixture(scope="module")
def tightened(tmp_path_factory):
    """A scheduler cuts the time to change from 6 minutes to 1."""
    folder = tmp_path_factory.mktemp("tight")
    (folder / "own.csv").write_text("trip_id,shift_minutes\n" + "\n".join(f"bus-{number},5" for number in range(8)))
    source = bus_and_train(6).save(folder / "town.zip")
    return syncbus.apply(source, folder / "own.csv", folder / "out", {**QUICK, "demand": {"journeys_a_day": 6000}})


@pytest.mark.slow
def test_ridership_gives_hours_a_year_and_a_choice_that_makes_riders_late_says_so(tightened):
    summary = Summary.model_validate(tightened.summary)
    riders = summary.riders
    hours = riders.minutes_saved_a_journey * 6000 * 365 / 60
    assert riders.rider_hours_saved_a_year == pytest.approx(hours, rel=0.001)
    said = headline(summary, riders)
    assert re.fullmatch(
        r"riders .* rider-hours a year.*, and more are late \(.*\) and more connections are missed \(.*\)", said
    )
    for text in (gain_lines(summary)[0], words_of(tightened, "report.html"), words_of(tightened, "board.html")):
        assert said[1:] in text
    assert "of 6,000 journeys a day get a minute or more shorter" in gain_lines(summary)[1]
    assert summary.instructions[0] in words_of(tightened, "board.html")


@pytest.mark.parametrize("journeys", [0, 6000])
def test_the_pages_scripts_write_gains_as_the_terminal_does(demo_run, open_page, tmp_path, journeys):
    text = (demo_run.folder / "report.html").read_text(encoding="utf-8")
    known = f'"riders":{{"journeys_a_day":{journeys},"days_a_year":365,'
    (tmp_path / "report.html").write_text(text.replace('"riders":{', known), encoding="utf-8")
    shown = open_page(tmp_path / "report.html").locator("#proposal-list .gain").all_text_contents()
    gains = [each["minutes_saved_alone"] for each in demo_run.summary["proposals"]]
    figures = [each.split()[0].lstrip("+").replace("\N{MINUS SIGN}", "-") for each in shown]
    assert figures == [Savings(365 * journeys).figure(gain) for gain in gains]


@pytest.mark.slow
@pytest.mark.usefixtures("without_pages")
def test_a_hold_at_a_pulse_may_be_made_already(tmp_path):
    town = Town(hub=(0, 0), East=(4000, 0), West=(-4000, 0), North=(0, 4000))
    for end in ("East", "West", "North"):
        town.line(f"{end} in", f"{end} 08:00, hub 08:28", 60, 10).line(f"{end} out", f"hub 08:30, {end} 08:55", 60, 10)
    settings = {**QUICK, "rules": {"max_shift_minutes": 0}}
    summary = Summary.model_validate(
        syncbus.optimize(town.save(tmp_path / "a.zip"), tmp_path / "out", settings).summary
    )
    holds = summary.holds
    assert {each.at_timed_meet for each in holds.proposals} == {True}
    assert holds.doubt.least == holds.if_kept.doubt.least <= 0 < holds.doubt.most
    assert "drivers may wait already" in " ".join(hold_lines(summary))
