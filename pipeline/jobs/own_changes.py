"""What `apply`, `try` and the workbench have in common: changes that a scheduler made, and the rules."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pipeline.decisions.names import NONE_OPEN, Names
from pipeline.errors import Flaw
from pipeline.evaluation.measure import Measure
from pipeline.export.change_figures import ChangeFigures, change_figures, mend_figures
from pipeline.jobs.baseline import Baseline
from pipeline.network.plan import Plan
from pipeline.planning.revision import Revision
from pipeline.proposals.change import Mend, Teller
from pipeline.rules.breaches import Breach


@dataclass(frozen=True)
class Applied:
    """What was found in a scheduler's changes, and the proposals that were taken from them.

    They are told against today's timetable, or the `base`. The `mend` was made if the plan has its times.
    """

    breaches: list[Breach]
    warnings: Sequence[Flaw] = ()
    proposals: list[int] = field(default_factory=list)
    mend: Mend | None = None
    command: str = "apply"
    base: Plan | None = None
    writes_feed: bool = True
    names: Names | None = None


def teller_of(baseline: Baseline, measure: Measure | None = None) -> Teller:
    """With new running times, the timetable that a change starts from is not today's."""
    return Teller(measure or Measure(baseline.model), baseline.rulebook, is_today=not baseline.retiming)


def names_of(baseline: Baseline, revision: Revision, applied: Applied | None) -> Names:
    """For its proposals and holds. What a scheduler has taken keeps the name that it came with."""
    network, decided = baseline.network, baseline.decided
    known = (applied and applied.names) or Names.decided(network, decided.rulings if decided else ())
    known = replace(known, trips=np.where(revision.plan.shifts != 0, known.trips, ""))
    proposals = [each.shifts for each in revision.proposals]
    return known.given(network, proposals, revision.plan.holds.rules, decided.earlier if decided else NONE_OPEN)


def checked(baseline: Baseline, plan: Plan, fixed: np.ndarray | None, mends: bool) -> tuple[Plan, Applied]:
    """The plan, with the least further moves if it `mends`, and the rules that it breaks."""
    teller = teller_of(baseline)
    breaches = teller.breaches(plan)
    mend = teller.mend(plan, fixed) if breaches else None
    return (mend.plan, Applied(mend.breaches, mend=mend)) if mend and mends else (plan, Applied(breaches, mend=mend))


def applied_figures(teller: Teller, plan: Plan, applied: Applied) -> ChangeFigures:
    change = teller.change(plan, applied.base)
    figures = change_figures(change)
    if mend := applied.mend:
        further = teller.measure.of(mend.plan.with_holds(plan.holds)).plus(teller.measure.of(plan), -1)
        figures.mend = mend_figures(teller.network, mend, change.effect.minutes + further.minutes)
        figures.is_mended = mend.plan.has_times_of(plan)
    return figures
