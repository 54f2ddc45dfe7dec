"""Several runs on one feed, each with its own settings, and what they are worth side by side."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

from optimizer.search.workers import local_workers
from pipeline.export.folder import SCENARIO_FILES, SCENARIOS, check_results, check_series, remove_run, staged
from pipeline.export.report.page import feed_context
from pipeline.export.report.scenarios import write_comparison
from pipeline.export.summary import Summary
from pipeline.gtfs.feed import Feed
from pipeline.jobs.baseline import Baseline, build_baseline, read_source
from pipeline.jobs.bound import deliver_with_waiting, hold_terms, revision_to_write, with_decisions
from pipeline.jobs.whole_decisions import read_whole_decisions
from pipeline.planning.revision import find_revision
from pipeline.rules.rulebook import build_rules
from pipeline.settings import Settings
from pipeline.stages import stage

SHARED_MODEL: dict[str, Any] = {"rules": True, "search": True, "holds": {"mode", "max_holds", "min_gain_minutes"}}
"""The settings that have no say in the model of riders."""


def run_scenarios(source: str | Path, out: Path, scenarios: Mapping[str, Settings]) -> dict[str, Summary]:
    """Each scenario gets a folder of its name in `out`, with all that `optimize` writes."""
    for name, settings in scenarios.items():
        check_results(out / name, "optimize", settings, [source])
    check_series(out, SCENARIOS, SCENARIO_FILES)
    answers = {name: read_whole_decisions(settings.decisions, out / name) for name, settings in scenarios.items()}
    feed = read_source(source)
    summaries = {}
    with local_workers(max(settings.search.cores for settings in scenarios.values())) as workers:
        for (name, settings), unbound in zip(scenarios.items(), _baselines(feed, scenarios.values()), strict=True):
            baseline = with_decisions(unbound, answers[name], settings)
            search = stage(f"search {name}")(find_revision)
            holds = hold_terms(baseline, settings)
            found = search(baseline.model, baseline.rulebook, settings.search, workers, None, holds)
            revision = revision_to_write(baseline, found, settings)
            with staged(out / name) as folder:
                summaries[name] = deliver_with_waiting(baseline, revision, found, settings, folder)
                # An earlier comparison would no longer describe the folders beside it.
                remove_run(out, SCENARIOS)
    with staged(out, SCENARIOS) as folder:
        write_comparison(feed_context(baseline.feed, baseline.network), summaries, folder)
    return summaries


def _baselines(feed: Feed, scenarios: Iterable[Settings]) -> Iterator[Baseline]:
    """Scenarios in a row that differ only in their rules and their search share one model of riders.

    New running times follow from the rules, so they are shared only where those are the same.
    """
    for _, (first, *others) in groupby(scenarios, lambda settings: settings.model_dump(exclude=SHARED_MODEL)):
        yield (baseline := build_baseline(feed, first))
        for settings in others:
            if baseline.retiming:
                yield baseline if settings.rules == first.rules else build_baseline(feed, settings)
                continue
            rulebook = build_rules(baseline.network, baseline.model.zones, settings.rules, baseline.duties)
            yield replace(baseline, rulebook=rulebook)
