"""The edits for a scheduling system, the notice for riders, and the board's page."""

import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import syncbus
from pipeline.evaluation.savings import seconds
from pipeline.export.edits import edit_table, listed_edits
from pipeline.export.report.notice import write_notice
from pipeline.export.report.retimed_notice import write_retimed_notice
from pipeline.export.suggestions import suggestion
from pipeline.export.summary import SearchFigures, Summary, TripFigures
from pipeline.export.terminal import applied_lines
from pipeline.network.plan import Plan
from pipeline.network.words import TripWords
from pipeline.planning.gate import MORE_LATE, NO_GAIN
from pipeline.settings import load_settings
from tests.export.test_report import pages_of, text
from tests.odd_town import FORMULA, MARKUP, SETTINGS
from tests.proposals.test_descriptions import shifts_for
from tests.town import Town


@pytest.fixture(scope="module")
def shuttle():
    """One bus makes two round trips a day. On Saturdays it is quicker, and May Day runs as a Saturday."""
    town = Town(A=(0, 0), M=(1000, 0), N=(2000, 0), B=(3000, 0)).service("week", "1111100").service("sat", "0000010")
    for service, kind in (("week", 2), ("sat", 1)):
        town.add("calendar_dates", service_id=service, date="20300501", exception_type=kind)
    for service, middle in (("week", "08:09-08:10"), ("sat", "08:08")):
        for number in (0, 1):
            own = {"service_id": service, "later": 60 * number, "block_id": service}
            town.trip(f"out-{service}-{number}", "10", f"A 08:00, M {middle}, N, B 08:20", direction_id=0, **own)
            town.trip(f"back-{service}-{number}", "10", "B 08:30, A 08:50", direction_id=1, **own)
    network, zones = town.trip("two", "2", "A 24:10, B 24:30").zones()
    words = TripWords(network)
    return words, zones, listed_edits(words, Plan(shifts_for(network, {"out": -2, "back-week-1": 3, "two": 1})))


def test_the_edits_are_listed_by_route_day_and_timepoint_with_pull_outs_and_pull_ins(shuttle):
    table = edit_table(shuttle[0], shuttle[2])
    times = [table[f"{end}_{when}"].str[:5] for end in ("first", "last") for when in ("before", "after")]
    rows = zip(table.route, table.days, table.event, table.stop_id, *times, table.block_id, strict=True)
    assert [" ".join(row).strip() for row in rows] == [
        "2 Mon-Sun timepoint A 24:10 24:11 24:10 24:11",
        "2 Mon-Sun timepoint B 24:30 24:31 24:30 24:31",
        "10 Mon-Fri timepoint A 08:00 07:58 09:00 08:58",
        "10 Mon-Fri timepoint M 08:10 08:08 09:10 09:08",
        "10 Mon-Fri timepoint B 08:20 08:18 09:20 09:18",
        "10 Mon-Fri pull-out A 08:00 07:58 08:00 07:58 week",
        "10 Mon-Fri timepoint B 09:30 09:33 09:30 09:33",
        "10 Mon-Fri timepoint A 09:50 09:53 09:50 09:53",
        "10 Mon-Fri pull-in A 09:50 09:53 09:50 09:53 week",
        "10 Sat timepoint A 08:00 07:58 09:00 08:58",
        "10 Sat timepoint M 08:08 08:06 09:08 09:06",
        "10 Sat timepoint B 08:20 08:18 09:20 09:18",
        "10 Sat pull-out A 08:00 07:58 08:00 07:58 sat",
    ]


def test_an_edit_of_a_frequency_window_runs_to_its_last_departure():
    town = Town(A=(0, 0), B=(3000, 0)).trip("t", "1", "A 08:00, B 08:20")
    town.add("frequencies", trip_id="t", start_time="08:00:00", end_time="09:00:00", headway_secs=1200, exact_times=1)
    words = TripWords(town.network())
    table = edit_table(words, listed_edits(words, Plan(np.array([2]))))
    assert table[["first_after", "last_after", "trips"]].to_numpy().tolist()[0] == ["08:02:00", "08:42:00", 3]


def sheets_of(write, folder, *arguments):
    summary = Summary.model_construct(source="town", syncbus_version="")
    write({"title": "Town", "dates": [], "summary": summary}, *arguments, folder / "notice.html")
    sheets = re.findall(r'(?s)<section id="[\w-]+">(.*?)</section>', (folder / "notice.html").read_text("utf-8"))
    return [" ".join(re.sub(r"<.*?>", " ", sheet).split()) for sheet in sheets]


