"""The feed, the duties and the tables that are written, and the jobs that write them."""

import io
import re

import pandas as pd
import pytest

import syncbus
from flows.cli import main
from pipeline.export.running_times import recovery_table, timepoint_table
from pipeline.gtfs.feed import read_feed
from pipeline.jobs.baseline import with_running_times
from pipeline.jobs.running_times import find_running_times
from pipeline.rules.breaches import shift_breaches
from tests.observations.made_up import stop_visits
from tests.runtimes.made_up import CALLS, NAMED, Ground, from_stop, line_town
from tests.runtimes.test_room import shuttles
from tests.town import TINY


@pytest.fixture
def retime(monkeypatch):
    monkeypatch.setattr("pipeline.jobs.running_times.try_held_out", lambda *_: None)

    def baseline_of(town, late, **others):
        ground = Ground(town, **others)
        today = ground.having_seen(late)
        return with_running_times(today, find_running_times(today.today, ground.settings), ground.settings)

    return baseline_of


def rows_of(feed, file="stop_times.txt"):
    return pd.read_csv(io.BytesIO(feed.files[file]), dtype=str, keep_default_na=False)


def test_only_times_and_marks_change_and_a_blank_stays_blank_except_at_a_timepoint(retime):
    town = line_town(0).line("r", "A 09:00, B, C, D 09:15, E 09:20, F, G 09:30", 30, 12, service_id="week")
    town.route("train", 2).trip("train", "train", "A 05:00, B 05:05, G 05:10")
    baseline = retime(town, from_stop("B", 2))
    rows = rows_of(baseline.feed)
    assert rows.departure_time[:7].str[:5].tolist() == ["09:00", "", "09:12", "09:17", "09:22", "", "09:32"]
    assert rows.arrival_time.equals(rows.departure_time)
    assert rows.timepoint[:7].tolist() == list("1010101")
    assert rows.tail(3).to_numpy().tolist() == rows_of(town.feed()).tail(3).assign(timepoint="").to_numpy().tolist()
    assert {**baseline.feed.files, "stop_times.txt": b""} == {**town.feed().files, "stop_times.txt": b""}
    assert baseline.model.router.driving.slack[:7].tolist() == pytest.approx([0, 60, 120, 120, 120, 120, 120], abs=1)


def test_shifts_get_only_the_layover_that_the_new_times_leave_and_blocks_that_cannot_recover_are_named(retime):
    baseline = retime(shuttles(10, 1), lambda trip, stop, day: 4 * (trip[0] == "r" and stop > "E"))
    trips, retiming = baseline.network.trips, baseline.retiming
    for minutes, rules in ((1, set()), (2, {"layover"})):
        seconds = 60 * minutes * (trips.trip_id == "r-0").to_numpy()
        assert {each.rule for each in shift_breaches(baseline.network, baseline.rulebook, seconds)} == rules
    table = recovery_table(retiming.times, retiming.recovery).set_index("trip_id")
    columns = ["printed_minutes", "new_minutes", "p85_minutes", "new_layover_minutes", "recovers", "short_minutes"]
    assert table.loc[["r-0", "r-1"], columns].to_numpy().tolist() == [
        [30, 34, 34, 6, "yes", 0],
        [30, 30, 34, 1, "no", 3],
    ]
    assert table.recovers["back-0"] == ""


def test_twins_still_start_together_where_only_one_of_them_has_room_for_new_times(retime):
    town = line_town(0).service("early", "1110000").service("late", "0001100")
    for number in range(12):
        for days in ("early", "late"):
            town.trip(f"{days}-{number}", "r", CALLS, days, 30 * number)
    town.trip("more", "other", "A 05:00, B 05:05", "early").tables["trips"][1]["block_id"] = "ends"
    baseline = retime(town, from_stop("F", 2))
    twins = baseline.rulebook.shape.limits.query("rule == 'twin'")
    ids, end = baseline.network.trips.trip_id.to_numpy(), baseline.network.column("end")
    assert ("early-0", "late-0") in zip(ids[twins["first"]], ids[twins["second"]], strict=True)
    assert (end[ids == "early-0"] - end[ids == "late-0"]).tolist() == [120]


def test_departures_are_early_by_over_a_minute_and_late_by_over_five(retime):
    retiming = retime(line_town(), lambda trip, stop, day: [-1.1, -1, 0, 5, 5.1][day] * (stop == "C")).retiming
    table = timepoint_table(retiming.times, retiming.punctuality)
    assert table[["stop_id", "early", "on_time", "late"]].to_numpy().tolist() == [
        ["A", 0, 60, 0],
        ["C", 12, 36, 12],
        ["E", 0, 60, 0],
    ]


def test_without_a_direction_id_a_routes_two_ways_are_still_listed_apart(retime):
    town = line_town().trip("short", "r", "C 08:10, D 08:15, E 08:20", "week")
    retiming = retime(town.trip("back", "r", "G 16:00, E 16:10, C 16:20, A 16:30", "week"), from_stop("B", 0)).retiming
    table = timepoint_table(retiming.times, retiming.punctuality)
    assert table.groupby("towards").stop_id.sum().to_dict() == {"A stop": "GEC", "G stop": "ACE"}


