"""A feed with a spring timetable that is over, and an autumn one that is to come."""

from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import pytest

from pipeline.decisions.binding import Ruling, bind
from pipeline.decisions.decisions import TripDecision
from pipeline.errors import InputError
from pipeline.evaluation.evaluation import evaluate_plan
from pipeline.network import timeline
from pipeline.network.plan import Plan
from pipeline.rules.breaches import shift_breaches
from tests.publishing.office import Office, departures
from tests.rules.ruled import Ruled
from tests.town import SEARCH, Town


@pytest.fixture(autouse=True)
def _in_july(monkeypatch):
    monkeypatch.setenv("SYNCBUS_TODAY", "2030-07-01")


def seasons():
    town = Town(A=(-3000, 0), hub=(0, 0), B=(3000, 0))
    return town.service("spring", "1111111", end="20300630").service("autumn", "1111111", start="20300701")


def twins():
    town = seasons().trip("all year", "2", "hub 09:00, B 09:20")
    return town.trip("spring", "1", "A 08:00, hub 08:20", "spring").trip("autumn", "1", "A 08:00, hub 08:20", "autumn")


def shares(network):
    return {str(day.dates[0]): round(day.share, 3) for day in network.days}


def test_only_dates_to_come_count_and_only_their_trips_move():
    rules = Ruled(twins())
    assert shares(rules.network) == {"2030-07-01": 1, "2030-01-01": 0}
    assert rules.fixed == {"spring"}
    assert rules.broken({"autumn": 2, "all year": 1}) == set()
    assert list(rules.network.flaws) == []


def test_the_last_day_still_counts(monkeypatch):
    monkeypatch.setenv("SYNCBUS_TODAY", "2030-06-30")
    assert shares(twins().network())["2030-01-01"] == round(1 / 185, 3)


def test_a_feed_that_has_ended_counts_all_its_dates(monkeypatch):
    monkeypatch.setenv("SYNCBUS_TODAY", "2031-01-01")
    rules = Ruled(twins())
    assert shares(rules.network)["2030-01-01"] == round(181 / 365, 3)
    assert rules.fixed == set()


@pytest.mark.parametrize(
    ("calendar", "spring"),
    [({"start": "2030-01-01"}, 181 / 365), ({"end": "2030-02-01"}, 1), ({"dates": ["2030-03-04", "2030-09-02"]}, 0.5)],
)
def test_the_settings_can_name_past_dates(calendar, spring):
    assert shares(twins().network({"calendar": calendar}))["2030-01-01"] == round(spring, 3)


def test_what_is_left_of_a_long_period_counts_in_full():
    town = (
        seasons().service("long", "1111111", "20200101", "20300710").service("next", "1111111", "20300711", "20300720")
    )
    town.trip("long", "1", "A 08:00, hub 08:20", "long").trip("next", "1", "A 08:05, hub 08:25", "next")
    assert shares(town.network())["2030-07-11"] == 0.5


def test_today_is_the_date_in_the_agencys_time_zone(monkeypatch):
    class Clock(datetime):
        @classmethod
        def now(cls, zone):
            return datetime(2030, 7, 1, 3, tzinfo=UTC).astimezone(zone)

    monkeypatch.delenv("SYNCBUS_TODAY")
    monkeypatch.setattr(timeline, "datetime", Clock)
    town = twins()
    town.tables["agency"][0]["agency_timezone"] = "America/Chicago"
    assert max(town.network().past) == date(2030, 6, 29)
    monkeypatch.setenv("SYNCBUS_TODAY", "soon")
    with pytest.raises(InputError, match='SYNCBUS_TODAY: "soon" is not a date'):
        timeline.today_in(ZoneInfo("UTC"))


def test_changes_that_were_made_before_a_trip_ended_still_keep_the_rules():
    rules = Ruled(twins())
    assert shift_breaches(rules.network, rules.book, 60 * rules.shifts({"spring": 2})) == []
    assert [each.rule for each in shift_breaches(rules.network, rules.book, 60 * rules.shifts({"spring": 6}))] == [
        "shift"
    ]
    shifts = rules.shifts({"spring": 2, "autumn": 2})
    taken = Ruling(TripDecision.model_construct(decision="take"), trips=shifts.nonzero()[0], shifts=shifts[shifts != 0])
    book, (ruling,) = bind(rules.network, rules.book, [taken], drags=False)
    assert (ruling.state, rules.moved(book.start)) == ("kept", {"spring": 2, "autumn": 2})


def test_counts_of_a_timetable_that_is_over_still_tell_how_many_ride(tmp_path):
    town = seasons()
    for season, minute in (("spring", 0), ("autumn", 5)):
        for hour in range(6):
            town.trip(f"{season}-{hour}", "1", "A 08:00, hub 08:20", season, later=60 * hour + minute)
    (counts := tmp_path / "counts.csv").write_text("stop_id,date,boardings\nA,2030-03-04,300\n")
    model = town.model({"data": {"boardings": counts}})
    assert evaluate_plan(model, Plan.unchanged(model.network), SEARCH).journeys == pytest.approx(300, rel=0.1)


@pytest.mark.slow
def test_published_times_stay_when_some_of_their_trips_end(tmp_path, monkeypatch, without_pages):
    town = seasons().route("train", 2).line("train", "hub 08:18, B 08:50", every=60, count=9)
    for hour in range(8):
        town.trip(f"bus-{hour}", "bus", "A 08:00, hub 08:20", "spring" if hour % 2 else "all", later=60 * hour)
    monkeypatch.chdir(tmp_path)
    office = Office(tmp_path).list(effective_from=0)
    office.night(town)
    published = {trip: time for trip, time in departures(office.published).items() if "~" not in trip}
    assert published["bus-1"] != 9 * 60
    office.night(town.stop("unused", 0, 900), today=date(2030, 8, 1))
    assert departures(office.published) == published
