"""`report.html`: what goes into it."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipeline.assessment.assess import Assessment, Timetable
from pipeline.demand.survey import Survey
from pipeline.report.catalogue import Catalogue, catalogue_of, columns
from pipeline.report.page import feed_context, write_page
from pipeline.report.reasons import move_reasons
from pipeline.report.restraints import EXTRA_SHIFT_MINUTES, measure_restraints
from pipeline.report.timetables import shown_runs, timetable_data
from pipeline.report.transfers import transfer_data
from pipeline.results.connections import FEWEST_CHANGES
from pipeline.results.summary import Summary
from pipeline.results.vehicles import vehicle_change
from pipeline.study import Study

SCRIPTS = (
    *("model", "tiles", "map", "zone", "changes", "time_axis", "zone_timeline", "timeline"),
    *("outcomes", "spreads", "timetable", "search", "report"),
)


def write_report(
    study: Study,
    assessment: Assessment | None,
    connections: pd.DataFrame,
    summary: Summary,
    survey: Survey | None,
    path: Path,
) -> None:
    """`connections` are the assessment's `connection_rows`. `survey` is the search's, if there was one."""
    context = {
        **feed_context(study),
        "summary": summary,
        "command": summary["command"],
        "vehicles": vehicle_change(summary),
        "changed": False,
        "restraints": [],
        "fewest_changes": FEWEST_CHANGES,
        "extra_shift_minutes": EXTRA_SHIFT_MINUTES,
    }
    if assessment is None:
        write_page("report.html", context, None, (), path)
        return
    before, after = assessment.before.timetable, assessment.after.timetable
    changed = before.study is not after.study or not np.array_equal(before.shifts, after.shifts)
    catalogue = catalogue_of([before.study.network, after.study.network])
    data = {
        "changed": changed,
        "riders": summary["riders"],
        "search": summary.get("search"),
        **catalogue.tables(),
        **timetable_data(before, after, catalogue),
        **transfer_data(assessment, connections, catalogue),
        "reasons": None,
    }
    if survey is not None and changed:
        data["reasons"] = _reason_data(after, survey, catalogue)
        context["restraints"] = measure_restraints(study, survey, after.shifts)
    write_page("report.html", {**context, "changed": changed}, data, SCRIPTS, path)


def _reason_data(timetable: Timetable, survey: Survey, catalogue: Catalogue) -> dict[str, Any]:
    """Runs are numbered as `shown_runs` has them. `wait_before` is missing where the change cannot be made."""
    study, shifts = timetable.study, timetable.shifts
    network, reasons = study.network, move_reasons(study, survey, shifts)
    feeder, departure = reasons.feeder_call.to_numpy(), reasons.departure_call.to_numpy()
    own, other = np.where(reasons.arrives, feeder, departure), np.where(reasons.arrives, departure, feeder)
    wait = (reasons.spare_seconds + study.demand.router.margin_seconds(reasons)) / 60
    shown = shown_runs(network).index
    table = {
        "run": shown.searchsorted(network.calls.run[own]),
        "other": shown.searchsorted(network.calls.run[other], "right") - 1,
        "arrives": reasons.arrives.astype(int),
        "stop": catalogue.stop_numbers(network)[network.calls.stop[own]],
        "wait_before": wait.where(reasons.spare_seconds >= 0).round(),
        "wait_after": (wait + shifts[network.trip_of_calls(departure)] - shifts[network.trip_of_calls(feeder)]).round(),
    }
    return columns(pd.DataFrame(table).astype("Int64"))
