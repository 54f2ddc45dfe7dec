from dataclasses import replace
from datetime import date, timedelta
from types import SimpleNamespace
from unittest.mock import MagicMock

import pandas as pd
import pyarrow.parquet
import pytest
from google.protobuf.json_format import ParseDict
from google.transit.gtfs_realtime_pb2 import FeedMessage

from flows.cli import main
from pipeline.errors import InputError
from pipeline.network.plan import Plan
from pipeline.publishing import collecting
from pipeline.publishing.collecting import Collector
from pipeline.publishing.config import read_feeds_file
from pipeline.publishing.history import History
from pipeline.publishing.in_force import timetables_in_force
from pipeline.publishing.trip_record import TimesPeriod, read_trip_record
from tests.observations.made_up import DAY, message, moment, read, stop_visits, update
from tests.publishing.office import TODAY, departures, town
from tests.web import answer


def arrives(made, time, trip="van-0", stop="fork", **more):
    return answer(message(moment(made), update(trip, {"stop_id": stop, "arrival": {"time": moment(time)}, **more})))


def entities(**entity):
    values = {"header": {"gtfs_realtime_version": "2.0"}, "entity": [{"id": "1", **entity}]}
    return answer(ParseDict(values, FeedMessage()).SerializeToString())


def poll(office, site, *answers, today=DAY):
    site.answers, collector = list(answers), Collector("town")
    for _ in answers:
        collector.poll(office.entry(), today, {"token": "made-up-secret"}.__getitem__)
    return read(town(), office.home / "observed")[0]


def test_a_visit_keeps_one_row_with_the_last_word_against_the_published_times(empty_office, site):
    """The published van is due at 08:17, and the source's at 08:20."""
    office = empty_office.list(realtime=site.url)
    office.home.mkdir(parents=True)
    town(later=-3).save(office.published)
    times = ("08:00", "08:20"), ("08:19", "08:21"), ("08:21", "08:22"), ("08:20", "08:21")
    assert poll(office, site, *(arrives(*each) for each in times)) == {"03-01 van-0 fork": 300}
    assert len(pd.read_parquet(office.home / "observed")) == 1
    assert poll(office, site, arrives("08:22", "08:22", schedule_relationship="SKIPPED")) == {}


def test_times_that_are_only_announced_are_not_yet_in_force(office, site):
    """Until tomorrow, every trip runs two minutes after the time that its id has in the published feed."""
    state, record = office.state(), read_trip_record(path := office.home / "history/1/ledger.json")
    state.published.effective_from, shifts = DAY + timedelta(1), record.periods[0].plan.shifts
    periods = [TimesPeriod(date.min, Plan(shifts + 2)), TimesPeriod(state.published.effective_from, Plan(shifts))]
    path.write_bytes(replace(record, periods=periods).as_json())
    History(office.home).save(state)
    delay = 60 * (8 * 60 - departures(office.published)["van-0"]) - 120
    assert poll(office.list(realtime=site.url), site, arrives("08:20", "08:20")) == {"03-01 van-0 fork": delay}


def test_old_days_go_and_a_newer_format_is_left_alone(empty_office, site):
    town().save(empty_office.list({"collect.keep_days": 3}, realtime=site.url).source)
    assert poll(empty_office, site, arrives("08:21", "08:22")) == {"03-01 van-0 fork": 120}
    assert poll(empty_office, site, answer(message(1)), today=DAY + timedelta(3))
    table = pyarrow.parquet.read_table(path := empty_office.home / "observed/2030-03-01/stop_visits-08.parquet")
    assert table.schema.metadata == {b"syncbus_format_version": b"1"}
    pyarrow.parquet.write_table(table.replace_schema_metadata({"syncbus_format_version": "2"}), path)
    with pytest.raises(InputError, match="newer Syncbus"):
        poll(empty_office, site, arrives("08:22", "08:23"))
    assert not poll(empty_office, site, answer(message(1)), today=DAY + timedelta(4))


def test_the_sources_key_goes_to_no_other_host(office, site):
    key = {"api_key.secret": "token", "api_key.header": "x-key", "realtime": site.url}
    for source in ("town.zip", "https://example.org/gtfs.zip"):
        poll(office.list(key, source=source), site, answer(message(1)))
    assert [request.headers["x-key"] for request in site.requests] == ["made-up-secret", None]


@pytest.mark.parametrize(
    ("answers", "status", "words"),
    [
        ([arrives("08:21", "08:22")], 0, "trips observed: 1"),
        ([answer(status=503)], 1, "503 Service Unavailable"),
        ([answer(status=429)], 1, "429 Too Many Requests; the next request is due at"),
        ([answer(b"")], 1, "answer was empty"),
        ([entities(vehicle={"trip": {"trip_id": "van-0"}})], 1, "vehicle positions and no TripUpdates"),
        ([entities(alert={})], 1, "alerts or the like and no TripUpdates"),
        ([arrives("08:21", "08:22", "ghost")], 0, "not in the feed: 1"),
        ([answer(b"\n<html>")], 1, "a web page, not a GTFS-Realtime message"),
        ([answer(b"\n" * 2000)], 1, "larger than the limit"),
    ],
)
def test_one_request_is_made_and_the_command_says_what_it_collected_or_why_not(
    office, site, capsys, answers, status, words
):
    office.list({"download.max_megabytes": 0.001}, realtime=site.url)
    site.answers = answers
    assert main(["collect", "--minutes", "0"]) == status
    assert words in "".join(capsys.readouterr())
    assert len(site.requests) == 1


