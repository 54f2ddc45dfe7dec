"""A summary in a few lines of plain words."""

from pathlib import Path
from typing import Any

from pipeline.decisions.choice import as_ranges
from pipeline.export.change_lines import breach_lines, cost_lines, effect_lines, gain_line, listed
from pipeline.export.decision_lines import decision_lines, name_list
from pipeline.export.headline import savings_of
from pipeline.export.hold_lines import hold_lines
from pipeline.export.rider_lines import LATE, fit_lines, gain_lines, replay_lines
from pipeline.export.running_time_lines import running_time_lines
from pipeline.export.suggestions import suggestion
from pipeline.export.summary import Summary
from pipeline.plurals import counted
from pipeline.tables.receipt import Receipt

LISTED, EFFECTS_LISTED = 8, 4
TOP_PROPOSALS, TOP_INSTRUCTIONS = 5, 3


def closing_lines(summary: Summary, folder: Path | str) -> list[str]:
    """What `optimize` did, and where its files are."""
    trips = summary.trips
    lines = warning_lines(summary)
    if summary.outcome == "unchanged":
        lines.append(f"The timetable is left alone: {summary.reason}.")
        if to_try := suggestion(summary, summary.source):
            lines += [to_try.words, f"  {to_try.command}"]
    elif summary.running_times and not trips.moved:
        lines += [*running_time_lines(summary), f"No trip starts at another time: {summary.reason}."]
    else:
        if summary.running_times:
            lines += [*running_time_lines(summary), "What follows comes on top of those new times."]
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
    """The first few proposals, each with what it saves and does with no other but those that it needs."""
    top = summary.proposals[:TOP_PROPOSALS]
    lines = []
    for each in top:
        gain = savings_of(summary).effect(each.minutes_saved_alone or 0)
        basis = f"on top of {as_ranges(each.needs)}" if each.needs else "alone"
        doubt = ", but not under every assumption" if each.firmness == "unsure" and gain.startswith("saves") else ""
        edits = each.instructions[: TOP_INSTRUCTIONS - 1] if each.edits > TOP_INSTRUCTIONS else each.instructions
        more = [f"And {each.edits - len(edits):,} more edits."] if each.edits > len(edits) else []
        told = [*edits, *more, f"Why: {each.reason}", f"Who loses: {each.who_loses}", *cost_lines(each)]
        lines += [
            f"Proposal {each.proposal} ({name_list(each.name.split())}) {gain} {basis}{doubt}",
            *(f"  {line}" for line in told),
        ]
    if rest := len(summary.proposals) - len(top):
        lines.append(f"And {rest:,} more, in proposals.csv.")
    return [*lines, "All that each does is in effects.csv. With all of them:"] if top else []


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
    return listed(title, items, LISTED) or [f"{title + ':':21}none"]


def applied_lines(summary: Summary, folder: Path) -> list[str]:
    """What `apply` did, and where its files are."""
    taken = [f"Proposals taken:     {as_ranges(summary.proposals_taken)}"] if summary.proposals_taken else []
    return [
        *warning_lines(summary),
        *running_time_lines(summary),
        *(gain_lines(summary) if summary.trips.moved else []),
        *taken,
        *_change_lines(summary),
        *hold_lines(summary),
        *_rule_lines(summary),
        f"Results:             {folder}",
    ]


def tried_lines(summary: Summary, folder: Path, recorded_in: Path | None) -> list[str]:
    """What `try` found, and where its files are."""
    assert summary.change
    holds = [each.instruction for each in summary.holds.proposals] if summary.holds else []
    lines = [gain_line(summary.change, savings_of(summary)), *listed("Holds", holds, LISTED), *_change_lines(summary)]
    if holds and summary.holds and summary.holds.mode == "advise":
        lines.append("Riders plan by the printed times alone. To let them count on a hold, add --holds rely.")
    lines += _rule_lines(summary)
    if recorded_in:
        lines.append(f"Recorded:            as taken, in {recorded_in}")
    without = "; no feed, as it would break the rules" if summary.breaches else ""
    return [*warning_lines(summary), *lines, f"Results:             {folder}{without}"]


def _change_lines(summary: Summary) -> list[str]:
    trips = summary.trips
    return [
        f"Trips moved:         {trips.moved:,} of {trips.total:,}, in {counted(trips.edits or 0, 'edit')}",
        *listed("Edits", summary.instructions, LISTED, "edits.csv"),
        *(effect_lines(summary.change, EFFECTS_LISTED, "effects.csv") if summary.change else []),
    ]


def _rule_lines(summary: Summary) -> list[str]:
    if summary.change is None:
        return []
    return breach_lines(summary.breaches, summary.change, savings_of(summary), LISTED)


def receipt_lines(receipt: Receipt) -> list[str]:
    """How one of the agency's files was read."""
    others = f" and {counted(receipt.files - 1, 'more file')}" if receipt.files > 1 else ""
    total = f"; {receipt.total}" if receipt.total else ""
    columns = []
    for ours, own in receipt.columns.items():
        if own:
            held = f" ({receipt.read_as[ours]})" if ours in receipt.read_as else ""
            columns.append(f"{ours}{held}" if own == ours else f'"{own}" as {ours}{held}')
    parts = "Layers" if receipt.kind == "areas" else "Sheets"
    details = {
        f"{parts} read": _joined([f'"{name}"' for name in receipt.sheets]),
        f"{parts} not read": _joined([f'"{name}"' for name in receipt.other_sheets]),
        "Columns": ", ".join(columns),
        "Ignored": _joined([f'"{name}"' for name in receipt.ignored]),
        "Left out": _joined([f"{rows:,} where {reason}" for reason, rows in receipt.left_out.items()], "; "),
    }
    return [
        f"Read:                {receipt.file}{others}: {receipt.used:,} of {counted(receipt.rows, 'row')} used{total}",
        *(f"  {title + ':':19}{words}" for title, words in details.items() if words),
    ]


def _joined(items: list[str], between: str = ", ") -> str:
    rest = len(items) - LISTED
    return between.join(items[:LISTED]) + (f" and {rest:,} more" if rest > 0 else "")
