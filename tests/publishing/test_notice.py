"""By default, times change seven days after they are published, and the trips that run have the source's ids."""

import json
import shutil
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from pipeline.gtfs.feed import read_feed
from pipeline.gtfs.validator import validation_errors
from pipeline.network.build import build_network
from pipeline.network.plan import Plan
from pipeline.publishing.approval import roll_back
from pipeline.publishing.config import FeedOptions
from pipeline.publishing.matching import Match, with_live_times
from pipeline.publishing.recovered_record import recovered_record
from pipeline.publishing.trip_ids import with_ids_on
from pipeline.publishing.trip_record import TimesPeriod, read_trip_record
from tests.publishing.office import TODAY, departures, town
from tests.town import Town
from tests.web import answer


def day(ahead):
    return TODAY + timedelta(ahead)


def running(path, when):
    """The trips of a date, and their departures."""
    network, times = build_network(read_feed(path)), departures(path)
    (kind,) = (kind for kind in network.days if when in kind.dates)
    return {trip: times[trip] for trip in network.trips.trip_id[network.vehicle_journeys.trip[kind.vehicle_journeys]]}


@pytest.mark.parametrize(
    ("given", "last_date", "notice"),
    [
        ({}, day(0), 7),
        ({}, day(-1), None),
        ({"effective_from": 0}, day(90), 0),
        ({"effective_from": day(0)}, day(90), day(0)),
        ({"effective_from": day(-1)}, day(90), 7),
    ],
)
def test_a_feed_with_dates_to_come_gets_notice_even_after_a_fixed_date(given, last_date, notice):
    assert FeedOptions(source="town.zip", **given).notice(last_date, TODAY) == notice


@pytest.mark.slow
def test_the_sources_ids_pass_to_the_new_times_on_the_eighth_night_even_if_the_source_is_down(empty_office, site):
    office, site.answers = empty_office.list(effective_from=None, hook=site.url, publish_to="www"), [answer()]
    office.night(town())
    announced = shutil.copy(office.published, office.folder / "announced.zip")
    assert running(announced, day(0)) == running(announced, day(6)) == departures(office.source)
    new = {trip.removesuffix("~from20300308"): minute for trip, minute in running(announced, day(7)).items()}
    assert new["bus-2"] < 600
    folder = office.home / "history/1"
    periods = [record.periods for record in (recovered_record(folder), read_trip_record(folder / "ledger.json"))]
    assert [one.since == other.since and one.same_as(other) for one, other in zip(*periods, strict=True)] == [True] * 2
    assert office.night(today=day(6)).status == "unchanged"

    office.source.unlink()
    office.night(today=day(7), fails=True)
    assert running(office.folder / "www/town/gtfs.zip", day(7)) == new
    assert running(office.published, day(6))["bus-2~until20300307"] == 600
    assert not validation_errors(office.published)
    assert [json.loads(each.body)["version"] for each in site.requests] == [1, 2]
    assert [each.number for each in office.state().versions] == [2]
    shutil.copy(announced, office.source)
    assert office.night(today=day(8)).status == "unchanged"
    assert "search" not in office.stages.names


@pytest.mark.slow
def test_a_version_that_is_published_again_after_its_date_has_the_ids_of_the_day(empty_office):
    office = empty_office.list(effective_from=None)
    office.night(town())
    office.night(town().stop("new", 0, -9000), day(1))
    assert (office.state().published.retimed, office.state().published.effective_from) == (0, day(7))
    assert "version 1 is published again, as version 3" in roll_back(office.entry(), None, day(9))
    assert running(office.published, day(9)).keys() == departures(office.source).keys()
    assert office.state().superseded() == []


def test_a_source_that_returns_changes_no_time_that_runs_today():
    def match(known, *periods):
        periods = [TimesPeriod(since, Plan(np.array(shifts))) for since, shifts in periods]
        return Match(np.array(known), np.zeros(3, bool), periods)

    earlier = match([True] * 3, (date.min, [1, 1, 1]), (day(3), [2, 2, 2]))
    live = match([True, True, False], (date.min, [1, 4, 0]))
    assert [each.plan.shifts.tolist() for each in with_live_times(earlier, live, TODAY)] == [[1, 4, 1], [2, 4, 2]]


def test_an_id_keeps_its_bytes_and_the_sources_own_ids_stay():
    def feed(*ids):
        made = Town(A=(0, 0), B=(3000, 0))
        for trip in (*ids, "b", "b~from20300302"):
            made.trip(trip, "1", "A 08:00, B 08:20")
        files = made.feed().files
        return replace(made.feed(), files={name: raw.decode().encode("cp1252") for name, raw in files.items()})

    odd = 'é "{}", x'
    handed = with_ids_on(day(1), feed(odd, f"{odd}~from20300302"), [odd, "b", "b~from20300302"])
    assert handed.files == feed(f"{odd}~until20300301", odd).files
