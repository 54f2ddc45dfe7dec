import pytest

import syncbus
from tests.decisions.hubs import SETTINGS, hubs


@pytest.fixture(scope="session")
def hub_run(tmp_path_factory):
    """The source and the result of a run on the town of hubs."""
    folder = tmp_path_factory.mktemp("hubs")
    source = hubs().save(folder / "town.zip")
    return source, syncbus.optimize(source, folder / "out", SETTINGS)
