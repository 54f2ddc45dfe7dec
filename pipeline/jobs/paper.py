"""The two jobs behind `syncbus paper`. Each returns the lines to print."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from optimizer.paper.model import connections_of, measure
from optimizer.search.coalition import solve
from optimizer.search.workers import local_workers
from pipeline.errors import InputError
from pipeline.export.folder import check_folder
from pipeline.paper.instance_file import read_instance
from pipeline.paper.solving import Goal, departure_lines, figure_lines, problem_of, proof_line, strategy_of
from pipeline.paper.table5 import run_types, table5_lines
from pipeline.settings import SearchSettings
from pipeline.stages import stage

EXACT_SECONDS = 60


def solve_file(path: Path, goal: Goal, search: SearchSettings) -> list[str]:
    instance = read_instance(path)
    problem = problem_of(instance, goal, search.seed)
    if search.solver == "coalition":
        with local_workers(search.cores) as workers:
            result = solve(problem, strategy_of(problem, search), workers)
        x, remarks = result.x, ["The time limit ended the search early."] * result.timed_out
    else:
        from optimizer.exact.proof import Effort
        from optimizer.exact.solver import solve_exactly

        seconds = search.time_limit_seconds or EXACT_SECONDS * search.effort
        exact, links = solve_exactly(problem, Effort(seconds, search.cores, search.seed)), connections_of(instance)
        riders_a_unit = measure(instance, exact.x).riders / links.connections["riders"].sum()
        reward_seconds = problem.objective.synchronizations.reward_seconds
        x, remarks = exact.x, [proof_line(goal, exact.cost, exact.bound, reward_seconds, riders_a_unit)]
    return [*departure_lines(instance, x), "", *figure_lines(instance, x), *remarks]


@stage("search")
def write_table5(
    names: Sequence[str], instances: int, worth_minutes: float, search: SearchSettings, out: Path
) -> list[str]:
    from pipeline.paper.charts import draw_figure_12, draw_figure_13

    if instances < 1:
        raise InputError(f"--instances cannot be {instances}: it must be at least 1")
    check_folder(out, [])
    with local_workers(search.cores) as workers:
        results = run_types(names, instances, worth_minutes, search, workers)
    lines = table5_lines(results, worth_minutes)
    out.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=out, prefix=".syncbus-") as scratch:
        folder = Path(scratch)
        results.round(4).to_csv(folder / "table5.csv", index=False)
        (folder / "table5.md").write_text("\n".join(lines) + "\n", encoding="utf-8")
        draw_figure_12(results, folder / "figure12.png")
        draw_figure_13(results, folder / "figure13.png")
        for file in list(folder.iterdir()):
            file.replace(out / file.name)
    return lines
