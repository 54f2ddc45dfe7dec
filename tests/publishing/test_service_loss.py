from datetime import date, timedelta

import pytest

from pipeline.publishing.service_loss import service_loss

FRIDAY = date(2030, 12, 20)
CHRISTMAS = [date(2030, 12, day) for day in (24, 25, 26)]


def calendar(first="2030-01-01", last="2031-12-31", week=(100,) * 5 + (40, 20), but=()):
    first, last = map(date.fromisoformat, (first, last))
    days = [first + timedelta(number) for number in range((last - first).days + 1)]
    return {day: week[day.weekday()] for day in days if week[day.weekday()] and day not in but}


@pytest.mark.parametrize(
    ("new", "reason"),
    [
        (calendar(week=(100,) * 5 + (0, 0)), "100% less service on Saturdays"),
        (calendar(week=(100,) * 6 + (0,)), "100% less service on Sundays"),
        (calendar(week=(100, 100, 50, 100, 100, 40, 20)), "50% less service on Wednesdays"),
        (calendar(week=(69,) * 5 + (27, 13)), "less service in the next seven days"),
        (calendar(last="2030-12-23"), "less service in the next seven days"),
        (calendar(first="2030-12-21"), "begins on 2030-12-23"),
        (calendar(but=[FRIDAY + timedelta(days) for days in range(7)]), "100% less service in the next seven days"),
    ],
)
def test_lost_service_is_named(new, reason):
    assert reason in service_loss(calendar(), new, FRIDAY, 30)
    assert service_loss(calendar(), new, FRIDAY, 100) is None


@pytest.mark.parametrize(
    "new",
    [
        calendar(but=[*CHRISTMAS, date(2031, 1, 1)]),
        calendar(but=[FRIDAY]),
        calendar(first="2030-12-20", last="2030-12-30", but=[date(2030, 12, 25)]),
        calendar(week=(70,) * 5 + (28, 14)),
    ],
)
def test_holidays_and_a_shorter_calendar_are_no_loss(new):
    assert service_loss(calendar(), new, FRIDAY, 30) is None


def test_one_special_sunday_is_no_sunday_service():
    weekdays = calendar(week=(100,) * 5 + (0, 0))
    assert service_loss(weekdays | {date(2030, 12, 22): 100}, weekdays, FRIDAY, 30) is None


@pytest.mark.parametrize(("last", "calls"), [("2030-12-31", 100), ("2030-12-31", 10), ("2031-12-31", 100)])
def test_the_next_season_takes_over_on_its_first_day_and_no_sooner(last, calls):
    old, new = calendar(last=last), calendar(first="2031-01-01", week=(calls,) * 7)
    nights = [FRIDAY + timedelta(days) for days in range(14)]
    assert [day for day in nights if not service_loss(old, new, day, 30)] == [date(2031, 1, 1), date(2031, 1, 2)]


def test_calendars_that_have_both_ended_are_still_compared():
    assert "busiest week" in service_loss(calendar(), calendar(week=(50,) * 7), date(2040, 1, 1), 30)
