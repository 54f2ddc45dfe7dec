"""The agency takes a published feed with timed transfers for its own, and it comes back as the source."""

from datetime import timedelta

import pytest

from pipeline.export.folder import FEED
from pipeline.gtfs.feed import read_feed
from pipeline.publishing.history import SOURCE
from pipeline.publishing.own_rows import with_own_rows_marked
from tests.publishing.office import TODAY
from tests.town import Town

RELYING = {"holds.mode": "rely", "rules.max_shift_minutes": 0, "effective_from": 0}


def town(*timed, late=0):
    """With a timed transfer, and no mark, at each of these hours. The first feeder is so many minutes `late`."""
    made = Town(A=(-3000, 0), hub=(0, 0), B=(3000, 0)).line("out", "hub 08:22, B 08:40", 60, 9)
    for n in range(8):
        made.trip(f"in-{n}", "in", "A 07:50, hub 08:20", later=60 * n + (0 if n else late))
    for n in timed:
        trips = {"from_trip_id": f"in-{n}", "to_trip_id": f"out-{n}"}
        made.add("transfers", from_stop_id="hub", to_stop_id="hub", **trips, transfer_type=1)
    return made


def marks(feed):
    table = feed.table("transfers")
    return dict(zip(table.text("to_trip_id"), table.text("syncbus_hold_seconds"), strict=True))


def test_only_the_rows_that_a_version_added_to_its_source_are_taken_for_its_own(tmp_path):
    town(0).save(tmp_path / SOURCE)
    town(0, 1).save(tmp_path / FEED)
    feed = with_own_rows_marked(town(0, 1, 2).feed(), [tmp_path / "lost", tmp_path], 180)
    assert marks(feed) == {"out-0": "", "out-1": "180", "out-2": ""}


@pytest.mark.slow
def test_adopted_holds_keep_their_sheet_and_go_when_they_are_stale_or_left(empty_office):
    office = empty_office.list(RELYING)
    office.night(town())
    office.night(town(*range(8), late=12), TODAY + timedelta(1))
    assert marks(read_feed(office.published)) == {f"out-{n}": "180" for n in range(1, 8)}
    assert (office.home / "hold_sheet.html").exists()
    left = 'holds = [{decision = "leave", route = "out", stop = "hub", feeder = "in"}]'
    (office.folder / "feeds" / "decisions.toml").write_text(left)
    office.list(RELYING | {"decisions.file": "decisions.toml"}).night(today=TODAY + timedelta(2))
    assert marks(read_feed(office.published)) == {}
