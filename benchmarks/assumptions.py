"""How much two fixed assumptions matter: one plan is found with the usual values, and evaluated with others."""

import argparse
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from benchmarks.runs import print_header, print_row
from optimizer.search.workers import InProcess
from pipeline.evaluation.evaluation import Evaluation, evaluate_plan
from pipeline.jobs.baseline import build_baseline, read_source
from pipeline.planning.revision import find_revision
from pipeline.routing.router import Router
from pipeline.settings import SearchSettings, Settings


def _displacement(minutes: float) -> Callable[[Router], Router]:
    return lambda router: replace(router, costs=router.costs._replace(displacement=minutes))


VARIANTS: dict[str, Callable[[Router], Router]] = {
    "The usual values": lambda router: router,
    "A minute off the time in mind costs 0.25": _displacement(0.25),
    "It costs 1": _displacement(1.0),
    "A bus needs none of the printed running time": lambda router: replace(router, least_running_share=0),
    "It needs 80%": lambda router: replace(router, least_running_share=0.8),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("feeds", nargs="+", type=Path, metavar="FEED")
    feeds = parser.parse_args().feeds
    columns = [_column(feed) for feed in feeds]
    print_header("Evaluated with", *(feed.stem for feed in feeds))
    for row in zip(VARIANTS, *columns, strict=True):
        print_row(*row)


def _column(feed: Path) -> list[str]:
    """Minutes saved a journey, and the share of late riders before and after."""
    baseline, search = build_baseline(read_source(feed), Settings()), SearchSettings(seed=1)
    model = baseline.model
    plan = find_revision(model, baseline.rulebook, search, InProcess()).plan
    found = (evaluate_plan(replace(model, router=varied(model.router)), plan, search) for varied in VARIANTS.values())
    return [_figures(each) if each else "nobody travels" for each in found]


def _figures(evaluation: Evaluation) -> str:
    late = " → ".join(f"{side.score.late_share:.1%}" for side in (evaluation.before, evaluation.after))
    return f"{evaluation.gain.minutes_saved_a_journey:.2f}; {late}"


if __name__ == "__main__":
    main()
