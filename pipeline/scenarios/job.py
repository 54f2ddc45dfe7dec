"""Several runs on one feed, each with its own settings, and what they are worth side by side."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from optimizer.search.workers import local_workers
from pipeline.gtfs.feed import read_feed
from pipeline.job import Result, deliver
from pipeline.observer import Arguments, Observer, Value
from pipeline.planning.plan import plan_shifts
from pipeline.results.folder import check_folder, staged
from pipeline.revision import judge_plan
from pipeline.scenarios.comparison import SCENARIO_FILES, write_comparison
from pipeline.settings import Settings
from pipeline.study import study_feed


class SharedStages(Observer):
    """Runs each stage of a study once for all scenarios that differ only in their rules and their search."""

    def __init__(self, observer: Observer) -> None:
        self.observer = observer
        self.done: dict[str, Any] = {}
        self.key = ""

    def begin(self, settings: Settings) -> None:
        key = json.dumps(settings.model_dump(exclude={"rules", "search"}), default=str, sort_keys=True)
        if key != self.key:
            self.key, self.done = key, {}

    def stage(
        self, name: str, work: Callable[Arguments, Value], /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Value:
        if name == "rules" or name not in self.done:
            self.done[name] = self.observer.stage(name, work, *args, **kwargs)
        return self.done[name]


def run_scenarios(
    source: str | Path, out: Path, scenarios: Mapping[str, Settings], observer: Observer
) -> dict[str, Result]:
    """Each scenario gets a folder of its name in `out`, with all that `optimize` writes."""
    for name, settings in scenarios.items():
        check_folder(out / name, [source, *settings.files(), *settings.input.connect_to])
    feed, shared, results = observer.stage("read", read_feed, source), SharedStages(observer), {}
    with local_workers(max(settings.search.cores for settings in scenarios.values())) as workers:
        for name, settings in scenarios.items():
            shared.begin(settings)
            study = study_feed(feed, settings, shared)
            plan = observer.stage(f"search {name}", plan_shifts, study, workers, observer.progress)
            revision = observer.stage("assess", judge_plan, study, plan)
            with staged(out / name) as folder:
                summary = deliver(revision, folder, observer)
                # An earlier comparison would no longer describe the folders beside it.
                for file in SCENARIO_FILES:
                    (out / file).unlink(missing_ok=True)
            results[name] = Result(out / name, summary)
    write_comparison(study, {name: result.summary for name, result in results.items()}, out)
    return results