def test_a_feed_of_all_kinds_may_have_only_parked_buses_at_night(office, site):
    office.list(realtime=site.url)
    assert poll(office, site, arrives("08:21", "08:22"), entities(vehicle={"vehicle": {"id": "7"}}))


@pytest.fixture
def asked(office, site, monkeypatch):
    """Runs of five minutes by a made-up clock. Returns the seconds at which the server was asked."""
    clock = SimpleNamespace(now=1e9, time=lambda: clock.now)
    clock.sleep = lambda seconds: setattr(clock, "now", clock.now + seconds)
    monkeypatch.setattr(collecting, "time", clock)
    monkeypatch.setattr(Collector, "_matcher", lambda *arguments: MagicMock())
    monkeypatch.setattr(collecting, "store", lambda *arguments: None)
    monkeypatch.setattr(collecting, "message_records", lambda *arguments: None)

    def run(runs, every_seconds, *answers):
        office.list({"collect.every_seconds": every_seconds}, realtime=site.url)
        moments = []
        site.answers = [lambda handler, each=each: (moments.append(clock.now - 1e9), each(handler)) for each in answers]
        for number in range(runs):
            clock.now = max(clock.now, 1e9 + 300 * number)
            Collector("town").run(read_feeds_file(), str, 1e9 + 300 * (number + 1))
        return moments

    return run


def test_one_run_takes_up_the_pace_of_the_last(asked):
    assert asked(2, 100, answer(message(1))) == [0, 100, 200, 300, 400, 500, 600]


@pytest.mark.parametrize("status", [429, 503])
def test_retry_after_holds_for_later_runs_too(asked, status):
    assert asked(13, 100, answer(status=status, retry_after=3600), answer(message(1))) == [0, 3600, 3720, 3840]


def test_each_refusal_doubles_the_wait_and_the_pace_stays_slower(asked):
    assert asked(3, 30, *[answer(status=429)] * 3, answer(message(1))) == [0, 60, 180, 420, 540, 660, 780, 900]


@pytest.mark.parametrize("at_night", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_damaged_file_of_visits_is_set_aside(office, site, caplog, at_night):
    poll(office.list(realtime=site.url), site, arrives("08:21", "08:22"))
    (path,) = office.home.glob("observed/*/*.parquet")
    whole = path.read_bytes()
    path.write_bytes(damaged := whole[:4] + bytes(40) + whole[44:] if at_night else whole[:-9])
    if at_night:
        assert "stop_visits-08.parquet is damaged" in office.night().warnings[0]
    else:
        assert list(poll(office, site, arrives("08:23", "08:24", "bus-0", "hub"))) == ["03-01 bus-0 hub"]
        assert "stop_visits-08.parquet is damaged" in caplog.text
    assert [each.read_bytes() for each in office.home.glob("damaged/*")] == [damaged]


def test_the_command_needs_a_realtime_address(office, capsys):
    assert main(["collect"]) == 2
    office.list(realtime="updates.pb")
    assert main(["collect"]) == 2
    assert "realtime: write the http" in capsys.readouterr().err


def test_a_version_is_in_force_for_as_long_as_it_was_published(office):
    """Version 2 has every trip a minute later. It waits, is approved and is rolled back."""
    state, first = office.state(), read_trip_record(office.home / "history/1/ledger.json")
    second = replace(first, periods=[replace(first.periods[0], plan=Plan(first.periods[0].plan.shifts + 1))])
    state.versions.append(state.published.model_copy(update={"number": 2, "published_at": ()}))
    state.set_published(2)
    state.set_published(1)
    start = 60 * departures(office.published)["bus-0"]
    assert [each.starts["bus-0"] - start for each in timetables_in_force(state, [first, second])] == [0, 60, 0]


@pytest.mark.slow
def test_new_observations_are_fitted_weekly_and_times_that_still_serve_stay(office):
    def night(days_seen, days_on):
        stop_visits(town().network(), lambda *_: 0, days_seen).to_csv(office.folder / "feeds/seen.csv", index=False)
        return office.night(today=TODAY + timedelta(days_on)).summary

    office.list({"data.observed": "seen.csv"})
    assert night(0, 0).observations.matched == 0
    assert night(2, 1).observations.matched == 2 * 68
    times = departures(office.published)
    assert night(3, 7) is None
    assert night(3, 8).observations.matched == 3 * 68
    assert night(3, 20) is None
    assert departures(office.published) == times
