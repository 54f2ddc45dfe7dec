"""A made-up day of TripUpdates, collected through the server, and the night after it."""

import shutil
from contextlib import chdir

import numpy as np
import pandas as pd
import pytest

from pipeline.gtfs.feed import read_feed
from tests.flows.served.api import COLLECTION
from tests.observations.made_up import day_of_messages
from tests.processes import wait_for
from tests.publishing.office import THROUGH_RIDERS, departures, town
from tests.web import answer

pytestmark = pytest.mark.slow


def slack(office, feeder, onward):
    """Published minutes from each feeder's arrival to the departure that it meets."""
    leaves = departures(office.published)
    return np.array([leaves[f"{onward}-{number}"] - leaves[f"{feeder}-{number}"] - 20 for number in range(12)])


def test_a_day_collected_through_an_outage_and_a_kill_gives_the_late_route_more_slack(served, office, site):
    """The bus and the van each have three minutes for their connection, and are assumed to be punctual.

    The bus turns out to be always four minutes late.
    """
    api, collected = served.api, office.home / "observed"
    assert api.deployment(COLLECTION)["schedules"][0]["schedule"]["interval"] == 300
    settings = {"collect.every_seconds": 1, "download.retries": 0, "demand.lateness_minutes": 0}
    office.list(THROUGH_RIDERS | settings, realtime=site.url, min_gain_minutes=1)
    shutil.rmtree(office.home)
    with chdir(office.folder):
        office.night(town(gap=3, buses=12, later=-5))
    before = slack(office, "bus", "train")
    day = day_of_messages(read_feed(office.published), lambda trip, stop, _: 4 * (trip[:3] + stop == "bushub"))
    hours = [answer(content) for content in day]

    site.answers = [*hours[:2], answer(status=503), *hours[3:6]]
    others, run = served.process.children(), api.start_run(COLLECTION)
    wait_for(lambda: len(list(collected.glob("*/stop*"))) == 5)
    for child in set(served.process.children()).difference(others):
        child.kill()
    assert api.ended(run)["type"] == "CRASHED"
    assert "503 Service Unavailable" in served.log.read_text()
    site.answers = hours[6:]
    run = api.start_run(COLLECTION)
    wait_for(lambda: len(list(collected.glob("*/stop*"))) == len(hours) - 1)
    api.post(f"/flow_runs/{run}/set_state", json={"state": {"type": "CANCELLING"}})

    visits, calls = pd.read_parquet(collected), read_feed(office.published).table("stop_times").rows
    hour = calls.departure_time.str[:2]
    outside_the_outage = calls[hour != sorted(set(hour))[2]]
    assert sorted(visits.trip_id_performed + visits.stop_id) == sorted(
        outside_the_outage.trip_id + outside_the_outage.stop_id
    )
    assert api.ended(api.start_run())["type"] == "COMPLETED"
    after = slack(office, "bus", "train")
    assert (after > before).all()
    assert (after > slack(office, "van", "tram")).all()
    assert api.ended(run)["type"] == "CANCELLED"
