"""What TODS adds to the buses' blocks: empty runs, work at the garage, and blocks that the public feed leaves out."""

from collections.abc import Mapping
from datetime import date, timedelta

import numpy as np
import pandas as pd

from pipeline.duties.events import STAYS, WORK
from pipeline.network.network import Network
from pipeline.network.timeline import MEETING_SECONDS, TIME_SPAN, day_origin
from pipeline.tables.table import Table

USE_COLUMNS = ["block", "service", "start", "end", "trip", "journey", "is_public", "has_riders"]


def bus_uses(
    network: Network, events: pd.DataFrame, trips: Table, stop_times: Table, private: pd.Series
) -> pd.DataFrame:
    """Each thing that a block's bus does, with its trip_id if it has one, and the `trip` that it moves with.

    `journey` is -1 except for the feed's trips. One `is_public` if the feed itself gives its block and all its stops.
    The `private` trips have riders too, and move with nothing.
    """
    listed = pd.DataFrame({name: trips.text(f"{name}_id") for name in ("block", "service")})
    listed = listed.assign(trip_id=trips.text("trip_id")).drop_duplicates("trip_id")
    times = pd.DataFrame({name: stop_times.seconds(f"{name}_time") for name in ("arrival", "departure")})
    times = times.groupby(stop_times.text("trip_id").array)
    spans = pd.DataFrame({"start": times.min().min(axis=1), "end": times.max().max(axis=1)}).dropna()
    own = network.vehicle_journeys.loc[network.column("timetabled"), ["trip", "start", "end"]]
    own = own.reset_index(names="journey").join(network.trips[["trip_id", "block_id"]], on="trip")
    more = spans.reindex(own.trip_id).set_axis(own.index)
    own = own.assign(start=np.fmin(own.start, more.start), end=np.fmax(own.end, more.end), whole=more.start.isna())
    unblocked = events.trip_id.isin(listed.trip_id[listed.block == ""])
    places = pd.concat([listed, events.loc[unblocked, listed.columns]]).drop_duplicates()
    public = own.merge(places[places.block != ""])
    public["is_public"] = public.whole & (public.block == public.block_id)
    is_work = (events.kind == WORK) & ~events.stretches
    worked = events.assign(trip=events["first"])[
        is_work | (events.trip_id.isin(private) & ~events.trip_id.isin(spans.index))
    ]
    timed = listed.join(spans, on="trip_id", how="inner")
    fixed = timed[timed.trip_id.isin(private)].assign(trip=STAYS)
    unworked = _beside_nearest(
        timed[~timed.trip_id.isin(pd.concat([network.trips.trip_id, events.trip_id, private]))], public
    )
    others = pd.concat([worked, unworked, fixed]).assign(journey=-1, is_public=False)
    uses = pd.concat([public, others], ignore_index=True)
    uses = uses.assign(has_riders=(uses.journey >= 0) | uses.trip_id.isin(private))[[*USE_COLUMNS, "trip_id"]]
    return uses.astype(dict.fromkeys(["start", "end", "trip", "journey"], np.int64) | {"is_public": bool})


def _beside_nearest(empty_runs: pd.DataFrame, public: pd.DataFrame) -> pd.DataFrame:
    """An empty run that no duty names moves with the nearest trip of its block."""
    if empty_runs.empty:
        return empty_runs
    pairs = empty_runs.merge(public, on="block", suffixes=("", "_of"))
    pairs["apart"] = np.maximum(pairs.start - pairs.end_of, pairs.start_of - pairs.end)
    pairs["apart"] += TIME_SPAN * (pairs.service != pairs.service_of)
    nearest = pairs.sort_values("apart", kind="stable").drop_duplicates("trip_id").set_index("trip_id").trip
    return empty_runs.assign(trip=nearest.reindex(empty_runs.trip_id, fill_value=STAYS).to_numpy())


def uses_in_turn(uses: pd.DataFrame, services: Mapping[date, frozenset[str]], network: Network) -> pd.DataFrame:
    """Pairs of uses of one bus that the public feed does not show to follow each other, within a day or overnight.

    Columns: first and second (trips), a and b (vehicle journeys, or -1), offset, the `free` seconds between them, and
    whether both are `in_service`.
    """
    uses = uses[(uses.block != "") & uses.block.isin(uses.block[~uses.is_public])]
    uses = uses.assign(block=pd.factorize(uses.block)[0], offset=0)
    nights = {
        (today, services.get(day + timedelta(1), frozenset()), _day_seconds(day, network))
        for day, today in (services.items() if len(uses) else ())
        if day < date.max - timedelta(1)
    }
    found = [_in_turn(uses[:0])]
    for today in {night[0] for night in nights}:
        found.append(_in_turn(uses[uses.service.isin(today)]))
    for today, tomorrow, offset in nights:
        evening, morning = uses[uses.service.isin(today)], uses[uses.service.isin(tomorrow)]
        morning = morning.assign(start=morning.start + offset, end=morning.end + offset, offset=offset)
        pairs = _in_turn(pd.concat([evening, morning[morning.start < evening.end.max() + MEETING_SECONDS]]))
        found.append(pairs[(pairs.offset != 0) & pairs.free.between(0, MEETING_SECONDS)])
    pairs = pd.concat(found).drop_duplicates()
    return pairs.sort_values(list(pairs.columns), ignore_index=True)


def _day_seconds(day: date, network: Network) -> int:
    return day_origin(day.toordinal() + 1, network.time_zone) - day_origin(day.toordinal(), network.time_zone)


def _in_turn(uses: pd.DataFrame) -> pd.DataFrame:
    """Each use, after the one that ends last of those that its bus began before."""
    uses = uses.sort_values(["block", "start", "end"], kind="stable")
    ends = (uses.block * TIME_SPAN + uses.end).to_numpy()
    latest = np.maximum.accumulate(np.where(ends == np.maximum.accumulate(ends), np.arange(len(uses)), 0))
    a, b = uses.iloc[latest[:-1]].reset_index(drop=True), uses.iloc[1:].reset_index(drop=True)
    columns = {"first": a.trip, "second": b.trip, "a": a.journey, "b": b.journey, "offset": b.offset - a.offset}
    pairs = pd.DataFrame({**columns, "free": b.start - a.end, "in_service": a.has_riders & b.has_riders})
    return pairs[(a.block == b.block) & ~(a.is_public & b.is_public)]
