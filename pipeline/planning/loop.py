"""The loop. Cost tables are true only near the timetable that was routed, so routed riders have the last word."""

import math
import time
from dataclasses import dataclass, field, replace

from optimizer.search.coalition import OperatorRecord, Result
from optimizer.search.workers import Workers
from pipeline.planning.effort import Round
from pipeline.planning.paths import SHORTEST_STEP_MINUTES, Path
from pipeline.planning.planner import Planner
from pipeline.planning.referee import Referee
from pipeline.planning.solvers import Proof, solve_round
from pipeline.stages import report_progress, stage


@dataclass(frozen=True)
class Record:
    """How a search went. `saved` has, for each round, the minutes a journey that each plan saved the panel.

    `more_late` has, likewise, the share of riders whom each plan made late beyond the standing timetable's.
    """

    saved: list[list[float]] = field(default_factory=list)
    operators: list[OperatorRecord] = field(default_factory=list)
    timed_out: bool = False
    proof: Proof | None = None
    more_late: list[list[float]] = field(default_factory=list)

    def with_round(self, paths: list[Path], results: list[Result], proof: Proof | None, timed_out: bool) -> "Record":
        """Uses and successes add up. The operators' weights are those of the last result."""
        operators = self.operators
        for result in results:
            operators = _added(operators, result.operators)
        more_late = [*self.more_late, [path.trial.more_late for path in paths]]
        return Record([*self.saved, [path.trial.minutes for path in paths]], operators, timed_out, proof, more_late)


@stage("search")
def find_plans(planner: Planner, referee: Referee, workers: Workers) -> Record:
    """The referee ends up with the plans that routed riders prefer."""
    deadline = time.monotonic() + (planner.search.time_limit_seconds or math.inf)
    rounds = planner.rounds()
    paths = [referee.incumbent]
    record = Record()
    for round_ in rounds:
        if round_.widens and not referee.may_widen():
            break
        halfway = (time.monotonic() + deadline) / 2
        paths = _regrouped(paths, round_, referee)
        paths, problems = planner.prepared(paths, round_, referee.late_price, halfway)
        hurried = time.monotonic() > halfway
        results, proof = solve_round(problems, paths, planner.search, planner.allowance(round_, deadline), workers)
        paths = [path.moved(result, round_.boldness) for path, result in zip(paths, results, strict=True)]
        paths = [planner.protected(path, referee.surprise) for path in paths]
        timed_out = hurried or any(result.timed_out for result in results)
        paths = referee.judged(paths)
        record = record.with_round(paths, results, proof, timed_out)
        report_progress((round_.number + 1) / (rounds[-1].number + 1))
        if timed_out:
            break
    return record


def _regrouped(paths: list[Path], round_: Round, referee: Referee) -> list[Path]:
    """The agents join the best path. Around an excursion, and to widen the limit, they go back to the incumbent."""
    together = paths[0].joined_by(paths[1:])
    if round_.widens or round_.apart or len(paths) > 1:
        together = together.back_at(referee.best_beside(together))
    if round_.widens:
        together = replace(together, step_minutes=SHORTEST_STEP_MINUTES)
    return together.parted(round_.batches) if round_.apart else [together]


def _added(earlier: list[OperatorRecord], latest: list[OperatorRecord]) -> list[OperatorRecord]:
    if not earlier or not latest:
        return latest or earlier
    return [
        replace(new, uses=old.uses + new.uses, successes=old.successes + new.successes)
        for old, new in zip(earlier, latest, strict=True)
    ]
