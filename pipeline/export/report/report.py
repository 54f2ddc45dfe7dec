"""`report.html`: what goes into it."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipeline.evaluation.connections import FEWEST_TRANSFERS
from pipeline.evaluation.evaluation import Evaluation, Timetable
from pipeline.export.report.catalogue import Catalogue, catalogue_of, columns
from pipeline.export.report.page import write_page
from pipeline.export.report.timetables import shown_journeys, timetable_data
from pipeline.export.report.transfers import transfer_data
from pipeline.export.summary import Summary
from pipeline.retiming.explanation import EXTRA_SHIFT_MINUTES, Explanation

SCRIPTS = (
    *("model", "tiles", "map_view", "map", "zone", "changes", "time_axis", "zone_timeline", "timeline"),
    *("outcomes", "spreads", "timetable", "search", "report"),
)


def write_report(
    head: dict[str, Any],
    summary: Summary,
    evaluation: Evaluation | None,
    connections: pd.DataFrame,
    explanation: Explanation | None,
    path: Path,
) -> None:
    """`head` is the page's `feed_context`, and `connections` are the evaluation's `connection_rows`."""
    context = {
        **head,
        "summary": summary,
        "changed": evaluation is not None and not evaluation.before.timetable.same_as(evaluation.after.timetable),
        "binding_rules": explanation.binding_rules if explanation else [],
        "fewest_transfers": FEWEST_TRANSFERS,
        "extra_shift_minutes": EXTRA_SHIFT_MINUTES,
    }
    if evaluation is None:
        write_page("report.html", context, None, (), path)
        return
    before, after, figures = evaluation.before.timetable, evaluation.after.timetable, summary.as_dict()
    catalogue = catalogue_of([before.model.network, after.model.network])
    data = {
        "changed": context["changed"],
        "riders": figures["riders"],
        "search": figures.get("search"),
        **catalogue.tables(),
        **timetable_data(before, after, catalogue),
        **transfer_data(evaluation, connections, catalogue),
        "reasons": explanation and _reason_data(after, explanation.reasons, catalogue),
    }
    write_page("report.html", context, data, SCRIPTS, path)


def _reason_data(timetable: Timetable, reasons: pd.DataFrame, catalogue: Catalogue) -> dict[str, Any]:
    """Journeys are numbered as `shown_journeys` has them. `wait_before` is missing where the change cannot be made."""
    network, shifts = timetable.model.network, timetable.shifts
    feeder, departure = reasons.feeder_call.to_numpy(), reasons.departure_call.to_numpy()
    own, other = np.where(reasons.arrives, feeder, departure), np.where(reasons.arrives, departure, feeder)
    wait = (reasons.spare_seconds + reasons.margin_seconds) / 60
    shown = shown_journeys(network).index
    table = {
        "vehicle_journey": shown.searchsorted(network.calls.vehicle_journey[own]),
        "other": shown.searchsorted(network.calls.vehicle_journey[other], "right") - 1,
        "arrives": reasons.arrives.astype(int),
        "stop": catalogue.stop_numbers(network)[network.calls.stop[own]],
        "wait_before": wait.where(reasons.spare_seconds >= 0).round(),
        "wait_after": (
            wait + shifts[network.of_calls("trip", departure)] - shifts[network.of_calls("trip", feeder)]
        ).round(),
    }
    return columns(pd.DataFrame(table).astype("Int64"))
