"""`evaluate` and `compare`."""

import pytest

import syncbus
from flows.cli import main
from flows.demo_town import demo_town
from pipeline.rules.breaches import find_breaches
from tests.conftest import DEMO_SETTINGS
from tests.rules.ruled import Ruled
from tests.town import Town, feeder_and_trunk

PUNCTUAL = {**DEMO_SETTINGS, "demand": {"lateness_minutes": 0}}


@pytest.mark.usefixtures("without_pages")
def test_evaluate_finds_the_long_wait_and_the_near_miss(tmp_path):
    source = feeder_and_trunk(gap=-2).save(tmp_path / "feed.zip")
    summary = syncbus.evaluate(source, tmp_path / "out", PUNCTUAL).summary
    (worst,), (near,) = summary["worst_connections"], summary["near_misses"]
    assert (worst["from_route"], worst["to_route"], worst["wait_minutes"]) == ("bus", "train", 58)
    assert (near["zone"], near["trips"], near["short_by_minutes"]) == ("hub stop", 8, 3)
    assert not (tmp_path / "out" / "gtfs.zip").exists()


@pytest.mark.slow
@pytest.mark.usefixtures("without_pages")
def test_compare_gives_a_runs_own_figures_from_its_feed(demo_run, tmp_path):
    summary = syncbus.compare(demo_town(), demo_run.folder / "gtfs.zip", tmp_path, DEMO_SETTINGS).summary
    for figure in (
        "minutes_saved_a_journey",
        "better_off_share",
        "worse_off_share",
        "clock_minutes_saved_a_journey",
        "before",
    ):
        assert summary["riders"][figure] == pytest.approx(demo_run.summary["riders"][figure], abs=0.001)
    assert summary["breaches"] == []
    assert summary["trips"]["moved"] == demo_run.summary["trips"]["moved"]


def shuttle(first="A 08:00, B 08:20", second="B 08:26, A 08:46", third="A 09:00, B 09:20", **more):
    town = Town(A=(0, 0), B=(3000, 0))
    for number, calls in enumerate((first, second, third)):
        if calls:
            town.trip(f"t{number}", "1", calls, **{"block_id": "x", **(more if number == 2 else {})})
    return town


EDITS = [
    ({"second": "B 08:25, A 08:45"}, set()),
    ({"second": "B 08:23, A 08:43"}, {("layover", "t0", "t1")}),
    ({"first": "A 08:00, B 08:24"}, {("layover", "t0", "t1"), ("whole trip", "t0")}),
    ({"third": "A 08:53, B 09:13"}, {("shift", "t2"), ("headway", "t0", "t2")}),
    ({"third": "A 09:04, B 09:24"}, {("vehicle hours",)}),
    ({"third": None}, {("same trips", "t2")}),
    ({"block_id": "y"}, {("same trips", "t2")}),
]


@pytest.mark.parametrize(("edit", "expected"), EDITS)
def test_the_rules_that_an_edited_feed_breaks_are_named(edit, expected):
    before = Ruled(shuttle())
    breaches = find_breaches(before.network, before.book, shuttle(**edit).network())
    assert {(breach.rule, *breach.trip_ids) for breach in breaches} == expected


@pytest.mark.slow
@pytest.mark.parametrize(("edit", "expected"), EDITS)
def test_compare_lists_the_breaches_and_counts_vehicles_only_for_the_same_trips(edit, expected, tmp_path):
    before, after = shuttle().save(tmp_path / "before.zip"), shuttle(**edit).save(tmp_path / "after.zip")
    summary = syncbus.compare(before, after, tmp_path / "out", DEMO_SETTINGS).summary
    assert {(breach["rule"], *breach["trip_ids"]) for breach in summary["breaches"]} == expected
    assert bool(summary["vehicles"]) == all(rule not in ("same trips", "whole trip") for rule, *_ in expected)


@pytest.mark.usefixtures("without_pages")
def test_compare_scores_feeds_whose_ids_and_row_order_differ(tmp_path):
    after = Town(east=(3000, 0), middle=(0, 0), west=(-3000, 0)).route("rail", 2)
    after.line("rail", "middle 08:18, east 08:40", 60, 9).line("coach", "west 08:00, middle 08:20", 60, 8)
    before = feeder_and_trunk(gap=-2).save(tmp_path / "before.zip")
    riders = syncbus.compare(before, after.save(tmp_path / "after.zip"), tmp_path / "out", PUNCTUAL).summary["riders"]
    # The train is ten minutes quicker, and every journey with a change uses it.
    assert (riders["minutes_saved_a_transfer_journey"], riders["worse_off_share"]) == (10, 0)


@pytest.mark.slow
@pytest.mark.usefixtures("without_pages")
def test_the_commands_print_their_findings(tmp_path, capsys):
    before, after = shuttle().save(tmp_path / "a.zip"), shuttle(second="B 08:23, A 08:43").save(tmp_path / "b.zip")
    quick = ["--out", str(tmp_path / "out"), "--effort", "0.2"]
    assert main(["evaluate", str(feeder_and_trunk().save(tmp_path / "c.zip")), *quick]) == 0
    assert main(["compare", str(before), str(after), *quick]) == 0
    printed = capsys.readouterr().out
    assert "Near misses:\n  hub stop, bus (hub stop) to train (B stop): 3.0 min short" in printed
    assert "Rules broken:\n  layover: on Mon-Sun, the 08:20 arrival of route " in printed


def test_findings_never_replace_a_revised_feeds_results(demo_run):
    with pytest.raises(syncbus.InputError, match="holds a revised feed"):
        syncbus.evaluate(demo_town(), demo_run.folder)
