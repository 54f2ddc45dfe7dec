"""`summary.json`: a run's figures. It holds no clock time, so the same run always gives the same bytes."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.assessment.assess import Assessment
from pipeline.revision import Revision
from pipeline.rules.breaches import vehicle_use
from pipeline.study import Study
from pipeline.version import VERSION

FORMAT_VERSION = 1
NOT_CHECKED = ("drivers' duties and breaks, which GTFS does not hold", "room at stops and terminals")

Summary = dict[str, Any]


def summarize(revision: Revision, validator_errors: dict[str, int]) -> Summary:
    study, plan, shifts = revision.study, revision.plan, revision.shifts
    own = {
        "command": "optimize",
        "outcome": "revised" if shifts.any() or study.feed.files != study.source.files else "unchanged",
        "reason": revision.reason,
        "trips": trip_figures(study, shifts),
        "vehicles": vehicle_use(study.network, 60 * shifts).to_dict("records"),
        "search": {
            "rounds": len(plan.history),
            "timed_out": plan.timed_out,
            "objective_gain_by_round": plan.history,
            "operators": [asdict(operator) for operator in plan.operators],
            **plan.notes,
        },
        "validator_errors_of_the_source": validator_errors,
    }
    return summary_of(study, revision.assessment, own)


def trip_figures(study: Study, shift_minutes: np.ndarray) -> Summary:
    moved = np.abs(shift_minutes[shift_minutes != 0])
    return {
        "total": len(study.network.own.trips),
        "movable": np.count_nonzero(study.rulebook.lower < study.rulebook.upper),
        "moved": len(moved),
        "mean_shift_minutes": moved.mean() if len(moved) else 0,
        "greatest_shift_minutes": moved.max(initial=0),
    }


def summary_of(study: Study, assessment: Assessment | None, own: Summary) -> Summary:
    """What every command's summary holds, around the parts that are its `own`."""
    summary = {
        "format_version": FORMAT_VERSION,
        "syncbus_version": VERSION,
        "source": study.feed.name,
        "volumes": study.demand.volumes,
        "observed": study.demand.observed,
        "riders": assessment and _riders(study, assessment),
        **own,
        "zones": len(study.zones.table),
        "warnings": [asdict(flaw) for flaw in study.flaws],
        "not_checked": NOT_CHECKED,
        "settings": study.settings.model_dump(mode="json", exclude={"search": {"processes"}}),
    }
    return {name: value if name == "settings" else _plain(value) for name, value in summary.items()}


def write_summary(summary: Summary, path: Path) -> None:
    text = json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8", errors="backslashreplace")


def _riders(study: Study, assessment: Assessment) -> Summary:
    days = [study.network.days[day].name for day in assessment.by_day.index]
    return {
        "volumes": study.demand.volumes,
        "sample_size": assessment.sample_size,
        **asdict(assessment.gain),
        "before": asdict(assessment.before.score),
        "after": asdict(assessment.after.score),
        **_totals(study, assessment),
        "by_day": assessment.by_day.set_axis(days).reset_index(names="day").to_dict("records"),
        "by_hour": assessment.by_hour.reset_index(names="hour").to_dict("records"),
    }


def _totals(study: Study, assessment: Assessment) -> Summary:
    """Riders and hours of an average day, only where the agency has counted them."""
    totals: Summary = {}
    if study.demand.has_totals:
        hours = assessment.journeys * assessment.gain.minutes_saved_a_journey / 60
        totals |= {"journeys_a_day": round(assessment.journeys), "rider_hours_saved_a_day": hours}
    old, new = assessment.before.counted, assessment.after.counted
    if old.riders and new.riders:
        waits = {"wait_minutes_before": old.minutes / old.riders, "wait_minutes_after": new.minutes / new.riders}
        totals["counted_transfers"] = {"volumes": "observed", "riders_a_day": old.riders, **waits}
    return totals


def _plain(value: Any) -> Any:
    """JSON's own types, with numbers rounded to four places."""
    if isinstance(value, dict):
        return {name: _plain(part) for name, part in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(part) for part in value]
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float):
        return round(value, 4) + 0.0 if np.isfinite(value) else None
    return value