def test_the_notice_gives_each_days_old_and_new_times_by_route(shuttle, tmp_path):
    index, two, ten = sheets_of(write_notice, tmp_path, *shuttle)
    assert index.endswith("Route 2 Mon-Sun Route 10 Mon-Fri; Sat")
    assert two.endswith("00:10 → 00:11 00:30 → 00:31 1 minute later In the night after")
    assert ["be at your stop sooner" in each for each in (two, ten)] == [False, True]
    out = (
        "To B stop Leaves A stop Arrives at B stop Change "
        "08:00 → 07:58 08:20 → 08:18 2 minutes earlier 09:00 → 08:58 09:20 → 09:18 2 minutes earlier"
    )
    back = "To A stop Leaves B stop Arrives at A stop Change 09:30 → 09:33 09:50 → 09:53 3 minutes later"
    assert ten.endswith(f"Route 10 , Mon-Fri {back} {out} Route 10 , Sat Also on 2030-05-01 {out}")


def test_the_notice_of_running_times_has_an_index_the_holidays_and_each_timepoint(shuttle, tmp_path):
    """The first bus out reaches B three minutes later, and route 2 moves by a minute."""
    network = shuttle[0].network
    trips, stops = (
        network.trips.trip_id.array[network.of_calls("trip")],
        network.stops.stop_id.array[network.calls.stop],
    )
    slack = 180 * (trips.isin(["out-week-0", "out-sat-0"]) & (stops == "B"))
    times = SimpleNamespace(network=network, slack=slack, timepoints=SimpleNamespace(marked=np.array(stops == "M")))
    index, two, ten = sheets_of(write_retimed_notice, tmp_path, times, shifts_for(network, {"two": 1}))
    assert index.endswith("Route 2 Mon-Sun Route 10 Mon-Fri; Sat")
    assert two.endswith("Route 2 , Mon-Sun To B stop A stop B stop 00:10 → 00:11 In the night after 00:30 → 00:31")
    week, sat = (f"To B stop A stop M stop B stop 08:00 {middle} 08:20 → 08:23" for middle in ("08:10", "08:08"))
    assert ten.endswith(f"later too. Route 10 , Mon-Fri {week} Route 10 , Sat Also on 2030-05-01 {sat}")


def left_alone(reason):
    rounds = {"minutes_saved_by_round": [[0.2], [0.5, 0.3]], "more_late_share_by_round": [[0.02], [0.009, 0.001]]}
    return Summary.model_construct(
        command="optimize",
        riders=None,
        reason=reason,
        trips=TripFigures.model_construct(moved=0),
        search=SearchFigures.model_construct(**rounds),
        settings=load_settings(None).model_dump(),
    )


def test_a_feed_that_is_left_alone_gets_a_command_to_try_with_the_figures_of_the_best_plan():
    words, command = suggestion(left_alone(MORE_LATE), "my feed.zip")
    assert "saved 30 seconds a journey, with 0.9 more of 100 riders late" in words
    assert command == "syncbus optimize 'my feed.zip' --accept-late 1.5 --out another-try"
    assert "--max-shift 10" in suggestion(left_alone(NO_GAIN), "feed.zip").command
    assert suggestion(left_alone("the feed has no bus routes"), "feed.zip") is None


def test_apply_hands_on_the_edits_that_were_made(odd_run, tmp_path, open_page):
    (tmp_path / "own.csv").write_text("trip_id,shift_minutes\nt6,-5\nt7,-5")
    result = syncbus.apply(odd_run[0], tmp_path / "own.csv", tmp_path / "out", SETTINGS, allow_breaches=True)
    (words,) = result.summary["instructions"]
    assert words.endswith("Mon-Sun 14:00 to 15:00: 5 minutes earlier.")
    assert f"  {words}" in applied_lines(Summary.model_validate(result.summary), result.folder)
    assert text(open_page(result.folder / "report.html"), "#edits li") == words
    edits = pd.read_csv(result.folder / "edits.csv")
    assert edits[["event", "last_after"]].to_numpy().tolist()[-1] == ["pull-in", "15:15:00"]
    assert set(edits.route) == {f"'{FORMULA}"}
    notice = open_page(result.folder / "notice.html", scripted=False)
    assert notice.locator("td:first-child").all_text_contents() == ["14:00 → 13:55", "15:00 → 14:55"]
    board = open_page(result.folder / "board.html", scripted=False)
    assert text(board, ".lead").startswith("2 of 17 trips move, by 5 minutes at most.")
    assert board.locator("#made .route").all_text_contents() == [FORMULA, MARKUP]


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_the_boards_page_is_one_page_with_the_summarys_figures(demo_run, open_page, paper):
    riders = demo_run.summary["riders"]
    page = open_page(demo_run.folder / "board.html", scripted=False)
    assert text(page, "#gains .answer") == f"{riders['better_off_share']:.0%}"
    assert text(page, "#loses .answer") == f"{riders['worse_off_share']:.0%}"
    assert seconds(*riders["minutes_saved_range"]) in text(page, "#how-sure")
    assert pages_of(page.pdf(format=paper)) == 1
