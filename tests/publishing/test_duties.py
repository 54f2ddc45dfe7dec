"""Nights with drivers' duties. The town and its duties are made up."""

import pytest

from pipeline.gtfs.source import read_files
from tests.duties.test_duties import apart
from tests.duties.test_jobs import town_with_reliefs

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


@pytest.mark.usefixtures("without_pages")
def test_a_feed_that_gives_notice_says_which_times_its_duties_have(empty_office):
    outcome = empty_office.list({"search.accept_late_percent": 100}, effective_from=7).night(town_with_reliefs())
    assert "duties_with_notice" in {flaw.kind for flaw in outcome.summary.warnings}
