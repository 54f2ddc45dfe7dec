"""`edits.csv`: the edits by route, day and timepoint, with the pull-outs and pull-ins that they move."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from optimizer.problem import spread
from pipeline.decisions.names import Names
from pipeline.network.days import usual_weekdays
from pipeline.network.network import Network
from pipeline.network.plan import Plan
from pipeline.network.words import TripWords, book_order
from pipeline.planning.listing import Proposal, proposal_numbers
from pipeline.proposals.instructions import Edit, Instructions
from pipeline.tables.cells import format_time

EVENTS = TIMEPOINT, PULL_OUT, PULL_IN = "timepoint", "pull-out", "pull-in"
PART_COLUMNS = ["edit", "event", "on_days", "first", "last", "trips"]


def listed_edits(
    words: TripWords, plan: Plan, proposals: Sequence[Proposal] = (), names: Names | None = None
) -> pd.DataFrame:
    """The `Instructions` in the order of a timetable book, numbered from 1. `words` are of the feed's own network.

    Columns: words, way, route, shift, proposal (or 0), proposal_name, and journeys: for each day type, the edit's
    vehicle journeys in order.
    """
    own = words.network
    edits = Instructions(words).of(plan)
    day, journey = np.array([(edit.day[0], edit.journey[0]) for edit in edits], int).reshape(-1, 2).T
    trip, route, line, start = (own.column(name)[journey] for name in ("trip", "route", "line", "start"))
    columns = {
        "words": [edit.words for edit in edits],
        "way": [edit.way for edit in edits],
        "route": route,
        "shift": plan.shifts[trip],
        "proposal": proposal_numbers(list(proposals), len(plan.shifts))[trip],
        "proposal_name": [names.of_trips(edit.trip) if names else "" for edit in edits],
        "journeys": [_journeys(own, edit) for edit in edits],
    }
    name, direction = np.array([*map(book_order, words.route_names)]), own.trips.direction_id.to_numpy(str)
    order = np.lexsort((start, line, direction[trip], day, route, name[route]))
    return pd.DataFrame(columns).iloc[order].set_axis(pd.RangeIndex(1, len(edits) + 1))


def _journeys(network: Network, edit: Edit) -> dict[int, list[int]]:
    """The departures of one frequency window follow each other."""
    row, journeys = spread(edit.journey, network.column("trip").searchsorted(edit.trip, "right"))
    by_day: dict[int, list[int]] = {}
    for day, journey in zip(edit.day[row].tolist(), journeys.tolist(), strict=True):
        by_day.setdefault(day, []).append(journey)
    return by_day


def edit_table(words: TripWords, edits: pd.DataFrame) -> pd.DataFrame:
    """For `listed_edits`: a row for each timepoint of each, and one for each block that it starts or ends."""
    network = words.network
    calls = network.calls
    ends = [_block_ends(network, day) for day in range(len(network.days))]
    printed = cache(partial(_printed, network))
    parts = [part for edit in edits.itertuples() for part in _parts(network, edit, ends, printed)]
    parts = pd.DataFrame(parts, columns=PART_COLUMNS).astype(dict.fromkeys(["edit", "first", "last"], np.int64))
    route = network.column("route")[parts["first"]]
    parts = parts.assign(route=route, days=list(map(words.on_days, parts.on_days, route)))
    first_weekday = [usual_weekdays(day.dates)[0] for day in network.days]
    weekday = [min(first_weekday[day] for day in days) for days in parts.on_days]
    parts = parts.iloc[np.lexsort((pd.factorize(parts.days)[0], weekday, pd.factorize(route)[0]))]
    first_call, last_call = (network.column(end) for end in ("first_call", "last_call"))
    part, call = spread(first_call[parts["first"]], last_call[parts["first"]] + 1)
    rows = parts.iloc[part]
    starts = call == first_call[rows["first"]]
    arrives = call == last_call[rows["first"]]
    shown = np.select([rows.event == PULL_OUT, rows.event == PULL_IN], [starts, arrives], calls.timepoint[call])
    shown |= (rows.event == TIMEPOINT).to_numpy() & (starts | arrives)
    rows, call, arrives = rows[shown], call[shown], arrives[shown]
    edit = edits.loc[rows.edit]
    trips = network.trips.iloc[network.column("trip")[rows["first"]]]
    stops = network.stops.iloc[calls.stop[call]]
    columns = {
        "route": words.route_names[rows.route],
        "days": rows.days.array,
        "edit": rows.edit.array,
        "way": edit.way.array,
        "shift_minutes": edit["shift"].array,
        "event": rows.event.array,
        "stop": stops["name"].array,
    }
    for end in ("first", "last"):
        at = call + first_call[rows[end]] - first_call[rows["first"]]
        seconds = np.where(arrives, calls.arrival[at], calls.departure[at])
        columns[f"{end}_before"] = _times(seconds)
        columns[f"{end}_after"] = _times(seconds + 60 * edit["shift"].to_numpy())
    return pd.DataFrame(columns).assign(
        trips=rows.trips.array,
        block_id=trips.block_id.where((rows.event != TIMEPOINT).to_numpy(), "").array,
        proposal=edit.proposal.astype("Int64").where(edit.proposal > 0).array,
        route_id=network.routes.route_id.array[rows.route],
        direction_id=trips.direction_id.array,
        stop_id=stops.stop_id.array,
        proposal_name=edit.proposal_name.array,
    )


def _parts(
    network: Network, edit: Any, ends: list[dict[str, set[int]]], printed: Callable[[int], bytes]
) -> list[tuple[Any, ...]]:
    """Rows of PART_COLUMNS. Days share one if its first and last vehicle journey have the same times on them."""
    found: dict[tuple[Any, ...], tuple[list[int], int, int]] = {}
    for day, journeys in edit.journeys.items():
        spans = [(TIMEPOINT, journeys[0], journeys[-1], len(journeys), -1)]
        for event, among in ends[day].items():
            spans += [(event, each, each, 1, network.column("block")[each]) for each in journeys if each in among]
        for event, first, last, trips, block in spans:
            key = (event, trips, block, printed(first), printed(last))
            found.setdefault(key, ([], first, last))[0].append(day)
    parts = [(edit.Index, key[0], tuple(days), first, last, key[1]) for key, (days, first, last) in found.items()]
    return sorted(parts, key=lambda part: EVENTS.index(part[1]))


def _printed(network: Network, journey: int) -> bytes:
    own = slice(network.column("first_call")[journey], network.column("last_call")[journey] + 1)
    return network.calls.arrival[own].tobytes() + network.calls.departure[own].tobytes()


def _block_ends(network: Network, day: int) -> dict[str, set[int]]:
    """The vehicle journeys that open the day's blocks, and those that close them."""
    journeys = network.days[day].vehicle_journeys
    journeys = journeys[network.column("block")[journeys] >= 0]
    blocks = pd.Series(network.column("block")[journeys])
    return {
        PULL_OUT: set(journeys[~blocks.duplicated(keep="first")].tolist()),
        PULL_IN: set(journeys[~blocks.duplicated(keep="last")].tolist()),
    }


def _times(seconds: np.ndarray) -> np.ndarray:
    distinct, position = np.unique(seconds, return_inverse=True)
    return np.array([format_time(each) for each in distinct], object)[position]
