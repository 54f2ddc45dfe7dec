"""The duties with their new times, and what the summary says of them."""

import numpy as np
import pandas as pd

from pipeline.duties.duties import Duties
from pipeline.duties.files import EVENT_COLUMNS, EVENTS, STOP_TIMES
from pipeline.export.feed import moved_times
from pipeline.export.summary import DutyFigures
from pipeline.gtfs.patching import patch_cells
from pipeline.gtfs.rewriting import is_gtfs_text, rewritten
from pipeline.network.plan import Plan
from pipeline.plurals import counted
from pipeline.tables.decoding import decode


def revise_duties(duties: Duties, plan: Plan) -> dict[str, bytes]:
    """All the files of TODS. Only the cells of times that move are changed, unless a file is not GTFS text."""
    seconds = 60 * np.append(plan.shifts, 0)
    events = duties.events
    given = duties.files
    followed = {
        (EVENTS, EVENT_COLUMNS): {"start_time": events["first"], "end_time": events["second"]},
        (STOP_TIMES, ("trip_id",)): dict.fromkeys(("arrival_time", "departure_time"), duties.supplement.trip),
    }
    files = dict(given.files)
    for (file, required), columns in followed.items():
        table = given.table(file, required)
        edits = {
            column: moved_times(table, column, pd.Series(seconds[trips], trips.index))
            for column, trips in columns.items()
        }
        if (name := given.name_of(file)) and any(edits.values()):
            raw = files[name]
            stem = file.removesuffix(".txt")
            if is_gtfs_text(stem, raw):
                files[name] = patch_cells(raw, edits)
            else:
                files[name] = rewritten(stem, decode(raw, name, given.code_page).utf8, edits)
    return files


def duty_figures(duties: Duties, movable: np.ndarray, shift_minutes: np.ndarray) -> DutyFigures:
    shifts = np.append(shift_minutes, 0)
    spans = duties.spans()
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
