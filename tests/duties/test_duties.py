"""Drivers' duties bind the search, and are written back with their new times. Towns and duties are made up."""

import io
import random
import zipfile
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from pipeline.duties.duties import read_duties
from pipeline.errors import InputError
from pipeline.export.duties import revise_duties
from pipeline.network.plan import Plan
from pipeline.rules.constraints import nearest_plan
from pipeline.settings import WalkingSettings
from pipeline.tables.cells import format_time, parse_time
from pipeline.tables.receipt import Choices
from tests.rules.ruled import Ruled
from tests.town import Town, _text


def duty(town, run_id, *events, service_id="all"):
    """An event reads "08:00-08:20 A-B name", and then perhaps "piece_id=1". A trip's id as the name puts it on that."""
    trips = {row["trip_id"] for table in ("trips", "trips_supplement") for row in town.tables[table]}
    for sequence, event in enumerate(events):
        times, places, name, *more = event.split()
        (start, end), places = (format_time(parse_time(time)) for time in times.split("-")), places.split("-")
        row = {"service_id": service_id, "run_id": run_id, "event_sequence": sequence}
        row |= {"event_type": "drive" if name in trips else name, "trip_id": name * (name in trips)}
        row |= {"start_location": places[0], "start_time": start, "end_location": places[-1], "end_time": end}
        town.add("run_events", **row | dict(each.split("=") for each in more))
    return town


def two_trips(second="B 08:28, A 08:48", blocks="xy"):
    town = Town(A=(0, 0), B=(3000, 0), near=(3125, 0)).trip("in", "1", "A 08:00, B 08:20", block_id=blocks[0].strip())
    return town.trip("out", "2", second, block_id=blocks[1].strip())


def empty_run(town, trip_id, start, end, **more):
    town.add(
        "trips_supplement",
        trip_id=trip_id,
        route_id="empty",
        service_id="all",
        **{"TODS_trip_type": "deadhead", **more},
    )
    for sequence, time in enumerate((start, end)):
        town.add("stop_times_supplement", trip_id=trip_id, stop_id="B", stop_sequence=sequence, arrival_time=time)
    return town


def written(ruled, moves, file="run_events.txt"):
    return pd.read_csv(io.BytesIO(revise_duties(ruled.duties, Plan(ruled.shifts(moves)))[file]), dtype=str)


def times(ruled, moves):
    rows = written(ruled, moves)
    return (rows.start_time.str[:5] + "-" + rows.end_time.str[:5]).tolist()


def warned(ruled):
    return {flaw.kind for flaw in ruled.network.flaws}


IN = "08:00-08:20 A-B in"


@pytest.mark.parametrize(
    ("second", "events", "least"),
    [
        ("B 08:28, A 08:48", ["08:28-08:48 B-A out"], -3),
        ("B 08:23, A 08:48", ["08:23-08:48 B-A out"], 0),
        ("near 08:28, A 08:48", ["08:28-08:48 near-A out"], pytest.approx(-50 / 60, abs=0.03)),
        ("B 08:40, A 08:48", ["08:20-08:32 B paperwork", "08:40-08:48 B-A out"], -3),
        ("B 08:40, A 08:48", ["08:20-08:25 B-garage pull-in block_id=x", "08:40-08:48 B-A out"], 0),
    ],
)
def test_a_driver_who_changes_bus_keeps_five_minutes_and_the_walk(second, events, least):
    assert Ruled(duty(two_trips(second), "1", IN, *events)).room("relief", "in", "out") == (least, None)


def test_drivers_who_swap_in_the_middle_of_a_trip_move_with_it():
    town = duty(two_trips(), "1", "07:50-08:00 A sign-on", "08:00-08:10 A-M in", "08:10-08:15 M sign-off")
    ruled = Ruled(duty(town, "2", "08:05-08:10 M sign-on", "08:10-08:20 M-B in"))
    assert times(ruled, {"in": -2}) == ["07:48-07:58", "07:58-08:08", "08:08-08:13", "08:03-08:08", "08:08-08:18"]


