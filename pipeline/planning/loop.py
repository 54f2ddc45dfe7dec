"""The loop. Cost tables are true only near the timetable that was routed, so the measure has the last word."""

import math
import time
from dataclasses import dataclass, field, replace

from optimizer.search.coalition import OperatorRecord, SearchResult
from optimizer.search.workers import Workers
from pipeline.planning.acceptance import Acceptance
from pipeline.planning.effort import Round
from pipeline.planning.parameters import SEARCH
from pipeline.planning.planner import Planner
from pipeline.planning.solvers import Proof, solve_round
from pipeline.planning.states import SearchState
from pipeline.stages import report_progress, stage


@dataclass(frozen=True)
class Record:
    """How a search went. `saved` has, for each round, the minutes a journey that each plan saves.

    `more_late` has, likewise, the share of riders whom each plan makes late beyond today's.
    """

    saved: list[list[float]] = field(default_factory=list)
    operators: list[OperatorRecord] = field(default_factory=list)
    timed_out: bool = False
    proof: Proof | None = None
    more_late: list[list[float]] = field(default_factory=list)

    def with_round(
        self, states: list[SearchState], results: list[SearchResult], proof: Proof | None, timed_out: bool
    ) -> "Record":
        """Uses and successes add up. The operators' weights are those of the last result."""
        operators = self.operators
        for result in results:
            operators = _added(operators, result.operators)
        more_late = [*self.more_late, [float(state.effect.more_late[0]) for state in states]]
        return Record([*self.saved, [state.effect.minutes for state in states]], operators, timed_out, proof, more_late)


@stage("search")
def find_plans(planner: Planner, acceptance: Acceptance, workers: Workers) -> Record:
    """The acceptance criterion ends up with the plans that the measure prefers."""
    deadline = time.monotonic() + (planner.search.time_limit_seconds or math.inf)
    rounds = planner.rounds()
    states = [acceptance.incumbent]
    record = Record()
    for round_ in rounds:
        if round_.widens and not acceptance.may_widen():
            break
        halfway = (time.monotonic() + deadline) / 2
        states = _regrouped(states, round_, acceptance)
        states, problems = planner.prepared(states, round_, acceptance.late_price, halfway)
        hurried = time.monotonic() > halfway
        results, proof = solve_round(problems, states, planner.search, planner.allowance(round_, deadline), workers)
        moved = [planner.protected(state.moved(result)) for state, result in zip(states, results, strict=True)]
        timed_out = hurried or any(result.timed_out for result in results)
        states = acceptance.judged(states, moved)
        record = record.with_round(states, results, proof, timed_out)
        report_progress((round_.number + 1) / (rounds[-1].number + 1))
        if timed_out:
            break
    return record


def _regrouped(states: list[SearchState], round_: Round, acceptance: Acceptance) -> list[SearchState]:
    """The agents join the best state. Around a perturbation, and to widen the limit, they go back to the incumbent."""
    together = states[0].joined_by(states[1:])
    if round_.widens or round_.apart or len(states) > 1:
        together = together.back_at(acceptance.best_beside(together))
    if round_.widens:
        together = replace(together, trust_minutes=SEARCH.trust_region_minutes[0])
    return together.parted(round_.batches) if round_.apart else [together]


def _added(earlier: list[OperatorRecord], latest: list[OperatorRecord]) -> list[OperatorRecord]:
    if not earlier or not latest:
        return latest or earlier
    return [
        replace(new, uses=old.uses + new.uses, successes=old.successes + new.successes)
        for old, new in zip(earlier, latest, strict=True)
    ]
