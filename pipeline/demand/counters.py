"""What passenger counters saw, bus by bus: TIDES `stop_visits` and `passenger_events`, and plain exports."""

from collections import defaultdict

import numpy as np
import pandas as pd

from optimizer.problem import spread
from pipeline.network.network import Network
from pipeline.observations.placing import Placer
from pipeline.tables.header import is_called
from pipeline.tables.reader import ADDITIVE, MISFIT, ROUTINE, UNUSED, Reader
from pipeline.tables.table import Table

ENDS = ["boardings", "alightings"]
AMOUNTS = [*ENDS, "boardings_seen", "alightings_seen"]
VISIT = ["date", "day", "call"]
FOLDS = 5
"""One record in so many is held out, to check the model."""
SHELVES = 16
"""Rows are summed a shelf at a time, to spare memory."""
STANDING_SECONDS = 180
"""Rows that find the same call by their time, and are further apart than this, are of two buses."""
FEWEST_EMPTY_TRIPS = 3
"""A vehicle that has only zeros on so many of a day's trips has no counter."""


def is_by_bus(reader: Reader) -> bool:
    """Whether each row is about one bus at one stop, and not a total."""
    by_trip = reader.has("trip_id", "performed_trip_id") and reader.has("stop_id", "sequence", "position")
    return by_trip or reader.columns.keys() >= {"time", "stop_id", "route_id"} or reader.has("event_type")


def read_counter(reader: Reader, placer: Placer) -> pd.DataFrame | None:
    """By day, call and `held`: the riders who got on and off on all dates, and at how many visits each was seen."""
    by_event = reader.has("event_type")
    shelves = defaultdict(list)
    for number, part in enumerate(reader.parts(others=not by_event)):
        counts = pd.DataFrame(_events(part) if by_event else _doors(part), part.rows.index, dtype=np.float32)
        ends = np.sign(counts.fillna(0))
        rows = placer.place(part, ends.boardings - ends.alightings).join(counts)
        is_missing = (part.text("record_use") == "1") | (part.text("schedule_relationship").str.lower() == "missing")
        rows = reader.sift(
            rows,
            (is_missing | counts.isna().all(axis=1), "no count is given", ROUTINE),
            (rows.day < 0, "no bus that is studied runs that day", UNUSED),
            ((rows.call < 0) & placer.untimely(rows), "no bus runs at that time, in the agency's time zone", MISFIT),
            (rows.call < 0, "no trip of the feed fits the trip, stop and time", MISFIT),
        )
        cells = part.rows.loc[rows.index]
        if not (by_event or number):
            reader.check_repeats(rows[[*VISIT, "seconds"]], cells[list(reader.others)])
        # With no date, rows that differ in anything but their door and the like are of other days.
        pieces = [name for name in reader.others if reader.choices.add_up or is_called(name, ADDITIVE)]
        rows["piece"] = _hashes(cells if rows.date.any() else cells.filter(pieces))
        rows = rows.assign(seconds=rows.seconds.where(rows.by_time, 0), vehicle=_hashes(cells.filter(["vehicle"])))
        for shelf, own in rows.drop(columns=["route", "stop", "by_time"]).groupby(rows.date % SHELVES):
            shelves[shelf].append(own)
    visits = [_visits(pd.concat(shelves.pop(shelf)), reader, placer.network) for shelf in list(shelves)]
    if not sum(map(len, visits)):
        return None
    found = _summed(pd.concat(visits), placer.network, by_event)
    day = found[found.day == found.day.min()].groupby("call")[AMOUNTS].sum()
    end = ENDS[not day.boardings_seen.any()]
    name = placer.network.days[found.day.min()].name
    reader.receipt.total = f"{(day[end] / day[f'{end}_seen']).sum():,.0f} {end} a day on the counted trips ({name})"
    return found


def _hashes(cells: pd.DataFrame) -> np.ndarray | np.uint32:
    return pd.util.hash_pandas_object(cells, index=False).to_numpy(np.uint32) if cells.size else np.uint32(0)


