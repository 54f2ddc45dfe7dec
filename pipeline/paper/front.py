"""An instance's front, beside its classical and unplanned timetables."""

from collections.abc import Callable
from itertools import islice

import pandas as pd

from optimizer.paper.model import connections_of, measure
from optimizer.paper.tradeoff import trace_front
from pipeline.paper.solving import Case, Goal, count, departure_lines, departures_text, minutes_and_seconds
from pipeline.paper.table5 import PLANS, columns_of, markdown_table, without_planning


def front_of(case: Case, points: int, progress: Callable[[float], None]) -> tuple[pd.DataFrame, list[str]]:
    """The lines to print, after a row for each timetable with its `plan`, the columns of Table 5 and its departures."""
    instance = case.instance
    classical = case.solve(Goal(classical=True))
    riders = connections_of(instance).totals(classical)[0]
    fronts = trace_front(case.problem(Goal()), case.search(), riders)
    for searches, found in enumerate(islice(fronts, points), 1):
        progress(searches / points)
        front = found
    timetables = {str(number): point.x for number, point in enumerate(front, 1)}
    rows = [
        {"plan": plan, **columns_of(measure(instance, x)), "departures": departures_text(instance, x)}
        for plan, x in (timetables | {"classical": classical}).items()
    ]
    results = pd.DataFrame([*rows, {"plan": "none", **columns_of(without_planning(instance, case.seed))}])
    lines = [
        f"{case.name}: the timetables that no other found betters in both synchronized riders and their waiting.",
        *[f"There may be more between them: --points allowed {points} searches."] * (searches == points),
        "",
        *markdown_table(_table(results), "Timetable"),
    ]
    for number, x in timetables.items() if case.type is None else ():
        lines += ["", f"Timetable {number}", *departure_lines(instance, x)[1:]]
    return results, lines


def _table(results: pd.DataFrame) -> pd.DataFrame:
    columns = {
        "Synchronized riders": results.synchronized.map(count),
        "Their waiting, min": results.synchronized_minutes.map(count),
        "Their mean wait": results.mean_wait_minutes.map(minutes_and_seconds),
        "Mean wait of all": results.mean_wait_of_all_minutes.map(minutes_and_seconds),
        "No bus left": (results.riders - results.carried).map(count),
    }
    return pd.DataFrame(columns).set_axis(results.plan.replace(PLANS))
