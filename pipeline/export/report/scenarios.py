"""The scenarios side by side: `scenarios.csv`, `scenarios.html`, and a table for the terminal."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from pipeline.export.folder import SCENARIO_PAGE, SCENARIO_TABLE
from pipeline.export.report.page import number, percent, write_page
from pipeline.export.summary import Summary
from pipeline.tables.files import write_csv


def write_comparison(head: dict[str, Any], summaries: Mapping[str, Summary], out: Path) -> None:
    rows = [scenario_row(name, summary) for name, summary in summaries.items()]
    first = next(iter(summaries.values()))
    context = {
        **head,
        "summary": first,
        "rows": rows,
        "differences": _differences(summaries),
        "reasons": {name: summary.reason for name, summary in summaries.items()},
        "same_riders": all(_riders(summary) == _riders(first) for summary in summaries.values()),
    }
    write_csv(pd.DataFrame(rows), out / SCENARIO_TABLE)
    write_page("scenarios.html", context, rows, ["scenarios"], out / SCENARIO_PAGE)


def scenario_row(name: str, summary: Summary) -> dict[str, Any]:
    """A row of `scenarios.csv`. The riders' figures are None where nobody travels."""
    trips = summary.trips
    riders = summary.riders.model_dump() if summary.riders else {}
    low, high = riders.get("confidence_interval", (None, None))
    holds = summary.holds
    kept = holds.if_kept if holds else None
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
    }


def scenario_lines(summaries: Mapping[str, Summary], out: Path) -> list[str]:
    width = max(map(len, [*summaries, "Scenario"]))
    titles = "Edits  Trips moved  Saved a journey, min     Late riders  Gain  Lose  With holds  Volumes"
    lines = [f"{'Scenario':{width}}  {titles}"]
    for name, summary in summaries.items():
        row = scenario_row(name, summary)
        low, saved, high = (number(row[f"minutes_saved_{part}"], 2) for part in ("low", "a_journey", "high"))
        gain, lose = percent(row["better_off_share"]), percent(row["worse_off_share"])
        minutes = f"{saved} ({low} to {high})"
        late = " to ".join(percent(row[f"late_share_{when}"], 1) for when in ("before", "after"))
        work = f"{row['edits']:5,}  {row['trips_moved']:11,}"
        held = f"{number(row['minutes_saved_with_holds'], 2)} ({row['holds']:,})"
        shares = f"{late:>14}  {gain:>4}  {lose:>4}"
        lines.append(f"{name:{width}}  {work}  {minutes:>20}  {shares}  {held:>10}  {row['volumes']}")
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
