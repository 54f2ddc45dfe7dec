"""The Prefect flow `collect-delays`. Its runs follow each other, so one that is killed is soon replaced."""

import time

from prefect import flow
from prefect.runtime import flow_run
from prefect.states import Completed, State

from flows.faults import FORESEEN
from flows.nightly.listed_feeds import logs_forwarded, secret
from flows.nightly.tasks import failure
from pipeline.printable import printable
from pipeline.publishing.collecting import collect, collectors
from pipeline.publishing.config import read_feeds_file

RUN_MINUTES = 5


@flow(name="collect-delays", persist_result=False)
def collect_delays(feed: str | int | None = None, minutes: float = RUN_MINUTES) -> State:
    """Collect the TripUpdates of the feeds in feeds/feeds.toml.

    Args:
        feed: The name of one listed feed. By default, all that have a realtime address.
        minutes: For how long, from the time for which the run was scheduled.
    """
    scheduled = flow_run.scheduled_start_time.timestamp()
    if time.time() > scheduled + 60 * max(minutes, RUN_MINUTES):
        return Completed(name="Skipped", message="its time had passed")
    try:
        listed = read_feeds_file()
        chosen = None if feed in (None, "") else str(feed)
        if chosen is None and not listed.realtime_names():
            return Completed(name="Skipped", message="no feed has a realtime address")
        feeds = collectors(listed, chosen)
        with logs_forwarded():
            return Completed(message=printable(*collect(listed, feeds, secret, scheduled + 60 * minutes)))
    except FORESEEN as error:
        return failure(error)
