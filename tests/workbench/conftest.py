import pytest

from pipeline.workbench.folder import WorkFolder
from pipeline.workbench.session import Session
from pipeline.workbench.state import state_of
from tests.town import Town

SETTINGS = """# Ours.
[search]
effort = 0.2  # quick
processes = 1
"""


def hourly_town():
    """One bus reaches the hub at :20 and goes back at :25. The train leaves at :18, and once after midnight."""
    town = Town(A=(-3000, 0), hub=(0, 0), B=(3000, 0)).route("train", 2)
    for hour in range(6):
        town.trip(f"in-{hour}", "bus", "A 08:00, hub 08:20", later=60 * hour, block_id="one", direction_id=0)
        town.trip(f"out-{hour}", "bus", "hub 08:25, A 08:41", later=60 * hour, block_id="one", direction_id=1)
    town.trip("late", "bus", "A 23:30, hub 23:50", block_id="one", direction_id=0)
    return town.line("train", "hub 08:18, B 08:50", every=60, count=7).trip("night", "train", "hub 00:05, B 00:37")


class Bench:
    """A session on the hourly town, asked as its page asks it."""

    def __init__(self, folder):
        self.folder, self.settings, self.decisions = folder, folder / "syncbus.toml", folder / "decisions.toml"
        self.feed = hourly_town().save(folder / "town.zip")
        self.settings.write_text(SETTINGS)
        self.start(str(self.feed))

    def start(self, source=None):
        self.session = Session(WorkFolder(self.folder), source)
        assert self.state()["work"]["fault"] is None
        self.ids = self.session.follower.draft.opened.network.trips.trip_id.tolist()

    def state(self):
        state_of(self.session)
        self.session.follower.work.wait()
        return state_of(self.session)

    def do(self, action, *arguments):
        answer = getattr(self.session, action)(self.state()["version"], *arguments)
        return self.state() if answer is None else answer

    def move(self, minutes, *ids):
        return self.do("move", [self.ids.index(each) for each in ids], minutes)

    def take(self, offer):
        return self.do("change", offer["words"], offer["change"]["trips"], offer["change"]["minutes"], [])

    def shifts(self):
        shifts = self.state()["shifts"]
        return {self.ids[trip]: minutes for trip, minutes in zip(shifts["trips"], shifts["minutes"], strict=True)}

    def connection(self):
        """The page's numbers of the hub, and of the lines of the bus and the train."""
        return [
            self.session.follower.draft.opened.report.data["near_misses"][0][key]
            for key in ("zone", "from_line", "to_line")
        ]


@pytest.fixture(scope="session")
def shared_bench(tmp_path_factory):
    bench = Bench(tmp_path_factory.mktemp("bench"))
    return bench, bench.decisions.read_text()


@pytest.fixture
def bench(shared_bench):
    """With no decision and the first settings."""
    bench, no_decisions = shared_bench
    bench.settings.write_text(SETTINGS)
    bench.decisions.write_text(no_decisions)
    bench.state()
    return bench