def test_a_duty_follows_its_trips_end_but_ends_no_later_and_a_relief_on_the_way_keeps_its_time(retime):
    town = shuttles(12)
    events = [
        ("1", "Operator", "r-0", "A", "09:00", "G", "09:30"),
        ("1", "Layover", "", "G", "09:30", "G", "09:42"),
        ("1", "Operator", "back-0", "G", "09:42", "A", "09:52"),
        ("2", "Operator", "r-1", "A", "09:30", "G", "10:00"),
        ("3", "Operator", "r-2", "A", "10:00", "C", "10:10"),
        ("4", "Operator", "r-2", "C", "10:10", "G", "10:30"),
        ("4", "Operator", "back-2", "G", "10:42", "A", "10:52"),
    ]
    names = ("run_id", "event_type", "trip_id", "start_location", "start_time", "end_location", "end_time")
    for event in events:
        town.add("run_events", service_id="week", **dict(zip(names, event, strict=True)))
    rows = rows_of(retime(town, lambda trip, stop, day: 3 * (trip[0] == "r" and stop > "A")).feed, "run_events.txt")
    assert (rows.start_time.str[:5] + "-" + rows.end_time.str[:5]).tolist() == [
        *("09:00-09:33", "09:33-09:42", "09:42-09:52", "09:30-10:00", "10:00-10:10", "10:10-10:30", "10:42-10:52")
    ]


def saved(town, folder, late, days):
    stop_visits(town.network(), late, days).to_csv(folder / "stop_visits.csv", index=False)
    return town.save(folder / "feed.zip"), folder / "stop_visits.csv"


def test_too_little_data_gets_a_message_and_writes_nothing(tmp_path, capsys):
    feed, visits = saved(line_town(service_id="all"), tmp_path, from_stop("B", 3), 2)
    for more, words in (([], "give --observed"), (["--observed", str(visits)], "fewer than 30 trips were observed")):
        assert main(["runtimes", str(feed), "--out", str(tmp_path / "out"), *more]) == 2
        assert words in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_runtimes_gives_three_figures_on_a_day_that_it_did_not_see_and_compare_agrees(tmp_path):
    """Every bus gains four minutes before B. Riders miss it, unless it waits or its times are mended."""
    feed, visits = saved(line_town(service_id="all"), tmp_path, from_stop("B", -4), 4)
    settings = TINY | {"running_times": NAMED}
    result = syncbus.runtimes(feed, tmp_path / "out", settings, observed=visits)
    figures = result.summary["running_times"]
    assert (figures["bands_changed"], figures["trips_changed"], figures["held_out"]["unseen"]) == (1, 12, "days")
    assert figures["held_out"]["dates"] == ["2030-03-04"]
    kept, new, not_kept = (
        figures["held_out"][case]["minutes_saved_a_journey"]
        for case in ("timepoints_kept", "new_times_kept", "new_times_not_kept")
    )
    assert 0 < kept < new == not_kept
    table = pd.read_csv(result.folder / "runtimes.csv")
    assert table[["printed_minutes", "p50_minutes", "proposed_minutes"]].to_numpy().tolist()[0] == [10, 6, 6]
    assert "C stop</bdi> · <bdi>E stop" in (result.folder / "timepoints.html").read_text(encoding="utf-8")
    notice = re.sub(r"<.*?>", "", (result.folder / "notice.html").read_text(encoding="utf-8"))
    assert "09:0009:10 → 09:0609:20 → 09:1609:30 → 09:26" in notice

    compared = syncbus.compare(
        feed, result.folder / "gtfs.zip", tmp_path / "compared", TINY | {"data": {"observed": visits}}
    )
    assert compared.summary["breaches"] == []
    assert compared.summary["observations"]["replay"]["minutes_saved_a_journey"] == pytest.approx(new, abs=0.01)


@pytest.mark.slow
def test_optimize_shifts_trips_on_top_of_their_new_running_times(tmp_path):
    """The bus is always at G 4 minutes late, at :34, and a train leaves there at :33."""
    town = line_town(0).line("r", CALLS, 60, 6).stop("N", 6000, 6000).route("train", 2)
    town.stop("S", 6000, -6000).line("train", "S 09:20, G 09:33, N 09:45", 60, 8)
    feed, visits = saved(town, tmp_path, lambda trip, stop, day: 4 * (trip[0] == "r" and stop > "E"), 8)
    settings = TINY | {"running_times": NAMED | {"enabled": True}, "data": {"observed": visits}}
    result = syncbus.optimize(feed, tmp_path / "out", settings)
    rows = rows_of(read_feed(result.folder / "gtfs.zip"))
    start, end = pd.to_timedelta(rows.departure_time[rows.trip_id == "r-2"]).iloc[[0, -1]].dt.total_seconds() / 60
    assert end - start == 34
    assert end < 11 * 60 + 33
    assert set(pd.read_csv(result.folder / "edits.csv").stop_id) == set("ACEG")
    assert syncbus.compare(feed, result.folder / "gtfs.zip", tmp_path / "compared", TINY).summary["breaches"] == []
