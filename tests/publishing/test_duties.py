"""Nights with drivers' duties. The town and its duties are made up."""

import pytest

from pipeline.gtfs.source import read_files
from pipeline.publishing.history import History
from pipeline.publishing.publishing import announce
from tests.duties.test_duties import apart
from tests.duties.test_jobs import town_with_reliefs
from tests.publishing.office import town

pytestmark = pytest.mark.slow


@pytest.mark.usefixtures("without_pages")
def test_a_night_publishes_new_duties_even_if_the_feed_stays(empty_office):
    (folder := empty_office.source.parent / "tods").mkdir()
    path = apart(made := town_with_reliefs(), folder)
    empty_office.list({"data.duties": "tods", "rules.max_shift_minutes": 0}).night(made)
    assert empty_office.night().status == "unchanged"
    path.write_text(path.read_text().replace("sign-on", "report"))
    assert empty_office.night().status == "published"
    assert read_files(empty_office.home / "revised-duties.zip") == {"run_events.txt": path.read_bytes()}


def test_duties_and_rosters_in_the_source_are_not_published(empty_office):
    made = town_with_reliefs().add("employee_run_dates", date="20300301", run_id="1", employee_id="made-up")
    made.add("crew", driver_name="Made Up").add("notes", text="For riders")
    outcome = empty_office.list(publish_to="www").night(made)
    public = read_files(empty_office.folder / "www/town/gtfs.zip")
    assert public == read_files(empty_office.published)
    assert made.feed().files.keys() - public.keys() == {"run_events.txt", "employee_run_dates.txt", "crew.txt"}
    assert set(read_files(empty_office.home / "revised-duties.zip")) == {"run_events.txt", "employee_run_dates.txt"}
    assert "private_file" in {flaw.kind for flaw in outcome.summary.warnings}


def test_a_version_that_an_earlier_release_made_reaches_the_store_without_its_roster(office):
    town().add("employee_run_dates", employee_id="made-up").save(office.published)
    announce(office.list(publish_to="www").entry(), History(office.home), office.state())
    assert read_files(office.folder / "www/town/gtfs.zip") == town().feed().files


@pytest.mark.usefixtures("without_pages")
def test_a_feed_that_gives_notice_says_which_times_its_duties_have(empty_office):
    outcome = empty_office.list({"search.accept_late_percent": 100}, effective_from=7).night(town_with_reliefs())
    assert "duties_with_notice" in {flaw.kind for flaw in outcome.summary.warnings}