def test_a_break_keeps_its_length_and_the_work_on_either_side_stays_with_its_trip():
    around = "08:20-08:25 B pull-in", "08:25-08:55 B Meal_Break", "08:55-09:00 B pull-out", "09:00-09:20 B-A out"
    ruled = Ruled(duty(two_trips("B 09:00, A 09:20"), "1", IN, *around))
    assert ruled.broken({"in": 1}) == {"break"}
    assert times(ruled, {"in": -1, "out": 2})[1:4] == ["08:19-08:24", "08:24-08:54", "08:57-09:02"]


@pytest.mark.parametrize(("first", "second"), [("piece_id=1", "piece_id=2"), ("", "")])
def test_the_time_between_pieces_is_a_break_as_is_a_long_gap_where_none_is_listed(first, second):
    ruled = Ruled(duty(two_trips("B 09:00, A 09:20"), "1", f"{IN} {first}", f"09:00-09:20 B-A out {second}"))
    assert ruled.room("break", "in", "out") == (0, None)


def test_duties_replace_the_guess_about_breaks_for_the_trips_that_they_name():
    town = two_trips("B 08:40, A 09:00", "xx")
    assert Ruled(town).book.shape.limits.rule.tolist() == ["break"]
    partly = Ruled(duty(town, "1", IN))
    assert partly.book.shape.limits.rule.tolist() == ["break"] and warned(partly) == {"no_duty"}
    whole = Ruled(duty(town, "2", "08:40-09:00 B-A out"))
    assert whole.book.shape.limits.empty and not warned(whole)


def test_a_listed_layover_gives_and_an_event_that_lasts_all_day_follows_the_duty():
    events = "08:00-09:00 A available", IN, "08:20-08:40 B Layover", "08:40-09:00 B-A out"
    ruled = Ruled(duty(two_trips("B 08:40, A 09:00", "xx"), "1", *events))
    assert not ruled.broken(moves := {"in": 4, "out": -5})
    assert times(ruled, moves) == ["08:04-08:55", "08:04-08:24", "08:24-08:35", "08:35-08:55"]


@pytest.mark.parametrize(
    ("rules", "spread", "paid"),
    [
        ({}, 5, 5),
        ({"spread_growth_minutes": 1, "paid_growth_minutes": 0}, 1, 0),
        ({"max_spread_minutes": 60, "max_paid_minutes": 30}, 2, 0),
    ],
)
def test_spread_and_paid_time_stay_within_their_limits(rules, spread, paid):
    ruled = Ruled(duty(two_trips(), "1", "07:50-08:00 A sign-on", IN, "08:28-08:48 B-A out"), **rules)
    assert (ruled.room("spread", "in", "out")[1], ruled.room("paid time", "in", "out")[1]) == (spread, paid)


def test_the_pieces_of_a_duty_share_what_its_paid_time_may_gain():
    town = two_trips().trip("c", "1", "A 10:00, B 10:20").trip("d", "2", "B 10:28, A 10:48")
    events = IN, "08:28-08:48 B-A out", "08:50-09:50 A lunch", "10:00-10:20 A-B c", "10:28-10:48 B-A d"
    ruled = Ruled(duty(town, "1", *events))
    assert ruled.duties.spans[["spread", "paid"]].to_numpy().tolist() == [[168 * 60, 96 * 60]]
    assert (ruled.room("paid time", "in", "out")[1], ruled.room("paid time", "c", "d")[1]) == (3, 2)


def test_an_empty_run_moves_with_its_drivers_trip_and_the_next_driver_waits_for_the_bus():
    town = empty_run(two_trips("B 08:50, A 09:10", "xx"), "dead", "08:20:00", "08:48:00", block_id="x")
    ruled = Ruled(duty(duty(town, "1", IN, "08:20-08:48 B dead"), "2", "08:50-09:10 B-A out"))
    assert ruled.room("empty run", "in", "out") == (-2, None)
    assert written(ruled, {"in": 2}, "stop_times_supplement.txt").arrival_time.tolist() == ["08:22:00", "08:50:00"]


