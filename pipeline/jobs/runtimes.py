"""The job of `syncbus runtimes`: new running times and timepoints, with every trip's start as it is."""

from dataclasses import replace
from pathlib import Path

from pipeline.errors import InputError
from pipeline.export.folder import DUTIES, FEED, SUMMARY, check_results, staged
from pipeline.export.rider_files import write_walks
from pipeline.export.summary import Summary
from pipeline.gtfs.feed import Feed
from pipeline.gtfs.feed_version import with_own_version
from pipeline.gtfs.validator import validate
from pipeline.gtfs.writer import write_zip
from pipeline.jobs.baseline import read_source, todays_baseline
from pipeline.jobs.results import summarize
from pipeline.jobs.running_time_results import write_running_times
from pipeline.jobs.running_times import find_running_times, require_observations, retimed, with_running_times_set
from pipeline.network.plan import Plan
from pipeline.settings import Settings


def write_runtimes(source: str | Path, out: Path, settings: Settings) -> Summary:
    settings = with_running_times_set(settings, True)
    require_observations(settings)
    check_results(out, "runtimes", settings, [source])
    baseline = todays_baseline(read_source(source), settings)
    if (retiming := find_running_times(baseline.today, settings)) is None:
        reasons = [flaw for flaw in baseline.model.flaws if flaw.kind.startswith(("observed_", "too_few_runs"))]
        raise InputError("\n  ".join(["nothing was written, as too little was observed:", *map(str, reasons)]))
    feed, _, duties = retimed(retiming, settings)
    with staged(out) as folder:
        write_zip(with_own_version(feed, baseline.source), folder / FEED)
        if duties and not duties.files.in_feed:
            write_zip(Feed(DUTIES, duties.files.files), folder / DUTIES)
        still = Plan.unchanged(baseline.network).shifts
        summary = summarize("runtimes", replace(baseline, survey=retiming.survey), None, still, settings)
        summary.validator_errors_of_the_source = validate(folder / FEED, baseline.feed, baseline.source)
        summary.outcome = "unchanged" if feed.files == baseline.source.files else "revised"
        write_running_times(retiming, still, summary, folder)
        write_walks(baseline.network, baseline.model.zones.walks, folder)
        summary.write(folder / SUMMARY)
    return summary
