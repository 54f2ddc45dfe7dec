"""A summary in a few lines of plain words."""

from pathlib import Path
from typing import Any

from pipeline.decisions.choice import as_ranges
from pipeline.export.decision_lines import decision_lines
from pipeline.export.headline import savings_of
from pipeline.export.hold_lines import hold_lines
from pipeline.export.receipt_lines import receipt_lines
from pipeline.export.rider_lines import LATE, fit_lines, gain_lines, replay_lines
from pipeline.export.suggestions import suggestion
from pipeline.export.summary import Summary
from pipeline.plurals import counted

LISTED = 8
TOP_PROPOSALS, TOP_INSTRUCTIONS = 5, 3


def closing_lines(summary: Summary, folder: Path | str) -> list[str]:
    """What `optimize` did, and where its files are."""
    trips = summary.trips
    lines = warning_lines(summary)
    if summary.outcome == "unchanged":
        lines.append(f"The timetable is left alone: {summary.reason}.")
        if to_try := suggestion(summary, summary.source):
            lines += [to_try.words, f"  {to_try.command}"]
    else:
        lines += [*proposal_lines(summary), *gain_lines(summary)]
        moved = f"{trips.moved:,} of {trips.total:,}, by {trips.mean_shift_minutes:.1f} min on average"
        lines.append(f"Trips moved:         {moved}, with no more buses")
        lines.append(f"Edits:               {trips.edits:,}, in {counted(len(summary.proposals), 'proposal')}")
        if summary.reason:
            lines.append(f"No trip moves further than the rules require: {summary.reason}.")
    lines += [*hold_lines(summary), *decision_lines(summary)]
    if exact := summary.search and summary.search.exact:
        reached = f"no proof; at least {exact.gain / max(exact.gain_bound, 1):.0%} of the greatest gain possible"
        lines.append("Exact solver:        " + ("the optimum is proved" if exact.optimum_proved else reached))
    if summary.search and summary.search.timed_out:
        lines.append("The time limit ended the search early.")
    return [*lines, f"Results:             {folder}"]


def proposal_lines(summary: Summary) -> list[str]:
    """The first few proposals, each with what it saves."""
    top = summary.proposals[:TOP_PROPOSALS]
    lines = []
    for each in top:
        shown = each.instructions[: TOP_INSTRUCTIONS - (each.edits > TOP_INSTRUCTIONS)]
        more = [f"And {each.edits - len(shown):,} more edits."] * (each.edits > len(shown))
        needs = f"; needs {as_ranges(each.needs)}" * bool(each.needs)
        doubt = " (unsure: this may be noise)" * (each.firmness == "unsure")
        gain = savings_of(summary).effect(each.minutes_saved_a_journey)
        lines.append(f"Proposal {each.proposal} {gain}{doubt}{needs}")
        losers = [f"Who loses: {each.who_loses}"] * bool(each.who_loses)
        lines += [f"  {line}" for line in (*shown, *more, f"Why: {each.reason}", *losers)]
    rest = len(summary.proposals) - len(top)
    return [*lines, *[f"And {rest:,} more, in proposals.csv. With all of them:"] * (rest > 0)]


def warning_lines(summary: Summary) -> list[str]:
    """With the receipts and the account of the observations, which say what else was left out."""
    lines = [line for receipt in summary.receipts for line in receipt_lines(receipt)]
    lines += [f"Warning: {warning}" for warning in summary.warnings]
    if seen := summary.observations:
        reasons = ", ".join(f"{count:,} {reason.replace('_', ' ')}" for reason, count in seen.left_out.items())
        left_out = f"; left out: {reasons}" * bool(reasons)
        lines.append(f"Observed visits:     {seen.matched:,} of {seen.visits:,} matched{left_out}")
    return lines


def evaluation_lines(summary: Summary, folder: Path) -> list[str]:
    lines = warning_lines(summary)
    if summary.riders is None:
        lines.append("Nobody can make a journey in this feed, so there is nothing to score.")
    else:
        score = summary.riders.before
        lines += [
            f"A journey takes:     {score.journey_minutes:.1f} min; volumes {summary.volumes}",
            f"Transfers a journey: {score.transfers_a_journey:.2f}",
            f"Wait at a transfer:  {score.wait_minutes_a_transfer:.1f} min",
            f"Missed connections:  {score.missed_connections_share:.1%}",
            f"Late riders:         {score.late_share:.1%} ({LATE})",
            *replay_lines(summary, changed=False),
            *fit_lines(summary.riders),
        ]
    worst = [
        f"{number}. {_connection(row)}: {row['wait_minutes']:.0f} min, {row['waiting_share']:.1%} of all waiting"
        for number, row in enumerate(summary.worst_connections, 1)
    ]
    near = [
        f"{_connection(row)}: {row['short_by_minutes']:.1f} min short, such as at {row['arrives']}"
        for row in summary.near_misses
    ]
    lines += _listed("Worst connections", worst) + _listed("Near misses", near)
    return [*lines, f"Results:             {folder}"]


def comparison_lines(summary: Summary, folder: Path) -> list[str]:
    breaches = [str(breach) for breach in summary.breaches]
    return [
        *warning_lines(summary),
        *gain_lines(summary),
        f"Trips moved:         {summary.trips.moved:,} of {summary.trips.total:,}",
        *hold_lines(summary),
        *_listed("Rules broken", breaches),
        f"Results:             {folder}",
    ]


def _connection(row: dict[str, Any]) -> str:
    return f"{row['zone']}, {row['from_route']} ({row['from_towards']}) to {row['to_route']} ({row['to_towards']})"


def _listed(title: str, items: list[str]) -> list[str]:
    if not items:
        return [f"{title + ':':21}none"]
    more = [f"  and {len(items) - LISTED:,} more, in summary.json"] * (len(items) > LISTED)
    return [f"{title}:", *(f"  {item}" for item in items[:LISTED]), *more]


def applied_lines(summary: Summary, folder: Path) -> list[str]:
    """What `apply` did, and where its files are."""
    trips = summary.trips
    return [
        *warning_lines(summary),
        *(f"Breach: {breach}" for breach in summary.breaches),
        *(gain_lines(summary) if trips.moved else []),
        *[f"Proposals taken:     {as_ranges(summary.proposals_taken)}"] * bool(summary.proposals_taken),
        f"Trips moved:         {trips.moved:,} of {trips.total:,}, in {counted(trips.edits or 0, 'edit')}",
        *(_listed("Edits", summary.instructions) if summary.instructions else []),
        *hold_lines(summary),
        f"Rules:               {'broken, as listed above' if summary.breaches else 'all kept'}",
        f"Results:             {folder}",
    ]
