"""The scenarios side by side: `scenarios.csv`, `scenarios.html`, and a table for the terminal."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from pipeline.evaluation.doubt import Doubt
from pipeline.evaluation.savings import Savings
from pipeline.export.folder import SCENARIO_PAGE, SCENARIO_TABLE
from pipeline.export.headline import savings_of
from pipeline.export.report.page import percent, write_page
from pipeline.export.summary import Summary
from pipeline.tables.files import write_csv


def write_comparison(head: dict[str, Any], summaries: Mapping[str, Summary], out: Path) -> None:
    rows = [scenario_row(name, summary) for name, summary in summaries.items()]
    first = next(iter(summaries.values()))
    context = {
        **head,
        "summary": first,
        "rows": rows,
        "savings": savings_of(first),
        "words": {name: _in_words(summary, savings_of(first)) for name, summary in summaries.items()},
        "differences": _differences(summaries),
        "reasons": {name: summary.reason for name, summary in summaries.items()},
        "same_riders": all(_riders(summary) == _riders(first) for summary in summaries.values()),
    }
    write_csv(pd.DataFrame(rows), out / SCENARIO_TABLE)
    write_page(
        "scenarios.html",
        context,
        {"rows": rows, "journeys_a_year": savings_of(first).journeys_a_year},
        ["scenarios"],
        out / SCENARIO_PAGE,
    )


def scenario_row(name: str, summary: Summary) -> dict[str, Any]:
    """A row of `scenarios.csv`. The riders' figures are None where nobody travels."""
    trips = summary.trips
    riders = summary.riders.model_dump() if summary.riders else {}
    low, high = riders.get("confidence_interval", (None, None))
    holds = summary.holds
    kept = holds.if_kept if holds else None
    alone, held = _ranges(summary)
    return {
        "scenario": name,
        "minutes_saved_a_journey": riders.get("minutes_saved_a_journey"),
        "minutes_saved_low": low,
        "minutes_saved_high": high,
        "trips_moved": trips.moved,
        "edits": trips.edits,
        "proposals": len(summary.proposals),
        "trips_total": trips.total,
        "mean_shift_minutes": trips.mean_shift_minutes,
        "better_off_share": riders.get("better_off_share"),
        "worse_off_share": riders.get("worse_off_share"),
        **{
            f"{figure}_{when}": riders.get(when, {}).get(figure)
            for figure in ("wait_minutes_a_transfer", "missed_connections_share", "late_share")
            for when in ("before", "after")
        },
        "more_buses": summary.more_buses,
        "more_vehicle_hours_share": summary.more_hours_share and round(summary.more_hours_share, 4),
        "volumes": summary.volumes,
        "holds": len(holds.proposals) if holds else 0,
        "minutes_saved_with_holds": (kept.minutes_saved_a_journey if kept else riders.get("minutes_saved_a_journey")),
        "late_share_with_holds": kept.late_share if kept else riders.get("after", {}).get("late_share"),
        "minutes_saved_least": alone and alone.least,
        "minutes_saved_most": alone and alone.most,
        "minutes_saved_with_holds_least": held and held.least,
        "minutes_saved_with_holds_most": held and held.most,
        "lost_share": riders.get("lost_share"),
        "rider_hours_saved_a_year": riders.get("rider_hours_saved_a_year"),
    }


def _ranges(summary: Summary) -> tuple[Doubt | None, Doubt | None]:
    """Of the written feed, and with drivers who wait as told."""
    alone = summary.riders.range if summary.riders else None
    return alone, summary.holds.if_kept.doubt if summary.holds and summary.holds.if_kept else alone


def _in_words(summary: Summary, savings: Savings) -> list[str]:
    """The two `_ranges`, and the first one's modelled figure."""
    alone, held = _ranges(summary)
    if not (alone and held):
        return ["-"] * 3
    return [savings.figure(*alone.ends), savings.figure(*held.ends), savings.figure(alone.modelled)]


def scenario_lines(summaries: Mapping[str, Summary], out: Path) -> list[str]:
    savings = savings_of(next(iter(summaries.values())))
    table = [["Scenario", "Edits", "Trips moved", "Saved", "Late riders", "Gain", "Lose", "With holds", "Volumes"]]
    for name, summary in summaries.items():
        row = scenario_row(name, summary)
        saved, held, _ = _in_words(summary, savings)
        late = " to ".join(percent(row[f"late_share_{when}"], 1) for when in ("before", "after"))
        shares = percent(row["better_off_share"]), percent(row["worse_off_share"])
        work = f"{row['edits']:,}", f"{row['trips_moved']:,}"
        table.append([name, *work, saved, late, *shares, f"{held} ({row['holds']:,})", row["volumes"]])
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in table]
    lines.append(f"Savings are in {savings.unit}, from the worst assumption to the modelled one.")
    # A Windows console or a log may not hold the page's dashes.
    lines = [line.replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-") for line in lines]
    return [*lines, f"Results: {out / SCENARIO_PAGE}, and a folder beside it for each scenario"]


def _differences(summaries: Mapping[str, Summary]) -> dict[str, dict[str, Any]]:
    """For each scenario, the settings in which it differs from most of the others."""
    flat = {name: pd.json_normalize(each.settings, max_level=1).iloc[0] for name, each in summaries.items()}
    texts = pd.DataFrame(flat).map(str)
    differs = texts.apply(lambda row: row.map(row.value_counts()) <= len(row) / 2, axis=1)
    return {name: texts[name][differs[name]].to_dict() for name in texts}


def _riders(summary: Summary) -> dict[str, Any]:
    """The settings that say who travels and how."""
    others = {name: values for name, values in summary.settings.items() if name not in ("rules", "search", "holds")}
    return {**others, "practice": summary.holds and summary.holds.practice}
