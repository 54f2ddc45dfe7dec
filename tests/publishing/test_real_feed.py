import pytest

from benchmarks.nightly import edit_and_run
from pipeline.gtfs.feed import read_feed
from pipeline.gtfs.writer import write_zip

pytestmark = pytest.mark.slow


def test_editing_a_route_of_cairns_leaves_nine_in_ten_other_trips_at_their_published_times(empty_office, real_feed):
    source = read_feed(real_feed("cairns"))
    write_zip(source, empty_office.source)
    assert empty_office.list({"search.effort": 0.3}).night().summary.trips.moved > 300
    busiest = source.table("trips").text("route_id").value_counts().index[0]
    result = edit_and_run(empty_office.entry(), source, busiest)
    assert result.outcome.status == "published"
    assert result.kept_share >= 0.9
