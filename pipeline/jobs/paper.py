"""The jobs behind `syncbus paper`. Each returns the lines to print."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import pandas as pd

from optimizer.paper.generator import TYPES, generate
from optimizer.paper.model import connections_of, measure
from optimizer.search.coalition import solve
from optimizer.search.workers import local_workers
from pipeline.errors import InputError
from pipeline.export.folder import check_series, staged
from pipeline.paper.front import front_of
from pipeline.paper.instance_file import read_instance
from pipeline.paper.solving import Case, Goal, departure_lines, figure_lines, problem_of, proof_line, strategy_of
from pipeline.paper.table5 import plans_of, table5_lines
from pipeline.printable import printable
from pipeline.settings import SearchSettings
from pipeline.stages import report_progress, stage

EXACT_SECONDS = 60
TABLE5_CHARTS = ("figure12.png", "figure13.png")

Progress = Callable[[float], None]


@dataclass(frozen=True)
class Instances:
    """An instance file, or else so many generated instances of each type. Their seeds count up from the search's."""

    path: Path | None
    types: Sequence[str]
    instances: int
    search: SearchSettings
    out: Path

    @property
    def generated(self) -> list[tuple[str, int]]:
        """The type and the seed of each."""
        return list(product(self.types, range(self.search.seed, self.search.seed + self.instances)))


def solve_file(path: Path, goal: Goal, search: SearchSettings) -> list[str]:
    instance = read_instance(path)
    problem = problem_of(instance, goal, search.seed)
    if search.solver == "coalition":
        with local_workers(search.cores) as workers:
            result = solve(problem, strategy_of(problem, search), workers)
        x = result.x
        remarks = ["The time limit ended the search early."] * result.timed_out
    else:
        from optimizer.exact.proof import Effort
        from optimizer.exact.solver import solve_exactly

        seconds = search.time_limit_seconds or EXACT_SECONDS * search.effort
        exact = solve_exactly(problem, Effort(seconds, search.cores, search.seed))
        links = connections_of(instance)
        riders_a_unit = measure(instance, exact.x).riders / links.connections["riders"].sum()
        reward_seconds = problem.objective.synchronizations.reward_seconds
        x = exact.x
        remarks = [proof_line(goal, exact.cost, exact.bound, reward_seconds, riders_a_unit)]
    return [*departure_lines(instance, x), "", *figure_lines(instance, x), *remarks]


@stage("search")
def write_table5(inputs: Instances, worth_minutes: float) -> list[str]:
    from pipeline.paper.charts import draw_figure_12, draw_figure_13

    _check(inputs, "table5", TABLE5_CHARTS)
    results = pd.concat(
        [_labelled(case, plans_of(case, worth_minutes)) for case, _ in _cases(inputs)], ignore_index=True
    )
    lines = table5_lines(results, worth_minutes)
    with _saving(inputs.out, "table5", results, lines) as folder:
        draw_figure_12(results, folder / TABLE5_CHARTS[0])
        draw_figure_13(results, folder / TABLE5_CHARTS[1])
    return lines


@stage("search")
def write_front(inputs: Instances, points: int) -> list[str]:
    from pipeline.paper.charts import draw_front

    if points < 1:
        raise InputError(f"--points cannot be {points}: it must be at least 1")
    return _write_each(inputs, "front", lambda case, progress: front_of(case, points, progress), draw_front)


@stage("search")
def write_buses(inputs: Instances, tolerance_minutes: float) -> list[str]:
    from pipeline.paper.buses import buses_of
    from pipeline.paper.charts import draw_buses

    tolerance = round(60 * tolerance_minutes)
    return _write_each(
        inputs,
        "buses",
        lambda case, progress: buses_of(case, tolerance, progress),
        lambda results, name, path: draw_buses(results, name, tolerance_minutes, path),
    )


def _write_each(
    inputs: Instances,
    job: str,
    study: Callable[[Case, Progress], tuple[pd.DataFrame, list[str]]],
    draw: Callable[[pd.DataFrame, str, Path], None],
) -> list[str]:
    """One table and one figure for each instance."""
    charts = [f"{job}.png"] if inputs.path else [f"{job}-{kind}-{seed}.png" for kind, seed in inputs.generated]
    _check(inputs, job, charts)
    studies = [(case, *study(case, progress)) for case, progress in _cases(inputs)]
    lines = [line for _, _, own in studies for line in ("", *own)][1:]
    with _saving(inputs.out, job, pd.concat([_labelled(case, rows) for case, rows, _ in studies]), lines) as folder:
        for (case, rows, _), chart in zip(studies, charts, strict=True):
            draw(rows, case.name, folder / chart)
    return lines


def _check(inputs: Instances, job: str, charts: Sequence[str]) -> None:
    if inputs.instances < 1:
        raise InputError(f"--instances cannot be {inputs.instances}: it must be at least 1")
    check_series(inputs.out, job, [f"{job}.csv", f"{job}.md", *charts])


def _cases(inputs: Instances) -> Iterator[tuple[Case, Progress]]:
    """Each instance, with a way to tell how much of it is done."""
    search, path = inputs.search, inputs.path
    instances = (
        [(read_instance(path), path.name, None, search.seed)]
        if path
        else [(generate(TYPES[n], seed), f"{n}, seed {seed} (made up)", n, seed) for n, seed in inputs.generated]
    )
    done = 0
    total = sum(len(instance.lines) for instance, *_ in instances)
    with local_workers(search.cores) as workers:
        for instance, name, kind, seed in instances:
            size = len(instance.lines)
            case = Case(instance, name, kind, seed, search, workers)
            yield case, lambda share: report_progress((done + share * size) / total)  # noqa: B023 (called at once)
            report_progress((done := done + size) / total)


def _labelled(case: Case, rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(type=case.type, seed=case.seed)[["type", "seed", *rows.columns]]


@contextmanager
def _saving(out: Path, job: str, results: pd.DataFrame, lines: list[str]) -> Iterator[Path]:
    """A scratch folder for the figures. They move to `out` with the results once all are whole."""
    with staged(out, job) as folder:
        results.round(4).to_csv(folder / f"{job}.csv", index=False)
        (folder / f"{job}.md").write_text(printable(*lines, ""), encoding="utf-8")
        yield folder
