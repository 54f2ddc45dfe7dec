"""Where shifts spoil the timetable's shape. A scheduler may overrule the shape, so these are only warnings."""

import numpy as np
import pandas as pd

from pipeline.errors import Flaws
from pipeline.network.network import Network
from pipeline.network.words import TripWords
from pipeline.planning.edits import patterns_of
from pipeline.rules.constraints import Rulebook
from pipeline.rules.limit_calls import after_slack
from pipeline.rules.limits import CALLS
from pipeline.rules.meets import meet_calls

MESSAGES = {
    "pulse": "trips that start together in a pulse no longer do",
    "meet": "trips that leave a meet together no longer do",
    "twin": "a departure that is the same on several days no longer is",
    "break": "a layover that may be a driver's break becomes too short for it",
}


def shape_flaws(network: Network, rulebook: Rulebook, seconds: np.ndarray, slack: np.ndarray | None = None) -> Flaws:
    """`seconds` is how much later each of the feed's own trips leaves, and `slack` each call on top of that."""
    flaws = Flaws()
    shape = rulebook.shape.allowing(rulebook.start)
    limits = shape.limits
    seconds = np.pad(seconds, (0, len(network.trips) - len(seconds)))
    if slack is not None and slack.any():
        limits = after_slack(network, _with_meets_at_their_calls(network.own, limits), slack)
    change = seconds[limits["second"].to_numpy(int)] - seconds[limits["first"].to_numpy(int)]
    broken = limits[(change < limits.least) | (change > limits.most)].drop_duplicates(["rule", "first", "second"])
    words = TripWords(network)

    def named(*trips: int) -> str:
        return f"{' and '.join(map(words.start, trips))} on {words.days(*trips)}"

    for rule, rows in broken.groupby("rule"):
        pairs = list(map(named, rows["first"], rows["second"]))
        flaws.note(f"shape_{rule}", MESSAGES.get(str(rule), f"a {rule} is not kept"), pairs)
    chosen = (seconds != 0) & (seconds != 60 * rulebook.start)
    if shape.least_shift_minutes > 1:
        slight = np.flatnonzero(chosen & (np.abs(seconds) < 60 * shape.least_shift_minutes)).tolist()
        flaws.note("shape_least_shift", "a trip moves by less than rules.least_shift_minutes", list(map(named, slight)))
    if shape.round_minutes is not None:
        off = np.flatnonzero(chosen & (shape.round_minutes > 1) & (seconds % (60 * shape.round_minutes) != 0)).tolist()
        flaws.note("shape_round_minutes", "a trip no longer leaves on a round minute", list(map(named, off)))
    patterns = patterns_of(network)
    uneven = patterns.uneven(seconds)
    regular = np.bincount(patterns.day[patterns.regular], minlength=patterns.days)
    allowed = np.maximum(patterns.most_uneven(shape.regular_kept), patterns.uneven(rulebook.start))
    days = [
        f"{uneven[day]} of {regular[day]} on {network.own.days[day].name}" for day in np.flatnonzero(uneven > allowed)
    ]
    flaws.note("shape_regular", "more trips lose their even spacing than the settings allow", days)
    return flaws


def _with_meets_at_their_calls(network: Network, limits: pd.DataFrame) -> pd.DataFrame:
    calls = pd.DataFrame(meet_calls(network), columns=CALLS)
    calls["first"], calls["second"] = (network.of_calls("trip", calls[name].to_numpy()) for name in CALLS)
    is_meet = limits.rule == "meet"
    return pd.concat([limits[~is_meet], limits[is_meet].merge(calls)], ignore_index=True)