def _visits(rows: pd.DataFrame, reader: Reader, network: Network) -> pd.DataFrame:
    """By VISIT, the riders and the `buses` that they were on. With no date, one up to 0 stands for each day."""
    by_event = reader.has("event_type")
    if not by_event:
        repeat = rows.groupby([*VISIT, "piece"]).cumcount().to_numpy(np.int32)
        rows = rows.assign(date=rows.date.where(rows.date > 0, -repeat))
        is_twice = (rows.date > 0) & (repeat > 0) & (not reader.choices.add_up)
        rows = reader.sift(rows, (is_twice, "the row repeats an earlier one", UNUSED))
    if by_event or reader.has("vehicle"):
        journey = pd.Series(network.calls.vehicle_journey[rows.call], rows.index)
        bus = [rows.date, rows.vehicle if reader.has("vehicle") else journey]
        is_blind = rows[ENDS].sum(axis=1).groupby(bus).transform("sum") == 0
        is_blind &= by_event | (journey.groupby(bus).transform("nunique") >= FEWEST_EMPTY_TRIPS)
        rows = reader.sift(rows, (is_blind, "the bus never has a rider, and so no counter", ROUTINE))
    rows = rows.sort_values([*VISIT, "seconds"])
    is_another = ~rows.duplicated(VISIT) | (rows.seconds.diff() > STANDING_SECONDS)
    return rows.assign(buses=is_another).groupby(VISIT, as_index=False)[[*ENDS, "buses"]].sum(min_count=1)


def _summed(rows: pd.DataFrame, network: Network, by_event: bool) -> pd.DataFrame:
    rows = rows.assign(**{name: np.nan for name in ENDS if not rows[name].any()})
    if by_event or (rows[ENDS].sum(axis=1) > 0).all():
        rows = _with_empty_visits(rows, network, everywhere=by_event).assign(buses=1)
    run = rows.date.to_numpy(np.int64) << 32 | network.calls.vehicle_journey[rows.call]
    seen = {f"{name}_seen": rows.buses.where(rows[name].notna(), 0) for name in ENDS}
    rows = rows.assign(held=pd.util.hash_array(run) % FOLDS == 0, **seen)
    return rows.groupby(["day", "call", "held"], as_index=False)[AMOUNTS].sum().astype(dict.fromkeys(AMOUNTS, float))


def _doors(part: Table) -> dict[str, np.ndarray]:
    """TIDES counts the front doors and the others apart."""
    doors = {name: np.array([part.counts(name), part.counts(f"{name[:-1]}_2")]) for name in ENDS}
    return {name: np.where(np.isnan(both).all(axis=0), np.nan, np.nansum(both, axis=0)) for name, both in doors.items()}


def _events(part: Table) -> dict[str, np.ndarray]:
    """Any other event shows only that the bus was there."""
    kind, riders = part.text("event_type").str.lower(), part.counts("event_count", blank=1)
    events = {"boardings": "passenger boarded", "alightings": "passenger alighted"}
    return {name: np.where(kind == event, riders, 0) for name, event in events.items()}


def _with_empty_visits(rows: pd.DataFrame, network: Network, everywhere: bool) -> pd.DataFrame:
    """A file that has no row of zeros leaves out the stops at which a counted bus had no riders.

    It may also be about some stops alone, so those that it never names stay uncounted, unless it is of events.
    """
    runs = rows[["date", "day"]].assign(journey=network.calls.vehicle_journey[rows.call]).drop_duplicates()
    run, call = spread(network.column("first_call")[runs.journey], network.column("last_call")[runs.journey] + 1)
    visits = runs.iloc[run][["date", "day"]].assign(call=call)
    visits = visits[everywhere | np.isin(network.calls.stop[call], network.calls.stop[rows.call])]
    visits = visits.merge(rows, how="left", on=VISIT, indicator=True)
    is_empty = visits.pop("_merge") == "left_only"
    return visits.assign(**{name: visits[name].mask(is_empty, 0) for name in ENDS if rows[name].any()})
