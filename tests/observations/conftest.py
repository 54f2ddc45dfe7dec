import pytest

from tests.observations.made_up import HEADER
from tests.town import Town


@pytest.fixture
def table(tmp_path):
    def written(*rows, header=HEADER, name="stop_visits.csv"):
        (tmp_path / name).write_text("\n".join([header, *rows]))
        return tmp_path / name

    return written


@pytest.fixture
def folder(tmp_path):
    def written(*messages):
        for number, content in enumerate(messages):
            (tmp_path / f"{number}.pb").write_bytes(content)
        return tmp_path

    return written


@pytest.fixture(scope="package")
def weekdays():
    """Line 1 runs from Monday to Friday in UTC, and has one trip on Saturdays. 1 March 2030 is a Friday."""
    town = Town(A=(0, 0), C=(2000, 0), D=(3000, 0), kerb=(2040, 0), far=(0, 5000), NA=(4000, 0))
    town.stop("station", 1000, 0, location_type=1)
    town.stop("B", 1000, 0, parent_station="station").stop("bay", 1000, 200, parent_station="station")
    town.service("week", "1111100").service("sat", "0000010")
    town.add("calendar_dates", service_id="week", date="20300308", exception_type=2)
    town.trip("out", "1", "A 08:00, B 08:10, C 08:20, D 08:30", "week", direction_id=0)
    town.trip("back", "1", "D 08:00, C 08:10, B 08:20, A 08:30", "week", direction_id=1)
    town.trip("branch", "1", "D 08:00, far 08:15", "week", direction_id=1)
    town.trip("owl", "1", "A 23:50, B 24:10", "week", direction_id=0)
    town.trip("market", "1", "A 12:00, NA 12:10", "sat", direction_id=0)
    network = town.network()
    town.network = lambda: network
    return town