def test_an_empty_run_that_no_duty_names_moves_with_the_nearest_trip_of_its_block():
    ruled = Ruled(empty_run(two_trips("B 08:50, A 09:10", "xx"), "dead", "08:23:00", "08:50:00", block_id="x"))
    assert ruled.room("empty run", "in", "out") == (-3, None)
    assert written(ruled, {"out": 1}, "stop_times_supplement.txt").arrival_time.tolist() == ["08:24:00", "08:51:00"]


def test_a_bus_is_back_in_the_garage_before_the_next_days_pull_out():
    town = Town(A=(0, 0), B=(3000, 0)).trip("late", "1", "A 23:30, B 23:50", block_id="x")
    town.trip("early", "1", "B 00:40, A 01:00", block_id="x")
    duty(town, "1", "23:30-23:50 A-B late", "23:50-24:14 B-garage pull-in block_id=x")
    duty(town, "2", "00:16-00:40 garage-B pull-out block_id=x", "00:40-01:00 B-A early")
    assert Ruled(town).room("empty run", "late", "early")[0] == -2


def test_blocks_that_only_the_duties_give_keep_their_layovers_on_the_crews_own_calendar():
    town = two_trips("near 08:27, A 08:48", "  ").add("calendar_dates_supplement", service_id="fair", date=20300601)
    town.tables["calendar_dates_supplement"][0]["exception_type"] = 1
    duty(town, "1", f"{IN} block_id=z", service_id="fair")
    ruled = Ruled(duty(town, "2", "08:27-08:48 near-A out block_id=z", service_id="fair"))
    assert ruled.room("layover", "in", "out") == (-2, None)
    assert warned(ruled) == {"no_duty"}


def test_events_that_follow_no_trip_bound_the_trips_beside_them():
    town = duty(two_trips(), "shunter", "07:40-07:58 garage-A pull-out block_id=x")
    ruled = Ruled(duty(town, "2", "08:28-08:48 B-A out", "08:54-09:30 A-B drive trip_id=elsewhere"))
    assert ruled.bounds == {"in": (-2, 5), "out": (-5, 1)}
    assert "unknown_duty_trip" in warned(ruled)


def test_no_driver_signs_on_before_the_service_day():
    town = Town(A=(0, 0), B=(3000, 0)).trip("in", "1", "A 00:12, B 00:30")
    assert Ruled(duty(town, "1", "00:02-00:12 A sign-on", "00:12-00:30 A-B in")).bounds == {"in": (-2, 5)}


def test_times_that_start_again_at_midnight_keep_their_order():
    town = Town(A=(0, 0), B=(3000, 0)).trip("in", "1", "A 23:40, B 24:05").trip("out", "2", "B 24:12, A 24:30")
    ruled = Ruled(duty(town, "1", "23:40-00:05 A-B in", "00:12-00:30 B-A out"))
    assert ruled.room("relief", "in", "out") == (-2, None) and not warned(ruled)


def test_trips_that_the_supplement_deletes_and_frequency_trips_in_a_duty_stay():
    town = (
        two_trips(blocks="  ")
        .add("trips_supplement", trip_id="out", TODS_delete=1)
        .trip("free", "3", "A 12:00, B 12:20")
    )
    town.add("frequencies", trip_id="in", start_time="08:00:00", end_time="09:00:00", headway_secs=1800, exact_times=1)
    assert Ruled(duty(town, "1", IN)).fixed == {"in", "out"}


def test_duties_of_another_timetable_are_warned_of():
    assert "duty_times" in warned(Ruled(duty(two_trips(), "1", "08:03-08:23 A-B in")))


def apart(town, folder):
    """The path of the town's events, which leave its feed."""
    (path := folder / "run_events.txt").write_bytes(_text(town.tables.pop("run_events")))
    return path


