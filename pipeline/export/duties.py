"""The duties with their new times, and what the summary says of them."""

import numpy as np
import pandas as pd

from pipeline.duties.duties import Duties
from pipeline.duties.events import STAYS
from pipeline.duties.files import EVENT_COLUMNS, EVENTS, STOP_TIMES
from pipeline.export.feed import moved_times
from pipeline.export.summary import DutyFigures
from pipeline.gtfs.patching import patch_cells
from pipeline.gtfs.rewriting import is_gtfs_text, rewritten
from pipeline.network.network import Network
from pipeline.network.plan import Plan
from pipeline.plurals import counted
from pipeline.tables.decoding import decode


def revise_duties(duties: Duties, plan: Plan) -> dict[str, bytes]:
    """All the files of TODS. Only the cells of times that move are changed, unless a file is not GTFS text."""
    seconds = 60 * np.append(plan.shifts, 0)
    trips = (duties.events["first"], duties.events["second"], duties.supplement.trip)
    return _moved(duties, *(pd.Series(seconds[each], each.index) for each in trips))


def duties_with_slack(duties: Duties, network: Network, slack: np.ndarray) -> dict[str, bytes]:
    """Likewise for new running times. What a driver does on reaching the end of a trip moves with that end."""
    events, supplement = duties.events, duties.supplement
    to_the_end = events[events.journey >= 0].drop(duties.mid_trip(network, "end").index)
    ends = to_the_end.assign(slack=slack[network.column("last_call")[to_the_end.journey]])
    ends = ends.groupby(["duty", "trip"])[["end", "slack"]].last()
    moves = []
    for moment, follows in (("start", "first"), ("end", "second")):
        theirs = ends.reindex(pd.MultiIndex.from_frame(events[["duty", follows]])).set_axis(events.index)
        moves.append(theirs.slack.where(events[moment] >= theirs.end, 0))
    listed = pd.Series(0.0, supplement.index)
    for trip, rows in supplement[supplement.trip != STAYS].dropna().groupby("trip"):
        journey = np.searchsorted(network.column("trip"), trip)
        calls = slice(network.column("first_call")[journey], network.column("last_call")[journey] + 1)
        reached = np.searchsorted(network.calls.arrival[calls], rows.earliest, "right") - 1
        listed[rows.index] = slack[calls][np.maximum(reached, 0)]
    return _moved(duties, moves[0], moves[1], listed)


def _moved(duties: Duties, start: pd.Series, end: pd.Series, listed: pd.Series) -> dict[str, bytes]:
    """By line, the seconds by which events start and end later, and by which the supplement's stop times are."""
    given = duties.files
    followed = {
        (EVENTS, EVENT_COLUMNS): {"start_time": start, "end_time": end},
        (STOP_TIMES, ("trip_id",)): dict.fromkeys(("arrival_time", "departure_time"), listed),
    }
    files = dict(given.files)
    for (file, required), columns in followed.items():
        table = given.table(file, required)
        edits = {column: moved_times(table, column, seconds) for column, seconds in columns.items()}
        if (name := given.name_of(file)) and any(edits.values()):
            raw = files[name]
            stem = file.removesuffix(".txt")
            if is_gtfs_text(stem, raw):
                files[name] = patch_cells(raw, edits)
            else:
                files[name] = rewritten(stem, decode(raw, given.code_page).encode(), edits)
    return files


def duty_figures(duties: Duties, movable: np.ndarray, shift_minutes: np.ndarray) -> DutyFigures:
    shifts = np.append(shift_minutes, 0)
    spans = duties.spans
    pieces = duties.pieces()
    spread = shifts[spans["second"]] - shifts[spans["first"]]
    paid = np.bincount(pieces.duty, shifts[pieces["second"]] - shifts[pieces["first"]])
    return DutyFigures(
        total=duties.count,
        retimed=duties.events.duty[shifts[duties.events["first"]] != 0].nunique(),
        trips_without_duty=int(np.count_nonzero(movable[: len(duties.worked)] & ~duties.worked)),
        most_spread_growth_minutes=spread.max(initial=0),
        most_paid_growth_minutes=paid.max(initial=0),
    )


def not_checked(duties: DutyFigures | None) -> list[str]:
    if duties is None:
        drivers = ["drivers' duties and breaks, which GTFS does not hold"]
    else:
        drivers = ["drivers' rest from one duty to the next"]
        if count := duties.trips_without_duty:
            drivers.append(f"the drivers of {counted(count, 'trip')} that no duty names")
    return [*drivers, "room at stops and terminals"]
