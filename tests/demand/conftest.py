import pytest

from tests.demand.made_up import spokes


@pytest.fixture(scope="session")
def spoke_network():
    return spokes().network()
