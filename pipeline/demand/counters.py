"""What passenger counters saw, bus by bus: TIDES `stop_visits` and `passenger_events`, and plain exports."""

import numpy as np
import pandas as pd

from optimizer.problem import spread
from pipeline.demand.placing import LeftOut, Placer
from pipeline.demand.record_files import PLACE_COLUMNS, Aliases, RecordFile, RecordPart
from pipeline.errors import Flaws, InputError
from pipeline.network.network import Network

COUNT_NAMES: Aliases = {
    "boardings": (
        *("boardings", "boarding_1", "ons", "on", "boards", "board", "boarding", "passengers_on", "pax_on"),
        *("total_boardings", "total_ons", "avg_ons", "average_ons", "avg_boardings", "average_boardings"),
    ),
    "alightings": (
        *("alightings", "alighting_1", "offs", "off", "alights", "alight", "alighting", "passengers_off", "pax_off"),
        *("total_alightings", "total_offs", "avg_offs", "average_offs", "avg_alightings", "average_alightings"),
    ),
}
COUNTER_COLUMNS: Aliases = {
    **PLACE_COLUMNS,
    **COUNT_NAMES,
    **{name: (name,) for name in ("boarding_2", "alighting_2", "event_type", "event_count")},
    **{name: (name,) for name in ("schedule_relationship", "record_use")},
}
AMOUNTS = ["boardings", "alightings", "boardings_seen", "alightings_seen"]
KEYS = ["day", "call", "held"]
FOLDS = 5
"""One record in so many is held out, to check the model."""


def is_by_bus(file: RecordFile) -> bool:
    """Whether each row is about one bus at one stop, and not a total."""
    has = file.columns.keys()
    by_trip = has & {"trip_id", "trip_id_performed"} and has & {"stop_id", "sequence", "position"}
    return bool(by_trip or has >= {"time", "stop_id", "route_id"} or "event_type" in has)


def read_counter(file: RecordFile, placer: Placer, flaws: Flaws) -> pd.DataFrame:
    """As `summed_visits`."""
    by_event = "event_type" in file.columns
    if not by_event and not file.columns.keys() & {*COUNT_NAMES, "boarding_2", "alighting_2"}:
        raise InputError(f'{file.path} has no column "boardings", "ons", "boarding_1" or "event_type"; add one')
    left_out = LeftOut(file.path)
    tables = []
    for part in file.parts():
        rows = placer.place(part).assign(**(_events(part) if by_event else _doors(part)))
        rows = rows[
            (part.words("record_use") != "1").to_numpy() & (part.words("schedule_relationship") != "missing").values
        ]
        reasons = {
            "no count is given": rows.boardings.isna() & rows.alightings.isna(),
            "no bus that is studied runs on the date": rows.day < 0,
            "no trip of the feed fits the trip, stop and time": rows.call < 0,
        }
        rows = left_out.sift(rows, reasons)[["date", "day", "call", *COUNT_NAMES]]
        tables.append(rows.astype(dict.fromkeys(COUNT_NAMES, np.float32)))
    left_out.report(flaws)
    rows = pd.concat(tables) if tables else pd.DataFrame(columns=["date", "day", "call", *COUNT_NAMES], dtype=int)
    return summed_visits(rows, placer.network, by_event)


def summed_visits(rows: pd.DataFrame, network: Network, by_event: bool = False) -> pd.DataFrame:
    """By KEYS: the riders who got on and off over all dates, and at how many visits each of the two was counted.

    `rows` have a date, a day (its type), a call, and boardings and alightings, which are NaN where not counted.
    """
    if by_event:
        rows = rows.groupby(["date", "day", "call"], as_index=False).sum()
    rows = rows.assign(**{name: np.nan for name in COUNT_NAMES if not rows[name].any()})
    if by_event or (rows.boardings.fillna(0) + rows.alightings.fillna(0) > 0).all():
        rows = _with_empty_visits(rows, network, everywhere=by_event)
    run = rows.date.to_numpy(np.int64) << 32 | network.calls.vehicle_journey[rows.call]
    seen = {f"{name}_seen": rows[name].notna() for name in COUNT_NAMES}
    rows = rows.assign(held=pd.util.hash_array(run) % FOLDS == 0, **seen)
    return rows.groupby(KEYS, as_index=False)[AMOUNTS].sum().astype(dict.fromkeys(AMOUNTS, float))


def _doors(part: RecordPart) -> dict[str, np.ndarray]:
    """TIDES counts the front doors and the others apart."""
    doors = {name: np.array([part.counts(name), part.counts(f"{name[:-1]}_2")]) for name in COUNT_NAMES}
    return {name: np.where(np.isnan(both).all(axis=0), np.nan, np.nansum(both, axis=0)) for name, both in doors.items()}


def _events(part: RecordPart) -> dict[str, np.ndarray]:
    """Any other event shows only that the bus was watched."""
    kind = part.words("event_type")
    riders = np.nan_to_num(part.counts("event_count"), nan=1)
    return {
        "boardings": riders * (kind == "passenger boarded").to_numpy(),
        "alightings": riders * (kind == "passenger alighted").to_numpy(),
    }


def _with_empty_visits(rows: pd.DataFrame, network: Network, everywhere: bool) -> pd.DataFrame:
    """A file that has no row of zeros leaves out the stops at which a counted bus had no riders.

    It may also be about some stops alone, so those that it never names stay uncounted, unless it is of events.
    """
    runs = rows[["date", "day"]].assign(journey=network.calls.vehicle_journey[rows.call]).drop_duplicates()
    run, call = spread(network.column("first_call")[runs.journey], network.column("last_call")[runs.journey] + 1)
    visits = runs.iloc[run][["date", "day"]].assign(call=call)
    visits = visits[everywhere | np.isin(network.calls.stop[call], network.calls.stop[rows.call])]
    visits = visits.merge(rows, how="left", on=["date", "day", "call"], indicator=True)
    is_empty = visits.pop("_merge") == "left_only"
    return visits.assign(**{name: visits[name].mask(is_empty, 0) for name in COUNT_NAMES if rows[name].any()})
