"""While new times are announced, one feed holds the old times and the new."""

from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.errors import VerificationError
from pipeline.export.feed import revise_feed
from pipeline.gtfs.feed import read_feed
from pipeline.gtfs.validator import validation_errors
from pipeline.gtfs.writer import write_zip
from pipeline.network.build import build_network
from pipeline.network.plan import Plan
from pipeline.publishing.approval import approve
from pipeline.publishing.changeover import rules_with_notice, with_notice, write_changeover
from pipeline.publishing.matching import within_rules
from pipeline.publishing.trip_ids import with_ids_on
from pipeline.publishing.trip_record import TimesPeriod
from tests.publishing.office import THROUGH_RIDERS, TODAY, departures, town
from tests.rules.ruled import Ruled
from tests.rules.simulation import faults
from tests.town import Town


def day(ahead):
    return TODAY + timedelta(ahead)


def planned(path, when):
    """When a trip planner has a rider from A leave, and reach B."""
    import cafein

    network = cafein.TransportNetwork.from_gtfs([str(path)])
    journey = network.route_between_stops("A", "B", f"{when} 09:50:00")[0]
    return next(leg for leg in journey["legs"] if leg.get("trip_id"))["departure_s"] / 60, journey["arrival_s"] / 60


@pytest.mark.slow
def test_a_trip_planner_gives_the_old_times_on_the_day_before_and_the_new_ones_on_the_day(empty_office, first_night):
    empty_office.list(effective_from=7).night(town())
    assert planned(empty_office.published, day(6)) == (600, 710)
    assert planned(empty_office.published, day(7)) == (departures(first_night.published)["bus-2"], 650)
    assert not validation_errors(empty_office.published)


@pytest.mark.slow
def test_the_published_times_and_not_the_sources_hold_until_the_date(office):
    published = departures(office.published)["bus-2"]
    office.list(THROUGH_RIDERS, effective_from="2030-06-01", min_gain_minutes=1).night(town(gap=20))
    times = departures(office.published)
    assert times["bus-2"] == published < 600 <= times["bus-2~from20300601"]
    assert not [trip for trip in times if trip.startswith("van") and "~" in trip]


@pytest.mark.slow
def test_days_of_notice_count_from_the_approval(empty_office):
    empty_office.list(effective_from=7, hold=True).night(town())
    assert "new times from 2030-03-13" in approve(empty_office.entry(), day(5))
    times = departures(empty_office.published)
    assert times["bus-2~from20300313"] < times["bus-2"] == 600
    assert [empty_office.night(today=day(ahead)).status for ahead in (11, 12)] == ["unchanged", "published"]


@pytest.mark.parametrize(
    ("effective_from", "today", "shift", "expected"),
    [
        (None, 0, 2, {date.min: 2}),
        (0, 0, 2, {date.min: 2}),
        (7, 0, 2, {date.min: 0, day(3): 1, day(7): 2}),
        (7, 0, 1, {date.min: 0, day(3): 1}),
        (2, 0, 2, {date.min: 0, day(2): 2}),
        (7, 4, 2, {date.min: 0, day(3): 1, day(11): 2}),
        (7, 5, 2, {date.min: 1, day(12): 2}),
        (day(9), 0, 1, {date.min: 0, day(9): 1}),
        (day(3), 20, 2, {date.min: 0, day(3): 2}),
        (day(3), 0, 0, {date.min: 0}),
    ],
)
def test_a_new_change_joins_one_that_is_announced(effective_from, today, shift, expected):
    published = [TimesPeriod(date.min, Plan(np.array([0]))), TimesPeriod(day(3), Plan(np.array([1])))]
    periods = with_notice(published, Plan(np.array([shift])), effective_from, day(today))
    assert {period.since: period.plan.shifts[0] for period in periods} == expected


def tangled_town():
    """A block, a promised transfer, a frequency window, an attribution, and services that end early or are dated."""
    made = Town(A=(0, 0), B=(3000, 0)).service("spring", "1111100", end="20300303")
    made.add("calendar_dates", service_id="all", date="20300305", exception_type=2)
    for when in ("20300301", "20300320"):
        made.add("calendar_dates", service_id="fair", date=when, exception_type=1)
    made.trip("a", "1", "A 08:00, B 08:20", block_id="x").trip("b", "1", "B 08:40, A 09:00", block_id="x")
    made.trip("c", "2", "A 10:00, B 10:20", "spring").trip("d", "2", "A 25:00, B 25:20", "fair")
    made.trip("e", "3", "A 12:00, B 12:20")
    made.add("frequencies", trip_id="e", start_time="12:00:00", end_time="13:00:00", headway_secs=1800, exact_times=1)
    made.add("transfers", from_stop_id="B", to_stop_id="B", from_trip_id="a", to_trip_id="b", transfer_type=1)
    return made.add("attributions", attribution_id="1", trip_id="a", organization_name="Made up, Inc.", is_operator=1)


FEED = tangled_town().feed()
NETWORK = build_network(FEED)


def write_periods(periods, path):
    timetables = {period.since: path.with_name(f"{period.since}.zip") for period in periods}
    for period in periods:
        write_zip(revise_feed(FEED, NETWORK, period.plan), timetables[period.since])
    write_changeover(timetables, path, TODAY)


