"""New running times in a few lines of plain words."""

from pipeline.evaluation.savings import Savings
from pipeline.export.headline import savings_of
from pipeline.export.running_time_figures import HeldOutFigures, RunningTimeFigures
from pipeline.export.summary import Summary
from pipeline.plurals import counted

BLOCKS_NAMED = 5


def running_time_lines(summary: Summary) -> list[str]:
    if (figures := summary.running_times) is None:
        return []
    changed = f"{figures.bands_changed:,} of {figures.bands_observed:,} observed bands change"
    lines = [f"Timepoints:          every {figures.minutes_between_timepoints:.1f} min on average"]
    if total := sum(figures.departures.values()):
        shares = (f"{count / total:.0%} {kind.replace('_', ' ')}" for kind, count in figures.departures.items())
        lines.append(f"Departures there:    {', '.join(shares)}")
    lines.append(f"Running times:       {changed}, on {counted(figures.trips_changed, 'trip')}")
    return [*lines, *_recovery_lines(figures), *_held_out_lines(figures.held_out, savings_of(summary))]


def _recovery_lines(figures: RunningTimeFigures) -> list[str]:
    if not figures.trips_that_cannot_recover:
        return []
    line = f"Too little layover:  after {counted(figures.trips_that_cannot_recover, 'trip')}"
    if blocks := figures.blocks_that_cannot_recover:
        worst = ", ".join(f"{each['block_id']} ({each['days']})" for each in blocks[:BLOCKS_NAMED])
        line += f" of {counted(len(blocks), 'block')}; the worst: {worst}"
    return [f"{line}; see recovery.csv"]


def _held_out_lines(held_out: HeldOutFigures | None, savings: Savings) -> list[str]:
    if held_out is None:
        return ["No observed date shows most of a day, so the gain could not be tried on real days."]
    days = counted(len(held_out.dates), "real day")
    title = f"On {days} that the fit did not see"
    if held_out.unseen == "trips":
        title = f"On {days}, with each trip's times fitted to other trips (another day may gain less)"
    cases = {
        "Today's times, timepoints kept:": held_out.timepoints_kept,
        "New times, timepoints kept:": held_out.new_times_kept,
        "New times, not kept:": held_out.new_times_not_kept,
    }
    lines = [f"{title}, where {held_out.late_share_before:.1%} of riders were late:"]
    for name, case in cases.items():
        margin = (case.confidence_interval[1] - case.confidence_interval[0]) / 2
        saved = f"{savings.effect(case.minutes_saved_a_journey)} (give or take {savings.figure(margin)})"
        lines.append(f"  {name:32}{saved}; {case.late_share:.1%} late")
    return lines
