from dataclasses import replace
from datetime import date, timedelta

import pandas as pd
import pyarrow.parquet
import pytest

from flows.cli import main
from pipeline.errors import InputError
from pipeline.publishing.collecting import Collector
from pipeline.publishing.history import History
from pipeline.publishing.in_force import timetables_in_force
from pipeline.publishing.trip_record import Period, read_trip_record
from tests.observations.made_up import DAY, message, moment, read, stop_visits, update
from tests.publishing.office import TODAY, departures, town
from tests.web import answer


def arrives(made, time, trip="van-0", stop="fork", **more):
    return answer(message(moment(made), update(trip, {"stop_id": stop, "arrival": {"time": moment(time)}, **more})))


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
    state.published.effective_from, shifts = DAY + timedelta(1), record.periods[0].shifts
    periods = [Period(date.min, shifts + 2), Period(state.published.effective_from, shifts)]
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
        ([answer(status=503), answer(message(1)[:-1]), arrives("08:21", "08:22")], 0, "trips observed: 1"),
        ([arrives("08:21", "08:22", "ghost")], 0, "not in the feed: 1"),
        ([answer(b"\n<html>")], 1, "a web page, not a GTFS-Realtime message"),
        ([answer(b"\n" * 2000)], 1, "larger than the limit"),
    ],
)
def test_the_command_says_what_it_collected_or_why_not(office, site, capsys, monkeypatch, answers, status, words):
    monkeypatch.setattr("pipeline.publishing.collecting.FIRST_WAIT_SECONDS", 0)
    office.list({"download.max_megabytes": 0.001}, realtime=site.url)
    site.answers = answers
    assert main(["collect", "--minutes", "0"]) == status
    assert words in "".join(capsys.readouterr())


def test_the_command_needs_a_realtime_address(office, capsys):
    assert main(["collect"]) == 2
    office.list(realtime="updates.pb")
    assert main(["collect"]) == 2
    assert "realtime: write the http" in capsys.readouterr().err


def test_a_version_is_in_force_for_as_long_as_it_was_published(office):
    """Version 2 has every trip a minute later. It waits, is approved and is rolled back."""
    state, first = office.state(), read_trip_record(office.home / "history/1/ledger.json")
    second = replace(first, periods=[replace(first.periods[0], shifts=first.periods[0].shifts + 1)])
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
