"""GTFS-Realtime as producers send it. All messages are made up."""

from datetime import date

import pytest
from google.protobuf.json_format import MessageToJson
from google.transit.gtfs_realtime_pb2 import FeedMessage

from pipeline.errors import InputError
from pipeline.observations.matching import PublishedTimes
from tests.observations.made_up import message, moment, read, update


def leaves(sequence, clock, stop_id="", day="2030-03-01", **more):
    place = {"stop_sequence": sequence} if sequence else {}
    return place | {"stop_id": stop_id, "departure": {"time": moment(clock, day), **more}}


def late(sequence, seconds, **more):
    return {"stop_sequence": sequence, "departure": {"delay": seconds, **more}}


@pytest.fixture
def seen(weekdays, folder):
    """The delays by "TRIP STOP", and the counts left out, from one message at the end of the morning."""

    def after(*updates, made=None, published=()):
        delays, left_out, _ = read(weekdays, folder(message(made or moment("11:00"), *updates)), published=published)
        return {visit[6:]: seconds for visit, seconds in delays.items()}, left_out

    return after


@pytest.mark.parametrize(
    ("trip_id", "trip", "stop"),
    [
        ("", {"direction_id": 0, "start_time": "08:00:00"}, leaves(4, "08:32")),
        ("", {"direction_id": 0, "start_time": "07:57:00", "start_date": ""}, leaves(4, "08:32")),
        ("of-today", {"start_time": "08:00:00"}, leaves(4, "08:32", "D")),
        ("of-today", {}, leaves(4, "08:32", "D", delay=120)),
        ("of-today", {"start_date": ""}, leaves(None, "08:32", "D", delay=120)),
        ("market", {"direction_id": 0, "start_time": "08:00:00"}, leaves(4, "08:32")),
        ("owl", {"direction_id": 0, "start_time": "08:00:00"}, leaves(4, "08:32")),
    ],
)
def test_a_trip_is_found_without_its_id(seen, trip_id, trip, stop):
    assert seen(update(trip_id, stop, route_id="1", **trip)) == ({"out D": 120}, {})


def test_of_two_trips_that_start_together_the_stops_tell_which_or_else_none_is_guessed(seen):
    named = {"route_id": "1", "direction_id": 1, "start_time": "08:00:00"}
    both = leaves(1, "08:01", "D"), leaves(2, "08:17", "far")
    assert seen(update("", *both, **named)) == ({"branch D": 60, "branch far": 120}, {})
    assert seen(update("", both[0], **named)) == ({}, {"unknown_trip": 1})


def test_an_unknown_trip_is_not_taken_for_one_that_runs_a_while_before(seen):
    extra = update("extra", leaves(4, "08:51", "D", delay=60), route_id="1", start_time="08:20:00")
    assert seen(extra, extra) == ({}, {"unknown_trip": 1})


@pytest.mark.parametrize("trip", [{"start_time": "23:50:00"}, {}])
def test_a_trip_past_midnight_with_no_id_and_no_date_is_the_day_befores(weekdays, folder, trip):
    stop = leaves(2, "00:12", "B", "2030-03-02", delay=120)
    path = folder(message(moment("00:15", "2030-03-02"), update("", stop, route_id="1", start_date="", **trip)))
    assert read(weekdays, path)[0] == {"03-01 owl B": 120}


@pytest.mark.parametrize("day", ["2030-03-02", "2030-03-08", "2029-12-08"], ids=["Saturday", "holiday", "earlier"])
def test_a_trip_that_does_not_run_that_day_is_left_out_with_a_warning(weekdays, folder, day):
    trip = update("out", leaves(4, "08:32", day=day), start_date=day)
    delays, left_out, (flaw,) = read(weekdays, folder(message(moment("09:00", day), trip)))
    assert (delays, left_out, flaw.example) == ({}, {"not_running": 1}, "trip out")


@pytest.mark.parametrize(
    ("stops", "delays"),
    [
        ([late(2, 60)], [None, 60, 60, 60]),
        ([late(1, 240), late(3, 60)], [240, 240, 60, 60]),
        ([leaves(2, "08:13")], [None, 180, 180, 180]),
        ([late(1, 60), {"stop_sequence": 2, "schedule_relationship": "SKIPPED"}], [60, None, 60, 60]),
        ([late(1, 60), {"stop_sequence": 3, "schedule_relationship": "NO_DATA"}], [60, 60, None, None]),
        ([late(1, 60), late(3, 0, uncertainty=300)], [60, 60, None, None]),
    ],
)
def test_a_delay_holds_for_later_stops_until_the_next_word(seen, stops, delays):
    found = seen(update("out", *stops))[0]
    assert [found.get(f"out {stop}") for stop in "ABCD"] == delays


def test_a_trips_own_delay_holds_up_to_its_first_update(seen):
    assert [*seen(update("out", late(3, 60)) | {"delay": 200})[0].values()] == [200, 200, 60, 60]


