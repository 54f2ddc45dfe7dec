"""What to try when a run leaves the timetable alone."""

import math
import shlex
from typing import NamedTuple

from pipeline.export.headline import savings_of
from pipeline.export.summary import Summary
from pipeline.planning.gate import GUESSED_DELAYS, MORE_LATE, NO_GAIN, NO_MOVE

LATE_STEP_PERCENT = 0.5
"""A plan must stay under the limit by more than its sample's noise, so the limit is a step or two above its figure."""
WIDEST_SHIFT_MINUTES = 15
"""Beyond this a timetable is a new one, and no longer a matter of one more try."""
LEAST_MINUTES = 0.005
"""A smaller saving is not worth telling of."""


class Suggestion(NamedTuple):
    words: str
    command: str


def suggestion(summary: Summary, source: str) -> Suggestion | None:
    """None unless a run left the times alone, and an option could change that. `source` names the feed."""
    if summary.command != "optimize" or summary.trips.moved or not summary.reason or not (found := _option(summary)):
        return None
    words, option = found
    command = f"syncbus optimize {shlex.quote(source)} {option} --out another-try"
    return Suggestion(f"{_best_plan_words(summary)}{words}, try this, with the other options of this run:", command)


def _option(summary: Summary) -> tuple[str, str] | None:
    settings = summary.settings
    if summary.reason == MORE_LATE:
        more_late = max(100 * _best_plan(summary)[1], settings["search"]["accept_late_percent"])
        accepted = min(LATE_STEP_PERCENT * (math.ceil(more_late / LATE_STEP_PERCENT) + 1), 100)
        return "To accept more late riders", f"--accept-late {accepted:g}"
    if summary.reason == GUESSED_DELAYS:
        return "To plan for your own delays, with a table of them", "--lateness lateness.csv"
    shift = settings["rules"]["max_shift_minutes"]
    if summary.reason in (NO_GAIN, NO_MOVE) and shift < WIDEST_SHIFT_MINUTES:
        wider = min(max(2 * shift, 1), WIDEST_SHIFT_MINUTES)
        return f"To let trips move by up to {wider} minutes", f"--max-shift {wider}"
    if "--expand-frequencies" in (summary.reason or ""):
        return "To give each departure a trip that can move", "--expand-frequencies"
    return None


def _best_plan(summary: Summary) -> tuple[float, float]:
    """Of all that the search tried, the most minutes saved, and that plan's share of more late riders."""
    if (search := summary.search) is None:
        return 0, 0
    rounds = zip(search.minutes_saved_by_round, search.more_late_share_by_round, strict=False)
    return max((plan for saved, late in rounds for plan in zip(saved, late, strict=True)), default=(0, 0))


def _best_plan_words(summary: Summary) -> str:
    minutes, more_late = _best_plan(summary)
    if minutes < LEAST_MINUTES:
        return ""
    late = f"{abs(100 * more_late):.1f} {'fewer' if more_late < 0 else 'more'} of 100 riders late"
    return f"On the search's own sample, its best plan saved {savings_of(summary).amount(minutes)}, with {late}. "
