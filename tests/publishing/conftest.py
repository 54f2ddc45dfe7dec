import shutil

import pytest

from tests.publishing.office import Office


@pytest.fixture
def empty_office(tmp_path, monkeypatch, without_pages):
    monkeypatch.chdir(tmp_path)
    return Office(tmp_path).list()


@pytest.fixture
def office(empty_office, first_night):
    """An office that has published version 1 of the town."""
    shutil.copytree(first_night.folder, empty_office.folder, dirs_exist_ok=True)
    return empty_office
