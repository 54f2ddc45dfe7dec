"""A summary in a few lines of plain words."""

from pathlib import Path

from pipeline.flaws import Flaw
from pipeline.results.summary import Summary


def closing_lines(summary: Summary, folder: Path | str) -> list[str]:
    """What `optimize` did, and where its files are."""
    trips = summary["trips"]
    lines = warning_lines(summary)
    if summary["outcome"] == "unchanged":
        lines.append(f"The timetable is left alone: {summary['reason']}.")
    else:
        lines += gain_lines(summary)
        moved = f"{trips['moved']:,} of {trips['total']:,}, by {trips['mean_shift_minutes']:.1f} min on average"
        lines.append(f"Trips moved:         {moved}, with no more buses")
    if summary["search"]["timed_out"]:
        lines.append("The time limit ended the search early.")
    return [*lines, f"Results:             {folder}"]


def warning_lines(summary: Summary) -> list[str]:
    return [f"Warning: {Flaw(**warning)}" for warning in summary["warnings"]]


def gain_lines(summary: Summary) -> list[str]:
    if (riders := summary["riders"]) is None:
        return []
    before, after, (low, high) = riders["before"], riders["after"], riders["confidence_interval"]
    saved = f"{riders['minutes_saved_a_journey']:.2f} min (95% interval {low:.2f} to {high:.2f})"
    waits = f"{before['wait_minutes_a_transfer']:.1f} min before, {after['wait_minutes_a_transfer']:.1f} min after"
    missed = f"{before['missed_connections_share']:.1%} before, {after['missed_connections_share']:.1%} after"
    better, worse = riders["better_off_share"], riders["worse_off_share"]
    return [
        f"Saved a journey:     {saved}; volumes {summary['volumes']}",
        f"Wait at a transfer:  {waits}",
        f"Missed connections:  {missed}",
        f"Riders:              {better:.0%} gain a minute or more, and {worse:.0%} lose a minute or more",
    ]
