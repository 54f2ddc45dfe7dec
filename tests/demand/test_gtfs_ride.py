"""What each made-up count of GTFS-ride is held against."""

import pytest

from pipeline.demand.boardings import boarding_scopes
from pipeline.demand.reading import read_records
from pipeline.network.identifying import Identifier
from pipeline.settings import Settings
from pipeline.tables.reader import Intake
from tests.town import Town

TUESDAY = {"ridership_start_date": 20300305, "ridership_end_date": 20300305}
FOUR_WEEKS = {"ridership_start_date": 20300304, "ridership_end_date": 20300331}
OUT = ["1-0", "1-1", "1-2"]


def town():
    made = Town(A=(0, 0), B=(3000, 0)).service("week", "1111100").service("end", "0000011")
    made.add("calendar_dates", service_id="week", date=20300603, exception_type=2)
    made.line("1", "A 07:30, B 07:50", 60, 3, service_id="week", direction_id=0)
    made.trip("back", "1", "B 12:00, A 12:20", "week", direction_id=1)
    return made.trip("sat", "1", "A 10:00, B 10:20", "end", direction_id=0).trip("other", "2", "A 09:00, B 09:30")


@pytest.fixture(scope="module")
def network():
    return town().network()


def read(made, network):
    intake = Intake()
    return read_records(made.feed(), None, None, Settings(), intake, Identifier(network)), intake.flaws


def counts(network, totals):
    """Each count's riders a day and trips, and the warnings."""
    made = town()
    made.tables["ridership"] = [{"route_id": "1", **row} for row in totals]
    records, flaws = read(made, network)
    scopes = boarding_scopes(network, records.totals)
    ids = network.trips.trip_id.to_numpy()
    found = [(round(count.riders), sorted({*ids[network.of_calls("trip", own)]})) for count, own in scopes]
    return found, [str(flaw) for flaw in flaws]


def hours(opens, closes):
    return {"ridership_start_time": opens, "ridership_end_time": closes}


@pytest.mark.parametrize(
    ("row", "riders", "trips"),
    [
        (TUESDAY | hours("07:00:00", "09:00:00"), 200, OUT[:2]),
        (TUESDAY | hours("09:00:00", ""), 200, ["1-2", "back"]),
        (TUESDAY | hours("09:00:00", "03:00:00") | {"ridership_end_date": 20300306}, 200, ["1-2", "back"]),
        (TUESDAY | {"direction_id": 0}, 200, OUT),
        (TUESDAY | {"trip_id": "1-1"}, 200, ["1-1"]),
        (FOUR_WEEKS | {"service_id": "week"}, 10, [*OUT, "back"]),
        (FOUR_WEEKS | {"service_id": "end"} | hours("00:00:00", "23:59:59"), 25, ["sat"]),
        ({"ridership_start_date": 20300603, "ridership_end_date": 20300607, "service_id": "week"}, 50, [*OUT, "back"]),
        ({"ridership_start_date": 20290305, "ridership_end_date": 20290311, "service_id": "end"}, 100, ["sat"]),
    ],
)
def test_a_total_covers_its_own_hours_days_and_trips(network, row, riders, trips):
    assert counts(network, [row | {"total_boardings": 200}]) == ([(riders, trips)], [])


def test_several_parts_of_the_same_dates_are_hours_of_each_day(network):
    parts = hours("07:00:00", "09:00:00"), hours("09:00:00", "15:00:00")
    rows = [FOUR_WEEKS | part | {"service_id": "week", "total_boardings": 200} for part in parts]
    assert counts(network, rows) == ([(10, OUT[:2]), (10, ["1-2", "back"])], [])


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (FOUR_WEEKS | hours("07:00:00", "09:00:00"), "one long stretch or those hours of each day"),
        (TUESDAY | {"service_id": "gone"}, '"gone"'),
        (TUESDAY | {"trip_id": "sat"}, "no trip that the count is about runs"),
    ],
)
def test_a_total_that_cannot_be_placed_is_left_out_with_a_warning(network, row, words):
    found, (warning,) = counts(network, [row | {"total_boardings": 200}])
    assert found == [] and words in warning


def test_alightings_are_counts_of_their_own(network):
    found, _ = counts(network, [TUESDAY | {"total_boardings": 80, "total_alightings": 70}])
    assert [riders for riders, _ in found] == [80, 70]


def test_counted_calls_are_summed_with_the_number_of_their_visits(network):
    made = town()
    for trip, riders, day in (("other", 10, 20300305), ("other", 30, 20300306), ("1-0", 7, "")):
        made.add("board_alight", trip_id=trip, stop_id="A", boardings=riders, service_date=day)
    visits = read(made, network)[0].visits
    sums = visits.groupby("call")[["boardings", "boardings_seen"]].sum()
    assert sums.to_numpy().tolist() == [[7, 1], [40, 2]]
