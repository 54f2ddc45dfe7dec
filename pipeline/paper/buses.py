"""An instance's wait as buses are added, and the fewest that keep it within a tolerance, in plain words."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from optimizer.paper.buses import curve_of, riders_over, too_large
from optimizer.paper.covering import BusPlan, conflicts, groups_of
from optimizer.paper.instance import Instance
from optimizer.paper.model import RIDER_PARTS, measure
from pipeline.errors import InputError
from pipeline.paper.solving import Case, Goal, count, departure_lines, departures_text, minutes_and_seconds
from pipeline.paper.table5 import columns_of, markdown_table
from pipeline.plurals import plural

MOST_LINES_NAMED = 6


def buses_of(case: Case, tolerance: int, progress: Callable[[float], None]) -> tuple[pd.DataFrame, list[str]]:
    """The lines to print, after a row for each number of added buses. `tolerance` is in seconds."""
    instance = case.instance
    if too_large(instance):
        raise InputError(f"{case.name} could need too many buses to plan; shorten its horizon, or raise its capacities")
    curve, proved = curve_of(
        instance, tolerance, case.problem(Goal()).start, case.search(), case.settings.effort, progress
    )
    results = pd.DataFrame([_row(instance, plan, tolerance) for plan in curve])
    last = curve[-1]
    limit = f"every wait within {count(tolerance / 60)} min"
    if riders_over(instance, last, tolerance) == 0:
        verdict = [f"The fewest added buses that keep {limit}: {len(last.added)}."]
        verdict += ["This is proved." if proved else "This is the fewest found, and is not proved."]
        verdict += _timetable_lines(instance, last) if case.type is None else []
    else:
        verdict = [f"No number of buses keeps {limit}."]
        verdict += [_conflict_line(instance, tolerance, *each) for each in conflicts(instance, tolerance)]
    own = sum(line.trips for line in instance.lines)
    heading = [
        f"{case.name}: buses added to its own {own}, which keep their headway limits and are re-timed.",
        "An added bus is one trip, at any minute of the horizon whatever the headways. It brings no riders.",
        "Riders with no bus left are not in the mean wait, so it can rise when they get one.",
    ]
    return results, [*heading, "", *markdown_table(_table(instance, results, curve), "Added buses"), "", *verdict]


def _row(instance: Instance, plan: BusPlan, tolerance: int) -> dict[str, object]:
    return {
        "added_buses": len(plan.added),
        **columns_of(measure(instance, plan.x, plan.added)),
        "riders_over_tolerance": riders_over(instance, plan, tolerance) / RIDER_PARTS,
        "departures": departures_text(instance, plan.x),
        "added_departures": "; ".join(f"{name}: {minutes}" for name, minutes in _added(instance, plan).items()),
    }


def _added(instance: Instance, plan: BusPlan) -> dict[str, str]:
    minutes = plan.x[len(plan.x) - len(plan.added) :]
    return {
        instance.lines[line].name: " ".join(map(str, np.sort(minutes[np.equal(plan.added, line)])))
        for line in sorted(set(plan.added))
    }


def _timetable_lines(instance: Instance, plan: BusPlan) -> list[str]:
    added = [f"  {name}:  {minutes}" for name, minutes in _added(instance, plan).items()]
    return ["", *departure_lines(instance, plan.x), *["Departures of the added buses"] * bool(added), *added]


def _table(instance: Instance, results: pd.DataFrame, curve: list[BusPlan]) -> pd.DataFrame:
    def lines_of(plan: BusPlan) -> str:
        counts = [f"{instance.lines[line].name}: +{buses}" for line, buses in Counter(plan.added).most_common()]
        more = len(counts) - MOST_LINES_NAMED
        return ", ".join(counts[:MOST_LINES_NAMED]) + (f" and {more} more" if more > 0 else "")

    columns = {
        "Mean wait of all": results.mean_wait_of_all_minutes.map(minutes_and_seconds),
        "No bus left": (results.riders - results.carried).map(count),
        "Over the tolerance": results.riders_over_tolerance.map(count),
        "Lines that get them": [lines_of(plan) for plan in curve],
    }
    return pd.DataFrame(columns).set_axis(results.added_buses)


def _conflict_line(instance: Instance, tolerance: int, lines: list[int], zones: list[str]) -> str:
    kept = tuple(each for each in instance.transfers if each.feeder.line in lines and each.feeder.zone in zones)
    groups = list(groups_of(replace(instance, transfers=kept)))
    if full := [group.onward.line for group in groups if group.room == 0]:
        cause = f'line "{instance.lines[full[0]].name}" has no room; raise its capacity or lower its load'
    elif any(least > most for least, most in (group.lags(tolerance) for group in groups)):
        cause = "they are ready between the whole minutes at which buses call; a tolerance of 1 minute allows for that"
    else:
        cause = "some would need a bus that departs outside the horizon; lengthen it, or lower the least headway"
    names = [instance.lines[line].name for line in lines]
    return f"  Conflict in {_named('zone', zones)}, for riders from {_named('line', names)}: {cause}."


def _named(kind: str, names: list[str]) -> str:
    return f"{plural(len(names), kind)} " + " and ".join(f'"{name}"' for name in names)
