"""A nightly feed with new running times."""

import json
from datetime import timedelta

import pytest

from pipeline.gtfs.feed import read_feed
from pipeline.publishing.history import TRIP_RECORD, History
from pipeline.publishing.recovered_record import recovered_record
from pipeline.publishing.trip_record import read_trip_record
from tests.observations.made_up import stop_visits
from tests.publishing.office import TODAY
from tests.runtimes.made_up import from_stop, line_town


@pytest.mark.slow
def test_running_times_begin_with_notice_and_then_stay_unless_a_change_pays(empty_office, without_pages):
    office, town = empty_office, line_town(service_id="all")
    settings = {"running_times": True, "data.observed": ["visits.csv"], "effective_from": 7, "refit_days": 1}

    def night(number, late, days, **more):
        """The minutes of the first trip from end to end, by its ids in the published feed."""
        stop_visits(town.network(), late, days).to_csv(office.folder / "feeds" / "visits.csv", index=False)
        office.list(settings | more).night(town, TODAY + timedelta(number))
        rows = read_feed(office.published).table("stop_times").rows
        rows = rows[rows.trip_id.str.match(r"r-0($|~)") & (rows.stop_id == "G")]
        return sorted(int(time[3:5]) for time in rows.arrival_time)

    assert night(0, from_stop("B", 3), 1) == [30]  # Twelve trips are too few, which fails no night.
    assert night(4, from_stop("B", 3), 4) == [30, 33]
    assert office.state().published.retimed == 12
    folder = History(office.home).folder(office.state().published)
    assert json.loads((folder / TRIP_RECORD).read_bytes())["format_version"] == 3
    standing = read_trip_record(folder / TRIP_RECORD).periods[-1].running_times
    assert recovered_record(folder).periods[-1].running_times.changes == standing.changes != {}
    assert night(20, from_stop("B", 5), 5, min_gain_minutes=1e5) == [33]
    assert night(21, from_stop("B", 5), 6, min_gain_minutes=0) == [33, 35]
    assert night(40, from_stop("B", 5), 6, **{"running_times": False}) == [30, 35]
