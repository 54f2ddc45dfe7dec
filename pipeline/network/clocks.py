"""Another operator's days and times, on the feed's own clock."""

from collections import defaultdict
from datetime import date
from functools import cache
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.gtfs.feed import Feed
from pipeline.network.network import Network
from pipeline.network.timeline import DAY_SECONDS, day_origin, zone_named

DAY_OPENS_SECONDS = 3 * 3600
"""Another operator's trip belongs to the service day on which it passes between 03:00 and 27:00."""

NEARBY_DAYS = range(-4, 3)

TimeZones = tuple[ZoneInfo, ZoneInfo]


def time_zones(own: Feed, other: Feed) -> TimeZones:
    """A feed that names none shares the other's."""
    names = [next(iter(feed.table("agency").text("agency_timezone")), "") for feed in (own, other)]
    if names[0] == names[1] or not all(names):
        return ZoneInfo("UTC"), ZoneInfo("UTC")
    return _zone(names[0], own), _zone(names[1], other)


def on_own_days(
    dates: list[date], other: Network, passes: pd.Series, zones: TimeZones
) -> tuple[pd.DataFrame, dict[date, set[str]]]:
    """Copies of the other's vehicle journeys (with an offset for their times), and the services on each of `dates`.

    `passes` says when each one that matters passes by. Where clocks change on different dates, it has a copy for
    each offset.
    """
    service = other.trips.service_id.to_numpy()[other.column("trip")[passes.index]]
    running = {day.toordinal(): kind.services for kind in other.days for day in kind.dates}

    @cache
    def copies_at(offset: int) -> tuple[pd.DataFrame, frozenset[str]]:
        fits = (passes.to_numpy() + offset - DAY_OPENS_SECONDS) // DAY_SECONDS == 0
        names = [f"{name}@{offset}" for name in service[fits]]
        return pd.DataFrame({"vehicle_journey": passes.index[fits], "offset": offset, "service": names}), frozenset(
            service[fits]
        )

    services: dict[date, set[str]] = defaultdict(set)
    offsets = {0}
    for day in dates:
        for theirs in (day.toordinal() + step for step in NEARBY_DAYS if day.toordinal() + step in running):
            offset = day_origin(theirs, zones[1]) - day_origin(day.toordinal(), zones[0])
            offsets.add(offset)
            services[day] |= {f"{name}@{offset}" for name in running[theirs] & copies_at(offset)[1]}
    copies = pd.concat([copies_at(offset)[0] for offset in sorted(offsets)]).astype(
        {"vehicle_journey": np.int64, "service": "str"}
    )
    return copies[copies.service.isin(set().union(*services.values()))].reset_index(drop=True), services


def _zone(name: str, feed: Feed) -> ZoneInfo:
    if zone := zone_named(name):
        return zone
    raise InputError(f'{feed.name}: agency_timezone "{name}" is not a time zone; write one such as Europe/Paris')
