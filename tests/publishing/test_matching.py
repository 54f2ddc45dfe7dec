from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.network.build import build_network
from pipeline.network.plan import Plan
from pipeline.publishing.matching import match_trips, record_to_follow
from pipeline.publishing.trip_record import TimesPeriod, TripRecord, read_trip_record, trip_signatures
from tests.town import Town

SHIFTS = [1, -2, 3, 4]


def signatures(ids="abcd", stops="AB", route="1", calls="{0} 08:00, {1} 08:20", north=0, year=2030):
    """Two weekday trips, and two Saturday trips at the same times."""
    town = Town(**{stops[0]: (0, north), stops[1]: (3000, north), "M": (1500, 0)})
    town.service("week", "1111100", f"{year}0101", f"{year}1231").service(
        "sat", "0000010", f"{year}0101", f"{year}1231"
    )
    for trip, service, later in zip(ids, ["week", "week", "sat", "sat"], [0, 30, 0, 30], strict=True):
        town.trip(trip, route, calls.format(*stops), service, later)
    return trip_signatures(build_network(town.feed()))


TRIP_RECORD = TripRecord(
    signatures().assign(adopted=False), [TimesPeriod(date.min, Plan(np.array(SHIFTS)))], {date(2030, 1, 1): 4}
)


def wanted(new, ids="abcd"):
    shifts = match_trips(new, [TRIP_RECORD]).periods[0].plan.shifts
    return [dict(zip(new.trip_id, shifts, strict=True))[trip] for trip in ids]


@settings(max_examples=8)
@given(st.permutations("abcdef"), st.sampled_from(["AB", "BA", "XY"]), st.sampled_from("12"), st.integers(2030, 2031))
@pytest.mark.slow
def test_trips_are_found_however_ids_and_seasons_change(ids, stops, route, year):
    assert wanted(signatures(ids[:4], stops, route, year=year), ids[:4]) == SHIFTS


def test_trips_are_found_after_a_stop_is_moved_or_added():
    assert wanted(signatures("wxyz", north=40), "wxyz") == SHIFTS
    assert wanted(signatures("wxyz", calls="A 08:00, M 08:10, B 08:21"), "wxyz") == SHIFTS


def test_a_trip_that_the_agency_retimed_starts_from_its_new_time():
    match = match_trips(signatures(calls="A 08:10, B 08:30"), [TRIP_RECORD])
    assert not match.known.any()
    assert not match.periods[0].plan.shifts.any()


def test_times_of_ours_count_as_adopted_unless_they_are_chance():
    source = signatures()
    all_adopted = source.assign(start=source.start + 60 * np.array(SHIFTS))
    one_adopted = source.assign(start=source.start + 60 * np.array([1, 0, 0, 0]))
    all_a_minute_later = source.assign(start=source.start + 60)
    adopted = [
        match_trips(new, [TRIP_RECORD]).adopted.tolist() for new in (all_adopted, one_adopted, all_a_minute_later)
    ]
    assert adopted == [[True] * 4, [True, False, False, False], [False] * 4]


def test_a_trip_record_reads_back_as_it_was_written(tmp_path):
    (path := tmp_path / "ledger.json").write_bytes(TRIP_RECORD.as_json())
    assert read_trip_record(path).as_json() == TRIP_RECORD.as_json()


def record_of(source, shifts, adopted=False):
    return TripRecord(source.assign(adopted=adopted), [TimesPeriod(date.min, Plan(np.array(shifts)))], {})


def later(source, minutes):
    return source.assign(start=source.start + 60 * np.array(minutes))


@pytest.mark.parametrize("ids", ["abcd", "wxyz"])
def test_adopted_trips_that_the_agency_retimes_are_not_moved_again_unless_they_go_far(ids):
    adopted = record_of(later(signatures(), SHIFTS), [0] * 4, adopted=True)
    retimed = later(signatures(ids), np.add(SHIFTS, [4, -1, 10, 120]))
    assert match_trips(retimed, [adopted]).adopted.tolist() == [True, True, True, False]


def test_trips_may_be_adopted_and_retimed_in_one_step():
    retimed = later(signatures(), np.add(SHIFTS, 1))
    assert match_trips(retimed, [TRIP_RECORD], marked=True).adopted.all()
    assert match_trips(later(signatures(), np.add(SHIFTS, [0, 0, 0, 1])), [TRIP_RECORD]).adopted.all()
    assert not match_trips(retimed, [TRIP_RECORD]).adopted.any()


def test_a_trip_that_is_added_beside_adopted_ones_is_free():
    source = later(signatures(), SHIFTS)
    added = pd.concat([source, later(source[:1], 10).assign(trip_id="new")], ignore_index=True)
    assert match_trips(added, [record_of(source, [0] * 4, adopted=True)]).adopted.tolist() == [True] * 4 + [False]


def test_a_mended_source_follows_the_version_before_its_broken_copy():
    broken = record_of(signatures(route="unknown route"), [0] * 4)
    retimed = record_of(later(signatures(), 7), [0] * 4)
    assert record_to_follow(later(signatures(), [0, 0, 0, 9]), [broken, TRIP_RECORD]) is TRIP_RECORD
    assert record_to_follow(signatures(route="unknown route"), [broken, TRIP_RECORD]) is broken
    assert record_to_follow(signatures(), [retimed, TRIP_RECORD]) is retimed
