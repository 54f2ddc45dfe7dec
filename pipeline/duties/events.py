"""The rows of `run_events.txt`, matched to the network's trips."""

import re

import numpy as np
import pandas as pd

from pipeline.errors import Flaws
from pipeline.network.network import Network
from pipeline.network.timeline import DAY_SECONDS
from pipeline.tables.table import Table

STAYS = -1
"""In place of a trip, for a time that moves with none."""

TRIP, WORK, BREAK, PAID_BREAK, WAIT = "trip", "work", "break", "paid break", "wait"
"""An event is on a trip with riders, or is told by its name. All but a `WAIT` keep their length."""

BREAK_WORDS = re.compile(r"break(?!down)|meal|lunch|\brest\b|pause|pausa|repas|descanso|unpaid|\bsplit\b")
WAIT_WORDS = re.compile(r"lay ?over|recovery|\bidle\b|\bwait(ing)?\b")


def read_events(table: Table, network: Network, revenue: pd.Series, trips: Table, flaws: Flaws) -> pd.DataFrame:
    """Events by line, in order of duty and time. `revenue` holds the ids of trips with riders. `trips` is supplemented.

    Columns: duty, run_id, service, piece, block, kind, trip_id, start_at and end_at (stop ids), start and end
    (seconds), earliest (the lesser as written), and for a timetabled trip its `journey` and `trip` (else -1).
    """
    for column in ("run_id", "start_time", "end_time"):
        table.refuse(table.text(column) == "", column, "is blank; every event needs one")
    for column in ("service_id", "run_id", "piece_id", "block_id", "trip_id"):
        table = table.spelled_as(column, trips.text(column))
    for column in ("start_location", "end_location"):
        table = table.spelled_as(column, network.stops.stop_id)
    names = {"service": "service_id", "piece": "piece_id", "block": "block_id", "trip_id": "trip_id"}
    names |= {"start_at": "start_location", "end_at": "end_location"}
    events = pd.DataFrame({name: table.text(column) for name, column in names.items()})
    events["run_id"] = table.text("run_id")
    events["duty"] = events.groupby([events.service, table.text("run_id")]).ngroup()
    blocks = dict(zip(trips.text("trip_id"), trips.text("block_id"), strict=True))
    events["block"] = events.block.where(events.block != "", events.trip_id.map(blocks).fillna(""))
    unknown = (events.trip_id != "") & ~events.trip_id.isin(trips.text("trip_id"))
    message = "events on a trip that neither the feed nor trips_supplement.txt lists keep their times"
    flaws.note("unknown_duty_trip", message, events.index[unknown], f"{table.name} line ")
    events["kind"] = table.text("event_type").map({name: _kind(name) for name in table.text("event_type").unique()})
    events["kind"] = events.kind.where(
        events.trip_id == "", np.where(unknown | events.trip_id.isin(revenue), TRIP, WORK)
    )
    timetabled = np.flatnonzero(network.column("timetabled"))
    ids = pd.Index(network.trips.trip_id.array[network.column("trip")[timetabled]])
    events["journey"] = np.append(timetabled, -1)[ids.get_indexer(events.trip_id)]
    events["trip"] = np.append(network.column("trip"), STAYS)[events.journey]
    events = _with_times(events, table)
    message = "duties give other times for a trip than the feed does; check that they are this timetable's"
    flaws.note("duty_times", message, _at_odds(events, table, network), f"{table.name} line ")
    return events.sort_values(["duty", "start", "end"], kind="stable")


def _kind(event_type: str) -> str:
    words = re.sub(r"[\W_]+", " ", event_type.lower())
    if BREAK_WORDS.search(words):
        return PAID_BREAK if re.search(r"(?<!non )(?<!not )\bpaid", words) else BREAK
    return WAIT if WAIT_WORDS.search(words) else WORK


def _with_times(events: pd.DataFrame, table: Table) -> pd.DataFrame:
    """Times that start again at midnight, as 00:08 for 24:08, are the next day's."""
    start, end = (table.seconds(column).astype(np.int64) for column in ("start_time", "end_time"))
    length = end - start + DAY_SECONDS * (start - end > DAY_SECONDS / 2)
    table.refuse(length < 0, "end_time", "is before the event's start_time; mend one of them")
    events = events.assign(start=start, length=length, earliest=np.minimum(start, end))
    if "event_sequence" in table.rows:
        events = events.iloc[np.argsort(table.numbers("event_sequence"), kind="stable")]
        behind = events.groupby("duty").start.cummax() - events.start
        events["start"] += DAY_SECONDS * (behind > DAY_SECONDS / 2)
    return events.assign(end=events.start + events.pop("length"))


def _at_odds(events: pd.DataFrame, table: Table, network: Network) -> pd.Index:
    """Lines on which a driver would board after the trip has left its first stop, or leave before its last."""
    on_trips = events[events.journey >= 0]
    odd = np.zeros(len(on_trips), bool)
    for end, stop, sign in (("start", "first_stop", 1), ("end", "last_stop", -1)):
        late = sign * (on_trips[end].to_numpy() - network.column(end)[on_trips.journey])
        there = (
            on_trips[f"{end}_at"].to_numpy() == network.stops.stop_id.to_numpy()[network.column(stop)[on_trips.journey]]
        )
        whole = (table.codes(f"{end}_mid_trip")[on_trips.index] != "1").to_numpy()
        odd |= there & whole & (late % DAY_SECONDS >= 60) & (late % DAY_SECONDS < DAY_SECONDS / 2)
    return on_trips.index[odd].sort_values()
