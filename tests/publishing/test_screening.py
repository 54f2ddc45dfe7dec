"""Which sources are held, and when a hold ends."""

from datetime import date

import pytest

from pipeline.publishing.approval import approve
from tests.publishing.office import TODAY, departures, town


def edited(table, made=None, **cells):
    made = made or town()
    for row in made.tables[table]:
        row.update(cells)
    return made


def without_routes():
    made = town()
    del made.tables["routes"][1:]
    return made


def without_vans():
    made = town()
    for table in ("trips", "stop_times"):
        made.tables[table] = [row for row in made.tables[table] if "van" not in row["trip_id"]]
    return made


@pytest.mark.slow
def test_the_next_season_is_published_on_its_first_day_even_while_the_source_is_down(office):
    before = office.published.read_bytes()
    office.night(edited("calendar", start_date="20310101", end_date="20311231"), date(2030, 12, 20))
    assert "begins on 2031-01-01" in office.night(today=date(2030, 12, 31)).message
    assert office.published.read_bytes() == before
    office.source.unlink()
    office.night(today=date(2031, 1, 1), fails=True)
    assert office.published.read_bytes() == (office.home / "history/2/gtfs.zip").read_bytes()
    assert office.state().announced == 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "reason"),
    [
        (edited("stops", stop_lat=0, stop_lon=0), "errors that the published feed lacks: point_near_origin (6)"),
        (edited("stops", stop_lat=45, stop_lon=3), "km from the published feed's"),
        (edited("calendar", sunday=0), "100% less service on Sundays"),
        (edited("calendar", start_date="20290101", end_date="20300601"), "looks superseded"),
    ],
)
def test_a_bad_source_is_held_night_after_night(office, source, reason):
    before = office.published.read_bytes()
    assert [reason in office.night(source).message for _ in range(2)] == [True, True]
    assert office.published.read_bytes() == before


@pytest.mark.slow
def test_a_broken_source_that_was_approved_gives_way_to_the_mended_one_with_its_times(office):
    before = departures(office.published)
    assert "foreign_key_violation (25)" in office.night(without_routes()).message
    approve(office.entry(), TODAY)
    office.list({"rules.max_shift_minutes": 0}).night()
    assert departures(office.published) != before
    assert office.list(min_gain_minutes=1e6).night(town()).status == "published"
    assert departures(office.published) == before
    assert office.state().published.retimed == 16


@pytest.mark.slow
def test_a_lost_route_is_warned_of_and_its_return_is_no_step_back(office):
    before = office.published.read_bytes()
    outcome = office.night(without_vans())
    assert (outcome.status, outcome.warnings) == ("published", ["version 2 lacks the route van of version 1"])
    assert office.night(town()).warnings == []
    assert office.published.read_bytes() == before


@pytest.mark.slow
def test_a_superseded_timetable_is_held_under_any_ids_until_the_published_one_ends(office):
    before = departures(office.published)
    assert office.night(edited("calendar", town(later=7), end_date="20300331")).status == "published"
    for source in (town(prefix="new-"), town()):
        assert "goes back to the timetable of version 1" in office.night(source).message
    assert office.night(today=date(2030, 4, 1)).status == "published"
    assert departures(office.published) == before


@pytest.mark.slow
def test_the_ordinary_timetable_returns_after_a_holiday_and_a_renamed_route_is_not_lost(office):
    holiday = town().add("calendar_dates", service_id="all", date="20300304", exception_type=2)
    holiday.tables["routes"][-1]["route_short_name"] = "shuttle"
    outcomes = [office.night(holiday), office.night(town(), date(2030, 3, 5))]
    assert [(each.status, each.warnings) for each in outcomes] == [("published", [])] * 2


@pytest.mark.slow
def test_a_first_source_with_lost_positions_gives_way_to_the_mended_one(empty_office):
    empty_office.night(edited("stops", stop_lat=0, stop_lon=0))
    assert empty_office.night(town()).status == "published"
