"""The job of `syncbus apply`: check edited changes against the rules, then write and score the feed."""

from dataclasses import asdict
from pathlib import Path

from pipeline.applying.changes import Changes
from pipeline.applying.shifts import edited_shifts
from pipeline.assessment.assess import assess_shifts
from pipeline.errors import InputError
from pipeline.gtfs.feed import read_feed
from pipeline.job import Result, write_feed
from pipeline.observer import Observer
from pipeline.planning.plan import Plan
from pipeline.results.files import write_results
from pipeline.results.folder import check_folder, staged
from pipeline.results.words import gain_lines, warning_lines
from pipeline.revision import Revision
from pipeline.rules.breaches import Breach, shift_breaches
from pipeline.settings import Settings
from pipeline.study import study_feed
from pipeline.verification import verify


def apply_changes(
    source: str | Path, changes: Changes, out: Path, settings: Settings, observer: Observer, allow_breaches: bool
) -> Result:
    """The scheduler has the last word: changes are written even if riders lose by them."""
    check_folder(out, [source, changes.path, *settings.files(), *settings.input.connect_to])
    study = study_feed(observer.stage("read", read_feed, source), settings, observer)
    shifts = edited_shifts(changes, study.network)
    breaches = shift_breaches(study.network, study.rulebook, 60 * shifts)
    if breaches and not allow_breaches:
        raise InputError(_refusal(changes, breaches))
    assessment = observer.stage("assess", assess_shifts, study, shifts)
    revision = Revision(study, Plan(shifts), shifts, assessment, None if shifts.any() else "the changes move no trip")
    more = {"command": "apply", "breaches": [asdict(each) | {"trip_ids": list(each.trip_ids)} for each in breaches]}
    with staged(out) as folder:
        observer.stage("write", write_feed, revision, folder / "gtfs.zip")
        errors = observer.stage("verify", verify, study, shifts, folder / "gtfs.zip", set(breaches))
        return Result(out, observer.stage("report", write_results, revision, errors, folder, more))


def _refusal(changes: Changes, breaches: list[Breach]) -> str:
    lines = [f"{changes.path} breaks the rules, so nothing was written:", *(f"  {breach}" for breach in breaches)]
    if changes.settings is None:
        lines.append("This file does not hold its run's settings. If they were not the defaults, give them again.")
    return "\n".join([*lines, "Mend the changes, or add --allow-breaches to write the feed as it is."])


def applied_lines(result: Result) -> list[str]:
    """What `apply` did, and where its files are."""
    summary, trips = result.summary, result.summary["trips"]
    return [
        *warning_lines(summary),
        *(f"Breach: {Breach(**breach)}" for breach in summary["breaches"]),
        *(gain_lines(summary) if trips["moved"] else []),
        f"Trips moved:         {trips['moved']:,} of {trips['total']:,}",
        f"Rules:               {'broken, as listed above' if summary['breaches'] else 'all kept'}",
        f"Results:             {result.folder}",
    ]
