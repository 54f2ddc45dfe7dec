import shutil

import pytest

from tests.publishing.office import Office, town
from tests.publishing.web import web_site


@pytest.fixture
def empty_office(tmp_path, monkeypatch):
    """Its runs leave out the page and the workbook, which would take most of their time."""
    monkeypatch.chdir(tmp_path)
    for writer in ("write_report", "write_workbook"):
        monkeypatch.setattr(f"pipeline.jobs.delivery.{writer}", lambda *arguments, **more: None)
    return Office(tmp_path).list()


@pytest.fixture(scope="session")
def first_night(tmp_path_factory):
    office = Office(tmp_path_factory.mktemp("first-night")).list()
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(office.folder)
        office.night(town())
    return office


@pytest.fixture
def office(empty_office, first_night):
    """An office that has published version 1 of the town."""
    shutil.copytree(first_night.folder, empty_office.folder, dirs_exist_ok=True)
    return empty_office


@pytest.fixture
def site():
    with web_site() as site:
        yield site
