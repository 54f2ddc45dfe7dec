"""Which stops are timepoints."""

import pytest

from pipeline.errors import InputError
from pipeline.jobs.running_times import survey
from tests.runtimes.made_up import CALLS, Ground, line_town, timepoints_of


def found(town, settings=None, *trips):
    ground = Ground(town, settings or {})
    marked = survey(ground.baseline.model, ground.settings, 1).timepoints
    return [timepoints_of(ground.network, marked, trip) for trip in trips or ["r-0"]]


def marking(stops):
    town = line_town()
    for row in town.tables["stop_times"]:
        row["timepoint"] = int(row["stop_id"] in stops)
    return town


def test_a_feed_that_marks_some_keeps_them_unless_the_user_names_others():
    assert found(marking("ABG")) == ["ABG"]
    assert found(marking("ABG"), {"timepoints": {"route": "r", "stops": "F stop"}}) == ["AFG"]


@pytest.mark.parametrize("marks", ["", "ABCDEFG"])
def test_where_it_marks_none_or_all_half_an_hour_has_room_for_three_segments_of_eight_minutes(marks):
    (stops,) = found(marking(marks))
    assert (stops[0], len(stops), stops[-1]) == ("A", 4, "G")


def test_a_hub_comes_first_and_a_routes_variants_agree():
    town = line_town().stop("N", 1000, 4000).line("feeder", "N 08:50, B 09:02", 10, 36)
    town.trip("short", "r", CALLS.removesuffix(", G 09:30"), "week", 15)
    assert found(town, {"timepoint_minutes": 12}, "r-0", "short") == ["ABG", "ABF"]


def test_a_segment_that_the_settings_give_a_time_is_found_again():
    for first, last in ("BF", "CD"):
        band = {"route": "r", "from_stop": first, "to_stop": last, "minutes": 9}
        assert found(line_town(), {"enabled": True, "bands": band}) == [f"A{first}{last}G"]


def test_a_stop_that_the_route_does_not_serve_is_refused():
    with pytest.raises(InputError, match=r'timepoints\[1\].stops: route "r" does not call at "N"'):
        found(line_town().stop("N", 0, 900), {"timepoints": {"route": "r", "stops": "N"}})
