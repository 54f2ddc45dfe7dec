"""A made-up town with four spokes, riders whose journeys are known, and the records that they leave."""

import io
from datetime import date, timedelta

import numpy as np
import pandas as pd
from openpyxl import Workbook

from pipeline.tables.cells import format_time
from tests.town import Town

WAYS = {"N": (0, 1), "E": (1, 0), "S": (0, -1), "W": (-1, 0)}
FIRST, HEADWAY, BUSES, HOP = 7 * 3600, 1800, 24, 300
"""A bus leaves each end at 07:00 and every half hour. It is at the hub after 10 minutes, and one goes back after 15."""
MONDAY = date(2030, 3, 4)


def spokes():
    """Routes N, E, S and W. Trip "Nin-0" calls at N2, N1 and the hub, and "Nout-0" at the same the other way."""
    town = Town(hub=(0, 0))
    for route, (east, north) in WAYS.items():
        for step in (1, 2):
            town.stop(f"{route}{step}", 2000 * step * east, 2000 * step * north)
        for bus in range(BUSES):
            town.trip(
                f"{route}in-{bus}", route, f"{route}2 07:00, {route}1 07:05, hub 07:10", later=30 * bus, direction_id=0
            )
            town.trip(
                f"{route}out-{bus}", route, f"hub 07:15, {route}1 07:20, {route}2 07:25", later=30 * bus, direction_id=1
            )
    return town


def rides(commuters, days=5, seed=0):
    """`commuters` has how many a day go from one stop to another by 09:30, and back from 15:00."""
    random, rows = np.random.default_rng(seed), []
    for day in range(days):
        for (home, work), count in commuters.items():
            for rider in range(random.poisson(count)):
                card = {"card": f"SECRET{home}{work}{rider}", "date": MONDAY + timedelta(day)}
                ways = (home, work, random.integers(0, 5)), (work, home, random.integers(16, 21))
                rows += [card | ride for way in ways for ride in _journey(*way)]
    return pd.DataFrame(rows)


def _journey(origin, destination, bus):
    leaves = FIRST + HEADWAY * bus
    if origin != "hub":
        time = format_time(leaves + HOP * (2 - int(origin[1])))
        yield {"route": origin[0], "trip": f"{origin[0]}in-{bus}", "stop": origin, "off": "hub", "time": time}
    if destination != "hub":
        trip, time = f"{destination[0]}out-{bus}", format_time(leaves + 3 * HOP)
        yield {"route": destination[0], "trip": trip, "stop": "hub", "off": destination, "time": time}


def stop_visits(rides, counted_share=1.0):
    """A TIDES table, of some of each date's trips."""
    calls = pd.DataFrame(spokes().tables["stop_times"]).merge(rides.date.drop_duplicates(), how="cross")
    keys = pd.MultiIndex.from_frame(calls[["date", "trip_id", "stop_id"]])
    ons, offs = (rides.groupby(["date", "trip", end]).size().reindex(keys, fill_value=0) for end in ("stop", "off"))
    table = calls.assign(boarding_1=ons.to_numpy(), alighting_1=offs.to_numpy())
    run = table.groupby(["date", "trip_id"]).ngroup()
    table = table[np.random.default_rng(1).random(len(table))[run] < counted_share]
    names = {"date": "service_date", "trip_id": "trip_id_performed", "stop_sequence": "scheduled_stop_sequence"}
    return table.drop(columns=["arrival_time", "departure_time"]).rename(columns=names)


def fare_transactions(rides):
    moment = rides.date.astype(str) + "T" + rides.time
    columns = {"service_date": rides.date, "event_timestamp": moment, "fare_action": "Enter", "token_id": rides.card}
    return pd.DataFrame({**columns, "trip_id_scheduled": rides.trip, "stop_id": rides.stop})


def saved(table, path):
    table.to_csv(path, index=False)
    return path


def workbook(**sheets):
    book = Workbook()
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        for line in text.splitlines():
            sheet.append([int(cell) if cell.isdigit() else cell or None for cell in line.split(",")])
    book.save(raw := io.BytesIO())
    return raw.getvalue()
