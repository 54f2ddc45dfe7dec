"""The files that tell of a run's holds."""

from pathlib import Path

from pipeline.decisions.names import Names
from pipeline.errors import Flaws
from pipeline.export.folder import HOLD_PROPOSALS, HOLD_SHEET, HOLDS
from pipeline.export.hold_figures import hold_figures
from pipeline.export.holds import hold_proposal_table, hold_table
from pipeline.export.report.hold_sheet import write_hold_sheet
from pipeline.export.summary import Summary
from pipeline.jobs.baseline import Baseline
from pipeline.network.words import hold_words
from pipeline.planning.revision import Revision
from pipeline.settings import Settings
from pipeline.stages import stage
from pipeline.tables.files import write_csv


@stage("holds")
def write_holds(
    baseline: Baseline, revision: Revision, settings: Settings, summary: Summary, folder: Path, names: Names
) -> None:
    """The summary gets their figures. With no hold, the tables have only their titles, and there is no sheet."""
    replay = summary.observations.replay if summary.observations else None
    replayed = replay.minutes_saved_a_journey if replay else None
    summary.holds = hold_figures(baseline.model, revision, baseline.practice, settings, replayed)
    for each, rule in zip(summary.holds.proposals, revision.plan.holds.rules, strict=True):
        each.name = names.holds[rule]
    if summary.riders and settings.holds.mode == "rely" and (kept := summary.holds.if_kept) and kept.doubt:
        summary.riders.set_doubt(kept.doubt)
    flaws = Flaws()
    unfit = [hold_words(rule) for rule in revision.unfit_holds]
    flaws.note("unfit_hold", "a hold that was taken is left out, since no bus of this timetable can wait so", unfit)
    summary.warnings = [*summary.warnings, *flaws]
    if settings.holds.mode == "off":
        return
    table = hold_table(baseline.network, revision.plan, summary)
    write_csv(table.sort_values(["proposal", "service_id", "departure"], kind="stable"), folder / HOLDS)
    write_csv(hold_proposal_table(summary), folder / HOLD_PROPOSALS)
    if holding := revision.holding:
        write_hold_sheet(baseline.feed, revision.plan, holding, baseline.duties, table, summary, folder / HOLD_SHEET)
