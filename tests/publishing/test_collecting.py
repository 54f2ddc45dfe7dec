from datetime import timedelta

import pandas as pd
import pyarrow.parquet
import pytest

from flows.cli import main
from pipeline.errors import InputError
from pipeline.publishing.candidate import timetables_in_force
from pipeline.publishing.collecting import Collector
from pipeline.publishing.trip_record import read_trip_record
from tests.observations.made_up import DAY, message, moment, read, stop_visits, update
from tests.publishing.office import TODAY, departures, town
from tests.web import answer


def at_hub(made, time, trip="bus-0", **more):
    return answer(message(moment(made), update(trip, {"stop_id": "hub", "arrival": {"time": moment(time)}, **more})))


def poll(office, site, *answers, today=DAY):
    site.answers, collector = list(answers), Collector("town")
    for _ in answers:
        collector.poll(office.entry(), today, {"token": "made-up-secret"}.__getitem__)
    return read(town(), office.home / "observed")[0]


def test_a_visit_keeps_one_row_with_the_last_word_against_the_published_times(office, site):
    office.list(realtime=site.url)
    earlier = 60 * (8 * 60 - departures(office.published)["bus-0"])
    assert earlier > 0
    answers = at_hub("08:00", "08:20"), at_hub("08:19", "08:21"), at_hub("08:21", "08:22"), at_hub("08:20", "08:21")
    assert poll(office, site, *answers) == {"03-01 bus-0 hub": 120 + earlier}
    assert len(pd.read_parquet(office.home / "observed")) == 1
    assert poll(office, site, at_hub("08:22", "08:22", schedule_relationship="SKIPPED")) == {}


def test_old_days_go_and_a_newer_format_is_left_alone(empty_office, site):
    town().save(empty_office.list({"collect.keep_days": 3}, realtime=site.url).source)
    assert poll(empty_office, site, at_hub("08:21", "08:22")) == {"03-01 bus-0 hub": 120}
    assert poll(empty_office, site, answer(message(1)), today=DAY + timedelta(3))
    table = pyarrow.parquet.read_table(path := empty_office.home / "observed/2030-03-01/stop_visits-08.parquet")
    assert table.schema.metadata == {b"syncbus_format_version": b"1"}
    pyarrow.parquet.write_table(table.replace_schema_metadata({"syncbus_format_version": "2"}), path)
    with pytest.raises(InputError, match="newer Syncbus"):
        poll(empty_office, site, at_hub("08:22", "08:23"))
    assert not poll(empty_office, site, answer(message(1)), today=DAY + timedelta(4))


def test_the_sources_key_goes_to_no_other_host(office, site):
    key = {"api_key.secret": "token", "api_key.header": "x-key", "realtime": site.url}
    for source in ("town.zip", "https://example.org/gtfs.zip"):
        poll(office.list(key, source=source), site, answer(message(1)))
    assert [request.headers["x-key"] for request in site.requests] == ["made-up-secret", None]


@pytest.mark.parametrize(
    ("answers", "status", "words"),
    [
        ([answer(status=503), answer(message(1)[:-1]), at_hub("08:21", "08:22")], 0, "trips observed: 1"),
        ([at_hub("08:21", "08:22", "ghost")], 0, "not in the feed: 1"),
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


def test_a_version_is_in_force_from_the_day_that_it_was_made(office):
    state, record = office.state(), read_trip_record(office.home / "history/1/ledger.json")
    starts = {trip: 60 * minute for trip, minute in departures(office.published).items()}
    assert timetables_in_force(state, [record]) == {state.published.made.date(): starts}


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