@pytest.mark.parametrize("minute", [0, 4])
def test_each_stop_takes_the_trips_delay_from_the_message_of_its_time(weekdays, folder, minute):
    messages = (message(moment(f"08:{tens}{minute}"), update("out") | {"delay": 30 * tens}) for tens in range(4))
    assert [*read(weekdays, folder(*messages))[0].values()] == [0, 30, 60, 90]


def test_an_old_delay_is_not_carried_over_what_was_seen_since(weekdays, folder):
    first = message(moment("08:11"), update("out", late(1, 0), late(2, 90)))
    second = message(moment("08:31"), update("out", late(1, 0), late(4, 120)))
    assert read(weekdays, folder(first, second))[0]["03-01 out B"] == 90


@pytest.mark.parametrize(
    ("stop", "visit"),
    [
        (leaves(2, "08:12", "bay"), "out B"),
        (leaves(None, "08:12", "bay"), "out B"),
        (leaves(None, "08:12", "station"), "out B"),
        (leaves(2, "08:12", "new") | {"stop_time_properties": {"assigned_stop_id": "new"}}, "out B"),
        (leaves(3, "08:22", "kerb"), "out C"),
    ],
)
def test_another_bay_is_the_same_call(seen, stop, visit):
    delays, left_out = seen(update("out", stop))
    assert (next(iter(delays.items())), left_out) == ((visit, 120), {})


def test_a_stop_far_away_is_no_other_bay(seen):
    assert seen(update("back", leaves(2, "08:12", "far"), route_id="1")) == ({}, {"unknown_stop": 1})


def test_a_bus_that_stands_at_either_terminus_is_neither_early_nor_late(seen):
    first = leaves(1, "08:02") | {"arrival": {"time": moment("07:20")}}
    last = leaves(2, "09:30") | {"arrival": {"time": moment("08:16")}}
    assert seen(update("branch", first, last)) == ({"branch D": 120, "branch far": 60}, {})
    assert seen(update("branch", {"stop_sequence": 1, "arrival": {"time": moment("07:50")}})) == ({}, {"no_time": 1})


@pytest.mark.parametrize(("of_times", "of_header"), [(1000, 1), (1000, 1000), (10**6, 1)])
def test_milliseconds_are_read(seen, of_times, of_header):
    stop = {"stop_sequence": 3, "departure": {"time": of_times * moment("08:22")}}
    assert seen(update("out", stop), made=of_header * moment("08:21")) == ({"out C": 120}, {"predicted_too_early": 1})


@pytest.mark.parametrize(
    ("stop", "trip"), [(leaves(4, "08:33", delay=180), {}), (late(4, 180), {"start_time": "08:00:00"})]
)
def test_a_bus_that_keeps_our_new_time_is_punctual_though_the_producer_has_the_old(seen, stop, trip):
    three_later = PublishedTimes(0, date(2030, 1, 1), {"out": 8 * 3600 + 180})
    assert seen(update("out", stop, **trip), published=[three_later]) == ({"out D": 0}, {})


@pytest.mark.parametrize("delay", [180, 3000, 180_000])
def test_a_time_takes_precedence_over_a_delay(seen, delay):
    assert seen(update("out", leaves(4, "08:30", delay=delay))) == ({"out D": 0}, {})


def test_before_the_feeds_calendar_the_producers_timetable_counts(seen):
    trip = update("out", leaves(4, "08:40", day="2029-12-07", delay=60), start_date="20291207")
    assert seen(trip, made=moment("09:00", "2029-12-07")) == ({"out D": 60}, {})


def test_an_uncertain_prediction_is_not_a_punctual_bus_and_replaces_none(weekdays, folder):
    first = message(moment("08:30"), update("out", late(4, 90, uncertainty=60)))
    second = message(moment("08:31"), *(update(trip, late(4, 0, uncertainty=300)) for trip in ("out", "back")))
    assert read(weekdays, folder(first, second))[:2] == ({"03-01 out D": 90}, {"uncertain": 1})


@pytest.mark.parametrize("as_in_proto", [False, True])
def test_a_message_in_json_is_read_and_a_broken_one_named(weekdays, tmp_path, as_in_proto):
    parsed = FeedMessage.FromString(message(moment("09:00"), update("out", late(4, 90))))
    text = MessageToJson(parsed, preserving_proto_field_name=as_in_proto)
    (tmp_path / "a.json").write_text(text, "utf-8-sig")
    assert read(weekdays, tmp_path) == ({"03-01 out D": 90}, {}, [])
    (tmp_path / "a.json").write_text(text[:-9])
    with pytest.raises(InputError, match=r"a\.json is not a whole"):
        read(weekdays, tmp_path)


def test_what_a_folder_holds_besides_is_named(weekdays, folder):
    positions = FeedMessage.FromString(message(1))
    positions.entity.add(id="1").vehicle.stop_id = "A"
    path = folder(message(1), positions.SerializeToString())
    for name in ("march.zip", "stop_visits.pdf", ".DS_Store"):
        (path / name).write_bytes(b"PK\x03\x04" + bytes(range(256)))
    files, messages = read(weekdays, path)[2]
    assert (files.count, files.example, messages.example) == (2, str(path / "march.zip"), str(path / "1.pb"))
    assert "vehicle positions" in messages.message