@pytest.mark.parametrize("form", ["file", "folder", "zip", "workbook", "semicolons", "UTF-16"])
def test_duties_are_read_and_written_in_any_form(tmp_path, form):
    town = duty(two_trips(), "1", IN, "08:28-08:48 B-A out")
    path = apart(town, tmp_path)
    if form == "zip":
        with zipfile.ZipFile(tmp_path / "tods.zip", "w") as archive:
            archive.write(path, "tods/Run_Events.txt")
    pd.read_csv(path, dtype=str).to_excel(tmp_path / "runs.xlsx", index=False) if form == "workbook" else None
    text = path.read_text()
    path.write_text(text.replace(",", ";") if form == "semicolons" else text, "utf-16" if form == "UTF-16" else "utf-8")
    given = {"folder": tmp_path, "zip": tmp_path / "tods.zip", "workbook": tmp_path / "runs.xlsx"}.get(form, path)
    ruled = Ruled(town, {"data": {"duties": given}})
    (revised,) = revise_duties(ruled.duties, Plan(ruled.shifts({"out": 1}))).values()
    assert revised.decode().splitlines() == text.replace("08:28", "08:29").replace("08:48", "08:49").splitlines()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("08:20:00", "8h20", 'run_events.txt line 2: end_time "8h20" is not a time'),
        ("08:20:00", "", 'line 2: end_time "" is blank'),
        ("08:20:00", "07:20:00", "is before the event's start_time"),
        ("run_id", "run", 'no column "run_id"'),
    ],
)
def test_broken_duties_are_an_error_unless_they_came_with_the_feed(tmp_path, old, new, message):
    town = duty(two_trips(), "1", IN)
    row = town.tables["run_events"].pop()
    town.add("run_events", **{new if key == old else key: new if cell == old else cell for key, cell in row.items()})
    ruled = Ruled(town)
    assert ruled.duties is None and message in str(ruled.network.flaws[0])
    with pytest.raises(InputError, match=message):
        Ruled(town, {"data": {"duties": apart(town, tmp_path)}})


def test_a_path_without_duties_for_this_feed_is_refused(tmp_path):
    for path, message in ((tmp_path, "has no run_events.txt"), (tmp_path / "none.zip", "none.zip")):
        with pytest.raises(InputError, match=message):
            Ruled(two_trips(), {"data": {"duties": path}})
    town = duty(two_trips(), "1", "08:00-08:20 A-B drive trip_id=other")
    with pytest.raises(InputError, match="names no trip_id of town"):
        Ruled(town, {"data": {"duties": apart(town, tmp_path)}})