def starts_on(network, when):
    return sorted(
        start
        for kind in network.days
        if when in kind.dates
        for start in network.vehicle_journeys.start[kind.vehicle_journeys]
    )


@pytest.mark.slow
@settings(max_examples=4)
@given(st.lists(st.lists(st.integers(-1, 1), min_size=5, max_size=5), min_size=3, max_size=3))
def test_each_date_has_the_times_of_its_period(tmp_path_factory, shifts):
    periods = [
        TimesPeriod(since, Plan(np.array(each)))
        for since, each in zip([date.min, day(4), day(10)], shifts, strict=True)
    ]
    write_periods(periods, path := tmp_path_factory.mktemp("spliced") / "gtfs.zip")
    spliced = build_network(read_feed(path))
    for when in map(day, range(-2, 22)):
        meant = [period for period in periods if period.since <= when][-1].plan.shifts
        runs = [NETWORK.vehicle_journeys.iloc[kind.vehicle_journeys] for kind in NETWORK.days if when in kind.dates]
        assert starts_on(spliced, when) == sorted(s for each in runs for s in each.start + 60 * meant[each.trip])
    assert not validation_errors(path)
    feed = read_feed(path)
    for when in map(day, (10, 5, 3, 19, 0)):
        feed = with_ids_on(when, feed, "abcde")
        network = build_network(feed)
        running = [network.vehicle_journeys.trip[kind.vehicle_journeys] for kind in network.days if when in kind.dates]
        assert set(network.trips.trip_id[np.concatenate(running)]) <= set("abcde")
    assert feed.files == read_feed(path).files


def test_what_names_a_trip_names_its_copy_too(tmp_path):
    periods = [TimesPeriod(date.min, Plan(np.zeros(5, int))), TimesPeriod(day(7), Plan(np.array([1, 0, 1, 0, 0])))]
    write_periods(periods, path := tmp_path / "gtfs.zip")
    feed = read_feed(path)
    assert set(feed.table("trips").text("trip_id")) == {*"abcde", "a~from20300308"}
    assert list(feed.table("transfers").text("from_trip_id")) == ["a~from20300308", "a"]
    assert list(feed.table("attributions").text("organization_name")) == ["Made up, Inc."] * 2


def test_a_faulty_splice_is_caught(tmp_path, monkeypatch):
    monkeypatch.setattr("pipeline.publishing.changeover.splice", lambda feeds: feeds[day(7)])
    periods = [TimesPeriod(date.min, Plan(np.zeros(5, int))), TimesPeriod(day(7), Plan(np.ones(5, int)))]
    with pytest.raises(VerificationError, match="planned trips on 2030-01-01"):
        write_periods(periods, tmp_path / "gtfs.zip")


def night_bus():
    """The last trip is in at 24:03, and the same bus leaves again at 00:10."""
    made = Town(A=(0, 0), B=(3000, 0)).trip("first", "1", "B 00:10, A 00:40", block_id="x")
    return Ruled(made.trip("last", "1", "A 23:30, B 24:03", block_id="x").trip("noon", "2", "A 12:00, B 12:30"))


@pytest.mark.parametrize(("effective_from", "earliest"), [(None, -5), (7, 3), (day(9), 3)])
def test_the_first_new_trip_waits_for_the_last_old_one(effective_from, earliest):
    ruled = night_bus()
    published = [TimesPeriod(date.min, Plan(np.array([5, 5, 0])))]
    rulebook = rules_with_notice(ruled.network, ruled.book, published, effective_from, TODAY)
    assert rulebook.lower.tolist() == [earliest, -5, -5]
    assert rulebook.start.tolist() == [max(earliest, 0), 0, 0]


def test_announced_times_are_mended_if_a_new_source_makes_their_first_night_too_short():
    ruled = night_bus()
    published = [TimesPeriod(date.min, Plan(np.array([5, 5, 0]))), TimesPeriod(day(3), Plan(np.zeros(3, int)))]
    kept = within_rules(ruled.network, lambda _: ruled.book, published)
    assert [period.plan.shifts.tolist() for period in kept] == [[5, 5, 0], [3, 0, 0]]


@pytest.mark.slow
def test_a_nightly_run_keeps_the_layover_on_the_night_that_new_times_begin(empty_office):
    made = Town(A=(-3000, 0), hub=(0, 0), B=(3000, 0)).route("train", 2)
    for number in range(12):
        made.trip(f"bus-{number}", "bus", "A 00:10, hub 00:30", later=120 * number, block_id="x")
        made.trip(f"back-{number}", "bus", "hub 01:40, A 02:04", later=120 * number, block_id="x")
    made.line("train", "hub 00:29, B 00:50", every=120, count=12)
    empty_office.list(effective_from=7).night(made)
    places = {"A": (-3000, 0), "hub": (0, 0), "B": (3000, 0)}
    assert any("~from" in trip for trip in departures(empty_office.published))
    assert not list(faults(empty_office.source, empty_office.published, [day(6), day(7), day(8)], places))
