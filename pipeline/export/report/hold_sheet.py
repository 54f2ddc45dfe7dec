"""`hold_sheet.html`: the holds to print, on a sheet for dispatch and on one for each duty or block."""

from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipeline.arrays import as_records
from pipeline.duties.duties import Duties
from pipeline.export.report.page import feed_context, write_page
from pipeline.export.summary import Summary
from pipeline.gtfs.feed import Feed
from pipeline.network.network import Network
from pipeline.network.plan import Plan
from pipeline.network.words import TripWords
from pipeline.planning.holding import Holding


def write_hold_sheet(
    feed: Feed, plan: Plan, holding: Holding, duties: Duties | None, table: pd.DataFrame, summary: Summary, path: Path
) -> None:
    """`table` is the plan's `hold_table`."""
    network, pairs = holding.holdable.network, plan.holds.pairs
    call = pairs["departure_call"]
    masks = holding.holdable.meetings.days_of(pairs["feeder_call"], call)
    named = cache(partial(_dates, TripWords(network)))
    routes = network.of_calls("route", call).tolist()
    days = [named(route, tuple(np.flatnonzero(mask).tolist())) for route, mask in zip(routes, masks, strict=True)]
    rows = table.assign(days=days, day=masks.argmax(axis=1), call=call)
    rows = rows.merge(_drivers(network, duties, np.unique(call)), on="call")
    rows = rows.assign(length=rows.driver.str.len())
    rows = rows.sort_values(["length", "driver", "day", "days", "departure", "call", "arrival"], kind="stable")
    sheets: dict[str, dict[str, dict[int, list[dict[str, Any]]]]] = {}
    for row in as_records({name: cells.to_numpy() for name, cells in rows.items()}):
        sheets.setdefault(row["driver"], {}).setdefault(row["days"], {}).setdefault(row["call"], []).append(row)
    write_page("hold_sheet.html", {**feed_context(feed, network), "summary": summary, "sheets": sheets}, None, (), path)


def _dates(names: TripWords, route: int, days: tuple[int, ...]) -> str:
    """The weekdays of these day types, and their first and last date to come."""
    network, words = names.network, names.on_days(days, route)
    dates = sorted({date for day in days for date in network.days[day].dates} - network.past)
    span = " to ".join(dict.fromkeys(map(str, dates[:1] + dates[-1:])))
    return words if span in words else f"{words}, {span}"


def _drivers(network: Network, duties: Duties | None, calls: np.ndarray) -> pd.DataFrame:
    """For each call, the `driver`: each duty that is at the wheel there, or else the block, or else the route."""
    trips = network.trips.iloc[network.of_calls("trip", calls)]
    route = "Route " + network.routes["name"].to_numpy()[trips.route]
    usual = np.where(trips.block_id != "", "Block " + trips.block_id.to_numpy(), route)
    rows = pd.DataFrame({"call": calls, "journey": network.calls.vehicle_journey[calls], "driver": usual})
    if duties is None:
        return rows
    events = rows.merge(duties.events[["journey", "run_id", "start", "end"]], on="journey")
    time = network.calls.departure[events.call]
    events = events[(events.start <= time) & (time < events.end)]
    worked = events.assign(driver="Duty " + events.run_id)[["call", "driver"]].drop_duplicates()
    return pd.concat([worked, rows[~rows.call.isin(worked.call)]])
