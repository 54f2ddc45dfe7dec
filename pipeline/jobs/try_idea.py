"""The job of `syncbus try`: say what a scheduler's own idea does and costs, whatever rules it breaks."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from pipeline.decisions.binding import find_decided
from pipeline.decisions.decided import decisions_of, read_decisions
from pipeline.decisions.decisions import Decisions, HoldDecision
from pipeline.decisions.moving import with_moves
from pipeline.decisions.names import Names, hold_name
from pipeline.decisions.shape_flaws import shape_flaws
from pipeline.export.folder import check_results, staged
from pipeline.export.summary import Summary
from pipeline.fixing.idea import Idea, holds_to_make, trips_to_move
from pipeline.jobs.baseline import build_baseline, read_source
from pipeline.jobs.bound import hold_terms, holdable_of, with_decisions
from pipeline.jobs.decide import add_decisions, decisions_text
from pipeline.jobs.delivery import deliver
from pipeline.jobs.own_changes import checked
from pipeline.network.plan import Plan
from pipeline.planning.revision import revision_of
from pipeline.settings import Settings


def try_out(
    source: str | Path, idea: Idea, out: Path, settings: Settings, mend: bool = False, to: Path | None = None
) -> Summary:
    """On top of what the settings' decisions take. The feed is written only if it keeps the rules."""
    check_results(out, "try", settings, [source])
    answers = read_decisions(settings.decisions.file)
    if to:
        decisions_text(to, Decisions())  # A file that cannot be added to is refused before the work.
    baseline = build_baseline(read_source(source), settings)
    network, holdable = baseline.network, holdable_of(baseline, settings)
    trips = trips_to_move(network, idea)
    bound = with_decisions(baseline, answers, settings) if settings.decisions.file else baseline
    terms = replace(hold_terms(bound, settings), closed=True)
    taken = bound.rulebook.start if bound.decided else np.zeros(len(trips), np.int32)
    holds = holdable.holds_of(terms.taken, taken)
    base = Plan(taken, holds.promised(network) if terms.relies else holds)
    plan = Plan(np.where(trips, idea.shift or 0, taken).astype(np.int32))
    fixed = trips | bound.decided.trips(network) if bound.decided else trips
    mended, applied = checked(baseline, plan, fixed, mend)
    rules = holds_to_make(holdable, baseline.model.zones, idea, mended.shifts)
    terms = replace(terms, taken=(*terms.taken, *rules))
    revision = revision_of(baseline.model, baseline.rulebook, settings.search, mended, terms)
    flaws = shape_flaws(network, baseline.rulebook, 60 * mended.shifts)
    applied = replace(applied, command="try", base=base, warnings=flaws, writes_feed=not applied.breaches)
    if bound.decided:
        names = Names.decided(network, bound.decided.rulings)
        applied = replace(applied, names=replace(names, trips=np.where(trips, "", names.trips)))
    with staged(out) as folder:
        summary = deliver(baseline, revision, settings, folder, applied)
        if to:
            text, earlier = decisions_text(to, decisions_of(answers, network)[0])
            moved = trips | (mended.shifts != plan.shifts)
            text = with_moves(text, network, find_decided(network, earlier), moved, mended.shifts, leaves=True)
            add_decisions(
                to,
                text,
                Decisions(
                    holds=[HoldDecision.taking(rule._asdict()).answered("take", hold_name(rule)) for rule in rules]
                ),
            )
    return summary