@pytest.mark.parametrize("seed", range(4))
def test_any_shifts_within_the_rules_leave_every_written_duty_workable(seed):
    dice, town = random.Random(seed), Town(A=(0, 0))
    for run in range(5):
        clock, events = 6 * 3600 + 60 * dice.randrange(60), []
        for number in range(12):
            name = dice.choice(["trip"] * 4 + ["travel", "meal", "layover"])
            start, end = format_time(clock), format_time(clock := clock + 60 * dice.randrange(1, 25))
            if name == "trip":
                town.trip(name := f"t{run}-{number}", name, f"A {start}, A {end}", block_id=f"{run}{dice.choice('xy')}")
            events.append(f"{start}-{end} A {name}")
            clock += 60 * dice.choice([0, 0, 3, 8, 12])
        duty(town, run, *events)
    ruled = Ruled(town, vehicle_hours_growth_percent=50)
    shifts = nearest_plan(ruled.network, ruled.book, Plan(np.array([dice.choice([-5, 5]) for _ in ruled.ids]))).shifts
    old, new = (written(ruled, moves) for moves in ({}, ruled.moved(shifts)))
    for rows in (old, new):
        rows["start"], rows["end"] = (rows[column].map(parse_time) // 60 for column in ("start_time", "end_time"))
    firm = old.event_type != "layover"
    assert shifts.any() and (new.end >= new.start).all()
    assert (new.end - new.start)[firm].equals((old.end - old.start)[firm])
    assert (new.start - old.start).groupby(old.trip_id).first().to_dict() == dict(zip(ruled.ids, shifts, strict=True))
    for run, rows in new.groupby("run_id"):
        assert all(a.end <= b.start for a, b in pairwise(rows[firm[rows.index]].itertuples()))
        assert rows.end.max() - rows.start.min() <= old.end[old.run_id == run].max() - old.start[rows.index].min() + 5


@pytest.mark.parametrize("kind", ["", "School"])
@pytest.mark.parametrize("in_a_duty", [True, False])
def test_a_revenue_trip_that_only_the_duties_list_stays_and_keeps_its_layover(kind, in_a_duty):
    town = two_trips("B 09:30, A 09:50", "xx")
    empty_run(town, "school", "08:27:00", "08:48:00", block_id="x", TODS_trip_type=kind)
    ruled = Ruled(duty(town, "1", IN, *["08:27-08:48 B school"] * in_a_duty))
    assert ruled.bounds["in"] == (-5, 2)
    assert written(ruled, {"in": -4}, "stop_times_supplement.txt").arrival_time.tolist() == ["08:27:00", "08:48:00"]
    assert times(ruled, {"in": -4}) == ["07:56-08:16", *["08:27-08:48"] * in_a_duty]


def test_a_public_trip_that_the_duties_work_under_another_id_stays_with_it():
    town = two_trips().add("trips_supplement", trip_id="own", route_id="2", service_id="all")
    for sequence, (stop, time) in enumerate((("B", "08:28:00"), ("A", "08:48:00"))):
        town.add("stop_times_supplement", trip_id="own", stop_id=stop, stop_sequence=sequence, departure_time=time)
    ruled = Ruled(duty(town, "1", IN, "08:28-08:48 B-A own"))
    assert ruled.fixed == {"out"} and "doubled_by_duties" in warned(ruled)
    assert times(ruled, {"in": -3})[1] == "08:28-08:48"


def test_ids_in_two_unicode_forms_are_one():
    town = Town(A=(0, 0), B=(3000, 0)).trip("in", "1", "A 08:00, B 08:20").trip("\xe9t\xe9", "2", "B 08:28, A 08:48")
    duty(duty(town, "C\xf4te", IN), "Co\u0302te", "08:28-08:48 B-A drive trip_id=e\u0301te\u0301")
    ruled = Ruled(town)
    assert (ruled.duties.count, ruled.room("relief", "in", "\xe9t\xe9")) == (1, (-3, None))


@pytest.mark.parametrize(
    ("limit", "words"), [("MOST_OWN_FILE_BYTES", "bytes when unpacked"), ("MOST_DUTY_ROWS", "rows")]
)
def test_duties_past_a_limit_are_refused(tmp_path, monkeypatch, limit, words):
    monkeypatch.setattr(f"pipeline.duties.files.{limit}", 1)
    town = duty(two_trips(), "1", IN, "08:28-08:48 B-A out")
    with zipfile.ZipFile(tmp_path / "tods.zip", "w") as archive:
        archive.write(apart(town, tmp_path), "run_events.txt")
    with pytest.raises(InputError, match=f"tods.zip.* {words}, and the limit is 1;"):
        Ruled(town, {"data": {"duties": tmp_path / "tods.zip"}})


def test_a_workbook_of_duties_is_read_by_the_columns_that_the_settings_name(tmp_path):
    town = duty(two_trips(), "1", IN, "08:28-08:48 B-A out")
    rows = pd.read_csv(apart(town, tmp_path), dtype=str).rename(columns={"run_id": "Dienst"})
    rows.to_excel(path := tmp_path / "runs.xlsx", index=False, sheet_name="May")
    duties = read_duties(town.feed(), town.network(), path, WalkingSettings(), Choices(columns={"run_id": "Dienst"}))
    receipt = duties.files.receipt(duties.count)
    assert (receipt.sheets, receipt.columns["run_id"], receipt.used, receipt.total) == (["May"], "Dienst", 2, "1 duty")
