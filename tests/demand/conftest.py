from typing import NamedTuple

import numpy as np
import pytest

from pipeline.demand.reading import read_records
from pipeline.demand.travel import Travel
from pipeline.gtfs.feed import Feed
from pipeline.network.identifying import Identifier
from pipeline.settings import load_settings, table_choices
from pipeline.tables.reader import Intake
from tests.demand.made_up import spokes


class Read(NamedTuple):
    records: object
    flaws: list
    receipt: object


@pytest.fixture(scope="session")
def spoke_zones():
    return spokes().zones()


@pytest.fixture(scope="session")
def spoke_network(spoke_zones):
    return spoke_zones[0]


@pytest.fixture
def read(tmp_path, spoke_zones):
    """One file of the agency's, with no fit. Further arguments are its section of [tables]."""

    def records(content, name="counts.csv", kind="boardings", town=spoke_zones, groups=(), **choices):
        if content is not None:
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        values = {"data": {kind: tmp_path / name}, "tables": {kind: choices}, "demand": {"groups": groups}}
        settings, (network, zones) = load_settings(values), town
        identifier = Identifier(network)
        intake = Intake(table_choices(settings.tables), knows=identifier.knows)
        estimate = Travel(None, np.ones(len(network.days)))
        found = read_records(Feed("town", {}), zones, estimate, settings, intake, identifier)
        return Read(found, intake.flaws, intake.receipts[-1])

    return records
