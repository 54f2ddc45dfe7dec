"""The tables for schedulers: the trips that move, and the connections."""

from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.assessment.assess import Assessment
from pipeline.assessment.connections import KEYS, NAMES, connection_table
from pipeline.network.network import Network
from pipeline.text.table import format_time

FORMULA_START = r"^(?=[=+\-@\t\r'])"
"""A spreadsheet would run text that starts so. Such a cell gets an apostrophe in front, as does one that has one."""

CONNECTION_FIGURES = [
    f"{name}_{when}" for name in ("transfers_share", "wait_minutes", "missed_share") for when in ("before", "after")
]


def change_table(network: Network, shifts: np.ndarray) -> pd.DataFrame:
    """One row for each trip that moves, by route and departure."""
    runs = network.runs.drop_duplicates("trip")
    runs = runs[shifts[runs.trip] != 0].sort_values(["route", "start", "trip"])
    trips, routes, shift = network.trips.iloc[runs.trip], network.routes.iloc[runs.route], shifts[runs.trip]
    columns = {
        "trip_id": trips.trip_id.array,
        "route_id": routes.route_id.array,
        "route": routes["name"].array,
        "direction_id": trips.direction_id.array,
        "headsign": trips.headsign.array,
        "service_id": trips.service_id.array,
        "block_id": trips.block_id.array,
        "first_stop": network.stops["name"].array[runs.first_stop.to_numpy()],
        "departure_before": [format_time(seconds) for seconds in runs.start],
        "departure_after": [format_time(seconds) for seconds in runs.start + 60 * shift],
        "shift_minutes": shift,
    }
    return pd.DataFrame(columns)


def connection_rows(assessment: Assessment | None) -> pd.DataFrame:
    """The rows of `connections.csv`. They hold shares, not riders: an estimate has no totals."""
    columns = [*NAMES, *CONNECTION_FIGURES, "volumes", *KEYS]
    if assessment is None:
        return pd.DataFrame(columns=columns)
    table = connection_table(assessment)[columns]
    return table.round({name: 2 if "minutes" in name else 6 for name in CONNECTION_FIGURES})


def write_csv(table: pd.DataFrame, path: Path) -> None:
    texts = table.select_dtypes(["str", object], exclude="number").columns
    safe = {name: table[name].astype(object).str.replace(FORMULA_START, "'", regex=True) for name in texts}
    table.assign(**safe).to_csv(path, index=False, lineterminator="\n", encoding="utf-8")
