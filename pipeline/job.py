"""The main job: a feed goes in, and a feed with better connections comes out."""

from dataclasses import dataclass
from pathlib import Path

from optimizer.search.workers import local_workers
from pipeline.gtfs.feed import read_feed
from pipeline.gtfs.transfers import with_transfers
from pipeline.gtfs.writer import revise_feed, write_zip
from pipeline.observer import Observer
from pipeline.planning.plan import plan_shifts
from pipeline.results.files import write_results
from pipeline.results.folder import check_folder, staged
from pipeline.results.summary import Summary
from pipeline.revision import Revision, judge_plan
from pipeline.settings import Settings
from pipeline.study import study_feed
from pipeline.verification import verify


@dataclass(frozen=True)
class Result:
    """Where a run's files are, and what its `summary.json` holds."""

    folder: Path
    summary: Summary


def run_job(source: str | Path, out: Path, settings: Settings, observer: Observer) -> Result:
    check_folder(out, [source, *settings.files(), *settings.input.connect_to])
    feed = observer.stage("read", read_feed, source)
    with local_workers(settings.search.cores) as workers:
        study = study_feed(feed, settings, observer)
        plan = observer.stage("search", plan_shifts, study, workers, observer.progress)
    revision = observer.stage("assess", judge_plan, study, plan)
    with staged(out) as folder:
        summary = deliver(revision, folder, observer)
    return Result(out, summary)


def deliver(revision: Revision, folder: Path, observer: Observer) -> Summary:
    """Write the revised feed and the results into a folder that nobody reads yet."""
    path = folder / "gtfs.zip"
    observer.stage("write", write_feed, revision, path)
    errors = observer.stage("verify", verify, revision.study, revision.shifts, path)
    return observer.stage("report", write_results, revision, errors, folder)


def write_feed(revision: Revision, path: Path) -> None:
    study, assessment = revision.study, revision.assessment
    feed = revise_feed(study.feed, study.network, revision.shifts)
    if study.settings.output.write_transfers and assessment:
        feed = with_transfers(feed, study.network, study.zones.walks, revision.shifts, assessment.after.planned)
    write_zip(feed, path)
