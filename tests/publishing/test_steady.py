"""Published times stay put."""

import shutil
import zipfile

import pytest

from pipeline.gtfs.feed import feed_of, read_feed
from pipeline.gtfs.writer import write_zip
from pipeline.publishing.history import History
from pipeline.publishing.inputs import fetch_inputs
from tests.publishing.office import THROUGH_RIDERS, TODAY, departures, town


def of_route(times, route):
    return [minute for trip, minute in times.items() if f"{route}-" in trip]


def test_the_first_night_publishes_buses_that_meet_their_trains(office):
    assert all(minute % 60 in (55, 56, 57) for minute in of_route(departures(office.published), "bus"))
    assert {path.name for path in office.home.iterdir()} >= {"summary.json", "report.html", "changes.csv"}
    assert "Route bus to hub stop, Mon-Sun 08:00 to 15:00: " in (office.home / "proposals.csv").read_text()


def test_the_same_inputs_need_no_search_and_touch_no_file(office):
    before = office.files()
    with zipfile.ZipFile(office.source, "a") as archive:
        archive.comment = b"zipped again"
    outcome = office.list({"search.processes": 2}, keep_versions=3).night()
    assert (outcome.status, office.stages.names) == ("unchanged", ["fetch", "announce"])
    assert office.files() == before


@pytest.mark.slow
def test_new_settings_bring_a_search_but_no_new_times(office):
    before = office.published.read_bytes()
    assert office.list({"search.seed": 5}).night().status == "unchanged"
    assert "search" in office.stages.names
    assert office.published.read_bytes() == before
    office.night()
    assert "search" not in office.stages.names


@pytest.mark.slow
def test_renumbered_trips_keep_their_times_while_an_edited_route_is_timed_anew(office):
    before = departures(office.published)
    assert office.list({"search.seed": 9}).night(town(prefix="new-", later=1)).status == "published"
    after = departures(office.published)
    assert of_route(after, "bus") == of_route(before, "bus")
    assert all(minute % 60 in (56, 57) for minute in of_route(after, "van"))


@pytest.mark.parametrize(("min_gain_minutes", "moves"), [(1, True), (1e6, False)])
@pytest.mark.slow
def test_a_published_time_moves_only_for_a_gain_above_the_threshold(office, min_gain_minutes, moves):
    before = departures(office.published)
    office.list(THROUGH_RIDERS, min_gain_minutes=min_gain_minutes).night(town(gap=20))
    assert (of_route(departures(office.published), "bus") != of_route(before, "bus")) == moves
    assert office.state().published.retimed == (8 if moves else 0)


@pytest.mark.slow
def test_a_stricter_rule_wins_over_the_published_times(office):
    office.list({"rules.max_shift_minutes": 2}, min_gain_minutes=1e6).night()
    source, after = departures(office.source), departures(office.published)
    assert max(abs(after[trip] - source[trip]) for trip in source) <= 2


def test_our_own_feed_as_the_source_stands_for_the_original(office):
    original, before = departures(office.source), office.files()
    shutil.copy(office.published, office.source)
    assert office.night().status == "unchanged"
    assert office.files() == before
    office.list({"rules.max_shift_minutes": 0}, source="../outputs/town/gtfs.zip").night()
    assert departures(office.published) == original


@pytest.mark.slow
def test_shifts_do_not_pile_up_when_the_agency_adopts_our_times_and_edits_on(office):
    published = of_route(departures(office.published), "bus")
    for gap in (-6, -7):  # Earlier trains would draw the buses further and further ahead.
        files = read_feed(office.published).files
        trains = [line for line in town(gap).feed().files["stop_times.txt"].splitlines(True) if b"train" in line]
        others = [line for line in files["stop_times.txt"].splitlines(True) if b"train" not in line]
        files["stop_times.txt"] = b"".join(others + trains)
        write_zip(feed_of({name: raw.replace(b"bus-", b"x-bus-") for name, raw in files.items()}, ""), office.source)
        outcome = office.list(min_gain_minutes=0).night()
        assert of_route(departures(office.published), "bus") == published
        assert "adopted_trip" in [warning.kind for warning in outcome.summary.warnings]


def test_a_feed_that_was_revised_elsewhere_is_not_moved_again(empty_office):
    publisher = {"feed_publisher_name": "Town", "feed_publisher_url": "https://example.org", "feed_lang": "en"}
    empty_office.night(town().add("feed_info", **publisher, feed_version="3+syncbus.0a1b2c3d"))
    assert departures(empty_office.published) == departures(empty_office.source)


def test_each_file_that_the_settings_name_counts_as_an_input(office):
    def digest():
        return fetch_inputs(office.entry(), History(office.home), office.state(), str, TODAY).digest

    counts, rail = office.folder / "feeds/counts.csv", office.folder / "feeds/rail.zip"
    office.list({"data.boardings": "counts.csv", "input.connect_to": "rail.zip"})
    digests = []
    for text, gap in (("1", 0), ("2", 0), ("2", 1), ("1", 0)):
        counts.write_text(text)
        town(gap).save(rail)
        digests.append(digest())
    assert len(set(digests)) == 3
    assert digests[0] == digests[3]
