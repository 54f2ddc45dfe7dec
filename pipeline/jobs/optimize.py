"""The main job: a feed goes in, and a feed with better connections comes out."""

from contextlib import AbstractContextManager
from pathlib import Path

from optimizer.search.workers import Workers, local_workers
from pipeline.decisions.undecided import read_undecided
from pipeline.export.folder import check_results, staged
from pipeline.export.summary import Summary
from pipeline.jobs.baseline import build_baseline, read_source
from pipeline.jobs.bound import deliver_with_waiting, earlier_shifts, hold_terms, revision_to_write, with_decisions
from pipeline.jobs.running_times import require_observations
from pipeline.jobs.whole_decisions import read_whole_decisions
from pipeline.planning.revision import find_revision
from pipeline.settings import Settings

Pool = AbstractContextManager[Workers]


def optimize_source(source: str | Path, out: Path, settings: Settings, pool: Pool | None = None) -> Summary:
    """`pool` has workers that were started earlier, and ends them when the search is over."""
    require_observations(settings)
    check_results(out, "optimize", settings, [source])
    answers = read_whole_decisions(settings.decisions, out)
    undecided = read_undecided(settings.decisions.file)
    feed = read_source(source)
    with pool or local_workers(settings.search.cores) as workers:
        baseline = with_decisions(build_baseline(feed, settings), answers, settings, undecided)
        holds, earlier = hold_terms(baseline, settings), earlier_shifts(baseline)
        found = find_revision(baseline.model, baseline.rulebook, settings.search, workers, None, holds, earlier)
    revision = revision_to_write(baseline, found, settings)
    with staged(out) as folder:
        return deliver_with_waiting(baseline, revision, found, settings, folder)
