"""A solved instance in plain words."""

import math

import numpy as np

from optimizer.paper.instance import Instance
from optimizer.paper.model import measure
from pipeline.paper.solving import Goal


def minutes_and_seconds(minutes: float) -> str:
    return "none" if math.isnan(minutes) else "{}:{:02}".format(*divmod(round(60 * minutes), 60))


def departure_lines(instance: Instance, x: np.ndarray) -> list[str]:
    width, digits = max(len(line.name) for line in instance.lines), len(str(instance.horizon_minutes))
    rows = [
        f"  {line.name:<{width}}:  " + " ".join(f"{minute:>{digits}}" for minute in x[buses])
        for line, buses in zip(instance.lines, instance.departures(), strict=True)
    ]
    return ["Departures of each line, in minutes from the start of the horizon", *rows]


def figure_lines(instance: Instance, x: np.ndarray) -> list[str]:
    figures = measure(instance, x)
    return [
        f"Synchronized riders:      {_count(figures.synchronized)} of {_count(figures.riders)}",
        f"Their waiting:            {_count(figures.synchronized_minutes)} min",
        f"Their mean wait:          {minutes_and_seconds(figures.mean_wait_minutes)} (min:s)",
        f"Mean wait of all riders:  {minutes_and_seconds(figures.mean_wait_of_all_minutes)}, "
        f"without the {_count(figures.riders - figures.carried)} who have no bus left",
    ]


def proof_line(goal: Goal, cost: int, bound: int, reward_seconds: int, riders_a_unit: float) -> str:
    """What the exact solver's bound says, in riders and minutes."""
    if bound >= cost:
        return "The optimum is proved."
    if goal.classical or goal.worth_minutes is not None:
        unit, name = (1, "riders within the window") if goal.classical else (60, "rider-minutes of weighted sum")
        has, best = (_count(-each * riders_a_unit / unit) for each in (cost, bound))
        return f"The optimum is not proved: this timetable has {has} {name}, and none has more than {best}."
    (found, _), (most, waiting_seconds) = divmod(cost, reward_seconds), divmod(bound, reward_seconds)
    if most < found:
        return f"The optimum is not proved: no timetable synchronizes more than {_count(-most * riders_a_unit)} riders."
    least = _count(waiting_seconds * riders_a_unit / 60)
    return f"No timetable synchronizes more riders. The least waiting is not proved: it is at least {least} min."


def _count(number: float) -> str:
    return f"{abs(number):,.2f}".rstrip("0").removesuffix(".")
