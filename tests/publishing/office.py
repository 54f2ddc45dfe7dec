"""A working folder with listed feeds, as an agency would keep it, and the made-up town that it publishes."""

import json
from datetime import date

from pipeline.gtfs.feed import read_feed
from pipeline.jobs.nightly import revise_here, run_feed
from pipeline.publishing.config import entry_of, read_feeds_file
from pipeline.publishing.history import History
from pipeline.stages import Watcher, watched_by
from pipeline.tables.cells import parse_time
from tests.town import Town

TODAY = date(2030, 3, 1)
QUICK = {"search.effort": 0.1, "search.processes": 1, "search.accept_late_percent": 100}

THROUGH_RIDERS = {"demand.shortest_journey_km": 5.5}
"""Everyone in the town then changes, so that a small sample can confirm a shorter wait."""


def town(gap=-2, buses=8, prefix="", later=0):
    """Hourly buses to a hub that trains leave `gap` minutes after, and a second such pair far away."""
    made = Town(A=(-3000, 0), hub=(0, 0), B=(3000, 0), C=(-3000, 5000), fork=(0, 5000), D=(3000, 5000))
    made.route("train", 2).route("tram", 0)
    for number in range(buses):
        made.trip(f"{prefix}bus-{number}", "bus", "A 08:00, hub 08:20", later=60 * number)
        made.trip(f"{prefix}van-{number}", "van", "C 08:00, fork 08:20", later=60 * number + later)
    made.line("train", f"hub 08:{20 + gap}, B 08:50", every=60, count=buses + 1)
    return made.line("tram", "fork 08:18, D 08:50", every=60, count=buses + 1)


def departures(path):
    """Each trip's first departure, in minutes of the day."""
    rows = read_feed(path).table("stop_times").rows.drop_duplicates("trip_id")
    return {row.trip_id: parse_time(row.departure_time) / 60 for row in rows.itertuples()}


class Stages(Watcher):
    def __init__(self):
        self.names = []

    def run(self, name, work):
        self.names.append(name)
        return work()


class Office:
    """Lists the feed "town", whose source is feeds/town.zip. New times start at once; a key of None is left out."""

    def __init__(self, folder):
        self.folder, self.source, self.home = folder, folder / "feeds" / "town.zip", folder / "outputs" / "town"
        self.published = self.home / "gtfs.zip"
        self.reviser = revise_here
        self.source.parent.mkdir(parents=True, exist_ok=True)

    def list(self, settings=None, **own):
        return self.list_all({"town": {**(settings or {}), **own}})

    def list_all(self, feeds, **top):
        lines = [f"{key} = {json.dumps(value)}" for key, value in top.items()]
        for name, table in feeds.items():
            table = {"source": "town.zip", "effective_from": 0, **QUICK, **table}
            table = {key: value for key, value in table.items() if value is not None}
            lines += [f"[feeds.{name}]", *(f"{key} = {json.dumps(value)}" for key, value in table.items())]
        (self.folder / "feeds" / "feeds.toml").write_text("\n".join(lines))
        return self

    def entry(self):
        return entry_of(read_feeds_file(), "town")

    def night(self, source=None, today=TODAY, fails=False):
        """Run the feed in this process, whose working folder must be the office's."""
        if source:
            source.save(self.source)
        self.stages = Stages()
        with watched_by(self.stages):
            outcome = run_feed(self.entry(), today, {"token": "made-up-secret"}.__getitem__, self.reviser)
        if outcome.error and not fails:
            raise outcome.error
        assert bool(outcome.error) == fails
        return outcome

    def state(self):
        return History(self.home).load()

    def files(self):
        """Every file under outputs/ but the lock, with its bytes and the time that it was written."""
        paths = [path for path in self.home.rglob("*") if path.is_file() and path.name != "lock"]
        return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in paths}
