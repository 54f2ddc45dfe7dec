"""Timing the buses to another operator's feed."""

from datetime import date

import pytest

import syncbus
from pipeline.errors import InputError
from pipeline.gtfs.feed import read_feed
from pipeline.network.days import day_calls
from tests.rules.ruled import Ruled
from tests.town import Town


def buses():
    return Town(A=(-3000, 0), hub=(0, 0)).line("1", "A 08:00, hub 08:20", every=60, count=8)


def trains(calls="far 06:00, A 07:50, hub 08:18, city 12:00, beyond 13:00", zone="Etc/UTC", count=8, east=0):
    """Every id is one that the buses use too."""
    town = Town(far=(0, -90_000), A=(0, -40_000), hub=(east, 0), city=(0, 200_000), beyond=(0, 300_000))
    town.tables["agency"][0]["agency_timezone"] = zone
    return town.route("1", 2, route_short_name="Rail").line("1", calls, every=60, count=count)


def joined(tmp_path, *others):
    paths = [other.save(tmp_path / f"rail{'s' * number}.zip") for number, other in enumerate(others)]
    return {"input": {"connect_to": paths}}


def at_the_hub(network, day):
    """Minutes at which the first other operator leaves the hub on a date."""
    (kind,) = (kind for kind in network.days if day in kind.dates)
    calls = day_calls(network, kind, kind.nights[0])
    there = (network.stops.stop_id.to_numpy()[network.calls.stop[calls.calls]] == "rail:hub") & (
        calls.vehicle_journey < calls.own
    )
    return (calls.departure[there] // 60).tolist()


def test_other_operators_keep_their_own_ids_stay_fixed_and_end_one_stop_outside(tmp_path):
    rules = Ruled(buses(), joined(tmp_path, trains(count=1), trains(count=1)))
    network = rules.network
    assert rules.fixed == {"rail:1-0", "rails:1-0"}
    assert network.stops.stop_id.tolist()[:5] == ["A", "hub", "rail:A", "rail:hub", "rail:city"]
    assert (network.gateways[2], network.gateways[4], len(network.own.trips)) == (3, 3, 8)
    assert not rules.book.limits.rule.isin(["fleet"]).any()


def test_times_follow_each_zones_own_summer_time(tmp_path):
    network = buses().network(joined(tmp_path, trains(zone="Europe/Paris", count=1)))
    assert [at_the_hub(network, date(2030, month, 15)) for month in (1, 7)] == [[438], [378]]


def test_a_trip_can_fall_on_the_day_before_in_the_feeds_own_zone(tmp_path):
    other = trains("hub 07:00, city 08:00", "Asia/Tokyo", 1)
    other.tables["calendar"].clear()
    network = buses().network(joined(tmp_path, other.service("all", "1000000")))
    sunday, monday = date(2030, 1, 6), date(2030, 1, 7)
    assert (at_the_hub(network, sunday), at_the_hub(network, monday)) == ([22 * 60], [])


def test_dates_outside_the_other_calendar_go_without_it_and_are_reported(tmp_path):
    other = trains(count=1)
    other.tables["calendar"][0].update(start_date="20290101", end_date="20301129")
    network = buses().network(joined(tmp_path, other))
    assert (at_the_hub(network, date(2030, 11, 29)), at_the_hub(network, date(2030, 11, 30))) == ([498], [])
    assert [(flaw.count, flaw.example) for flaw in network.flaws if flaw.kind == "other_calendar"] == [
        (32, "2030-11-30")
    ]


def test_a_feed_that_cannot_meet_the_buses_is_refused(tmp_path):
    old = trains()
    old.tables["calendar"][0].update(start_date="20290101", end_date="20290601")
    cases = {
        "runs from 2029-01-01 to 2029-06-01, and never on the dates": old,
        "stops within 2000 m": trains(east=9000),
        '"Mars/Olympus" is not a time zone': trains(zone="Mars/Olympus"),
    }
    for message, other in cases.items():
        with pytest.raises(InputError, match=message):
            buses().network(joined(tmp_path, other))


def test_a_connection_to_the_other_operator_can_be_required(tmp_path):
    connection = {"from_route": "1", "to_route": "rail:1", "min_wait_minutes": 2, "max_wait_minutes": 9}
    assert set(Ruled(buses(), joined(tmp_path, trains()), connections=connection).start.values()) == {-4}


@pytest.mark.usefixtures("without_pages")
@pytest.mark.slow
def test_buses_move_to_meet_a_distant_train_and_only_they_are_written(tmp_path):
    settings = joined(tmp_path, trains()) | {
        "search": {"effort": 0.2, "processes": 1, "accept_late_percent": 100},
        "output": {"write_transfers": True},
    }
    summary = syncbus.optimize(buses().save(tmp_path / "town.zip"), tmp_path / "out", settings).summary
    revised = read_feed(tmp_path / "out" / "gtfs.zip")
    rows = revised.table("stop_times").rows
    assert rows.arrival_time[rows.stop_id == "hub"].tolist() == [f"{hour:02}:15:00" for hour in range(8, 16)]
    assert (summary["trips"]["total"], set(revised.files)) == (8, set(buses().feed().files))
